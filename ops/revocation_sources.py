"""Where the revocations that a restored database has forgotten can still be read."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import asyncpg

from infra.embedded.servers import ServerError, Servers
from infra.kafka.clients import KAFKA_OUTAGE
from infra.kafka.revocations import REVOCATIONS, read_topic
from infra.postgres.backup import revocations_in_backup
from infra.postgres.connection import POSTGRES_OUTAGE, connected
from infra.postgres.tokens import Revoked, read_revocations
from infra.settings import ENDPOINTS_FILE, Settings
from schemas.errors import UserError

SOURCES = "a data folder, a backup, postgresql://... or kafka://HOST:PORT"

_ANSWER_SECONDS = 30


class Finding(NamedTuple):
    place: str  # for a person, with no password
    revoked: Revoked
    failure: str | None = None

    def __str__(self) -> str:
        if self.failure:
            return f"Could not read revocations from {self.place}: {self.failure}"
        return f"Revocations known to {self.place}: {len(self.revoked)}"


def read_source(source: str) -> list[Finding]:
    """All that a source named by the user knows. One that gives nothing at all is an error."""
    findings = list(_findings(source))
    if all(finding.failure for finding in findings):
        raise UserError("\n".join(map(str, findings)))
    return findings


def from_kafka(settings: Settings, place: str = "") -> Finding:
    async def read() -> Revoked:
        if (revoked := await read_topic(settings)) is None:
            raise UserError(f"it has no topic {REVOCATIONS}")
        return revoked

    return _attempt(place or f"Kafka at {settings.kafka}", read)


def from_stopped_folder(folder: Path) -> Iterator[Finding]:
    """Starts each server that the folder has. Either may be what broke, so each is tried by itself."""
    servers = Servers(folder)
    with ExitStack() as exits:
        servers.claim()
        exits.callback(servers.__exit__)
        for server, store in ((servers.postgres, "postgres"), (servers.kafka, "kafka/store")):
            if not (folder / store).exists():
                continue
            place = f"{server.name} in {folder}"
            try:
                server.start()
            except (ServerError, OSError) as error:
                yield Finding(place, {}, str(error))
                continue
            if server is servers.postgres:
                yield _from_database(servers.postgres.dsn, place)
            else:
                yield from_kafka(Settings(servers.kafka.address, ""), place)


def _findings(source: str) -> Iterator[Finding]:
    scheme, is_address, rest = source.partition("://")
    path = Path(source)
    if is_address and scheme in ("postgres", "postgresql"):
        yield _from_database(source, _database_name(source))
    elif is_address and scheme == "kafka":
        yield from_kafka(Settings.with_environment(rest, ""))
    elif is_address or "password=" in source:
        raise UserError(f"a source of revocations is {SOURCES}")
    elif path.is_file():
        yield Finding(f"the backup {path}", revocations_in_backup(path))
    elif (path / "postgres").is_dir() or (path / "kafka" / "store").is_dir():
        yield from _from_folder(path)
    else:
        raise UserError(f"{source} is not {SOURCES}")


def _from_folder(folder: Path) -> Iterator[Finding]:
    try:
        yield from from_stopped_folder(folder)
    except ServerError:
        if not (folder / ENDPOINTS_FILE).exists():
            raise
        running = Settings.find(folder)
        yield _from_database(running.postgres, f"PostgreSQL in {folder}")
        yield from_kafka(running, f"Kafka in {folder}")


def _database_name(dsn: str) -> str:
    try:
        address = urlsplit(dsn)
    except ValueError:
        return "that database"
    return f"the database {address.netloc.rpartition('@')[2]}{address.path}"


def _from_database(dsn: str, place: str) -> Finding:
    async def read() -> Revoked:
        async with connected(dsn) as connection:
            return await read_revocations(connection)

    return _attempt(place, read)


def _attempt(place: str, read: Callable[[], Awaitable[Revoked]]) -> Finding:
    failed = partial(Finding, place, {})
    try:
        return Finding(place, asyncio.run(asyncio.wait_for(read(), _ANSWER_SECONDS)))
    except TimeoutError:
        return failed(f"no answer in {_ANSWER_SECONDS} s")
    except (UserError, ValueError, asyncpg.PostgresError, *POSTGRES_OUTAGE, *KAFKA_OUTAGE) as error:
        return failed(str(error))
