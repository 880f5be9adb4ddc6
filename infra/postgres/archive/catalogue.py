"""What is archived. A reader asks in the statement that reads the rows, since a month may leave or return meanwhile."""

from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from contextlib import AbstractContextManager, asynccontextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakSet

import asyncpg

from infra.archive_file import ArchiveReader, read_archive
from infra.postgres.connection import Connection, Database, has_table
from schemas.errors import UserError

_MOVING_LOCK = 0x63756D06
_MIGRATED: WeakSet[Connection] = WeakSet()

# The catalogue of a database that an earlier release still runs.
_EMPTY = """WITH
    archives (month, file, sha256, bytes, journal_rows, archived_at, registrations, acks_left) AS (
        SELECT '', '', ''::bytea, 0, 0, now(), 'empty'::int8range, '{}'::text[] WHERE false),
    archived_books (book, month, away, first_mark, last_mark) AS (
        SELECT '' COLLATE "C", '', true, now(), now() WHERE false),
    archived_spans (topic, month, start_at, end_at, first_key, last_key) AS (
        SELECT '' COLLATE "C", '', now(), now(), '' COLLATE "C", '' COLLATE "C" WHERE false),
    journal_gaps (first_seq, last_seq, before, digest, month) AS (
        SELECT 0::bigint, 0::bigint, ''::bytea, ''::bytea, '' WHERE false)"""


class Archived(UserError):
    """The answer needs rows that are in a file."""

    def __init__(self, months: Iterable[str], what: str) -> None:
        self.months = sorted(set(months))
        names = " ".join(self.months)
        super().__init__(f"{what}: archived with {', '.join(self.months)}, until `cumpana archive restore {names}`")


class Archive(NamedTuple):
    month: str
    file: str  # where it was written
    sha256: bytes
    bytes: int
    journal_rows: int
    archived_at: datetime


class Gap(NamedTuple):
    """An unbroken run of archived journal rows."""

    first_seq: int
    last_seq: int
    before: bytes  # the digest of the row before it
    digest: bytes
    month: str


async def has_catalogue(database: Database) -> bool:
    """Only roles have pools, and they migrate as they start: they are spared the round trip."""
    if isinstance(database, asyncpg.Pool) or database in _MIGRATED:
        return True
    found = await has_table(database, "archives")
    # A connection on loan from a pool is a proxy, to which no weak reference can be made.
    if found and not isinstance(database, asyncpg.pool.PoolConnectionProxy):
        _MIGRATED.add(database)
    return found


async def fetch_with_catalogue(database: Database, query: str, *arguments: object, **options: Any) -> list[Any]:
    """Runs a query that names the catalogue's tables, even in a database that has none yet."""
    if not await has_catalogue(database):
        query = f"{_EMPTY} SELECT * FROM ({query}) answer"
    rows: list[Any] = await database.fetch(query, *arguments, **options)
    return rows


async def read_archives(database: Database) -> dict[str, Archive]:
    query = f"SELECT {', '.join(Archive._fields)} FROM archives ORDER BY month"
    return {row["month"]: Archive(*row) for row in await fetch_with_catalogue(database, query)}


async def away_books(database: Database, among: Collection[str] | None = None) -> dict[str, str]:
    """Each with its month."""
    query = "SELECT book, month FROM archived_books WHERE away AND ($1::text[] IS NULL OR book = ANY($1))"
    return dict(await fetch_with_catalogue(database, query, None if among is None else list(among)))


async def read_gaps(database: Database) -> list[Gap]:
    query = f"SELECT {', '.join(Gap._fields)} FROM journal_gaps ORDER BY last_seq"
    return [Gap(*row) for row in await fetch_with_catalogue(database, query)]


async def archived_spans(database: Database, topic: str) -> list[tuple[datetime, datetime]]:
    rows = await fetch_with_catalogue(database, "SELECT start_at, end_at FROM archived_spans WHERE topic = $1", topic)
    return [(start, end) for start, end in rows]


async def acks_left(database: Database, months: Collection[str]) -> set[str]:
    query = "SELECT unnest(acks_left) FROM archives WHERE month = ANY($1::text[])"
    return {key for (key,) in await fetch_with_catalogue(database, query, list(months))}


async def months_of_messages(database: Database, registrations: Collection[int]) -> list[str]:
    """The months whose files may hold the records of those messages."""
    query = "SELECT month FROM archives WHERE registrations @> ANY($1::bigint[])"
    return [month for (month,) in await fetch_with_catalogue(database, query, list(registrations))]


@asynccontextmanager
async def moving_alone(connection: Connection) -> AsyncIterator[None]:
    """One command at a time removes rows or brings them back. The lock ends with the session, too."""
    if not await has_catalogue(connection):
        raise UserError("no role of this release has run on this database yet: start one first")
    if not await connection.fetchval("SELECT pg_try_advisory_lock($1)", _MOVING_LOCK):
        raise UserError("another `cumpana archive` or `cumpana prune` is at work on this database")
    try:
        yield
    finally:
        if not connection.is_closed():
            await connection.execute("SELECT pg_advisory_unlock($1)", _MOVING_LOCK)


def open_file(archive: Archive, folders: Sequence[Path]) -> AbstractContextManager[ArchiveReader]:
    """From the first of those folders that has one of its name, or else from where it was written."""
    written = Path(archive.file)
    places = [*(folder / written.name for folder in folders), written]
    return read_archive(next(filter(Path.is_file, places), places[0]), archive.month, archive.sha256)
