"""For the commands that mend what keeps `cumpana up` from starting."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from infra.embedded.servers import Servers
from infra.settings import ENDPOINTS_FILE, KafkaSecurity, Settings


@contextmanager
def servers_of(data: Path | None) -> Iterator[Settings]:
    """A data folder's servers are started for the time being, if they are not running."""
    if data is None or (data / ENDPOINTS_FILE).exists() or not (data / "postgres").exists():
        yield Settings.find(data)
        return
    with Servers(data) as servers:
        yield replace(Settings.with_environment(servers.kafka.address, servers.postgres.dsn), security=KafkaSecurity())
