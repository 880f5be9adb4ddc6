"""Loopback ports that stay the same from one start to the next, if they are free."""

import json
import random
import socket
from collections.abc import Sequence
from pathlib import Path

from infra.embedded.errors import ServerError

LOOPBACK = "127.0.0.1"
# Below the range that outgoing connections draw from, so that none takes the port while the server is down.
PORTS = range(20_000, 32_768)

_promised: dict[int, tuple[Path, str]] = {}


def remembered_ports(record: Path, names: Sequence[str]) -> dict[str, int]:
    try:
        before = json.loads(record.read_text())
    except (FileNotFoundError, ValueError):
        before = {}
    ports: dict[str, int] = {}
    for name in names:
        # The system's randomness: processes that seeded `random` alike must not choose alike.
        candidates = [before.get(name), *random.SystemRandom().sample(PORTS, 100)]
        port = next((port for port in candidates if port and _is_free(port) and _promise(port, record, name)), None)
        if port is None:
            raise ServerError(f"Found no free port on {LOOPBACK}")
        ports[name] = port
    if ports != before:
        record.write_text(json.dumps(ports))
    return ports


def _promise(port: int, record: Path, name: str) -> bool:
    """A port looks free while its server starts or is down. Its number in UDP marks it, until this process ends."""
    if port not in _promised:
        with socket.socket(type=socket.SOCK_DGRAM) as mark:
            try:
                mark.bind((LOOPBACK, port))
            except OSError:
                return False
            mark.detach()
        _promised[port] = record, name
    return _promised[port] == (record, name)


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        # As the server does: connections that linger from its last run do not count.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True
