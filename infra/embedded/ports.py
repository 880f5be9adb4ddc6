"""Loopback ports that stay the same from one start to the next, if they are free."""

import json
import random
import socket
from collections.abc import Collection, Sequence
from pathlib import Path

from infra.embedded.errors import ServerError

LOOPBACK = "127.0.0.1"
# Below the range that outgoing connections draw from, so that none takes the port while the server is down.
PORTS = range(20_000, 32_768)


def remembered_ports(record: Path, names: Sequence[str], promised: Collection[int] = ()) -> dict[str, int]:
    """`promised` are ports that look free because their processes are still starting."""
    try:
        before = json.loads(record.read_text())
    except (FileNotFoundError, ValueError):
        before = {}
    ports: dict[str, int] = {}
    for name in names:
        # The system's randomness: processes that seeded `random` alike must not choose alike.
        candidates = [before.get(name), *random.SystemRandom().sample(PORTS, 100)]
        taken = {*ports.values(), *promised}
        port = next((port for port in candidates if port and port not in taken and _is_free(port)), None)
        if port is None:
            raise ServerError(f"Found no free port on {LOOPBACK}")
        ports[name] = port
    if ports != before:
        record.write_text(json.dumps(ports))
    return ports


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        # As the server does: connections that linger from its last run do not count.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True
