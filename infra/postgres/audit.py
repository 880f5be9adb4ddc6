"""The queries of an audit. Run them in one repeatable-read transaction, so that they see one moment."""

from collections.abc import AsyncIterator, Collection
from datetime import datetime

from infra.postgres.connection import Connection
from infra.postgres.sequencing import JournalRow


async def book_names(connection: Connection) -> list[str]:
    """Found by stepping through the index, which reads one row for each book."""
    rows = await connection.fetch(
        """WITH RECURSIVE names AS (
               SELECT min(book) AS book FROM journal
               UNION ALL
               SELECT (SELECT min(book) FROM journal WHERE book > names.book) FROM names WHERE book IS NOT NULL
           ) SELECT book FROM names WHERE book IS NOT NULL"""
    )
    return [row["book"] for row in rows]


async def books_written_to(connection: Connection, start: datetime, end: datetime) -> list[str]:
    rows = await connection.fetch("SELECT DISTINCT book FROM journal WHERE mark >= $1 AND mark < $2", start, end)
    return [row["book"] for row in rows]


async def applied_rows(connection: Connection, book: str) -> list[bytes]:
    """The book's entries whose outputs have been stored."""
    rows = await connection.fetch(
        """SELECT entry FROM journal JOIN lanes USING (lane)
           WHERE book = $1 AND seq <= position
             AND seq < coalesce((SELECT seq FROM halted_books WHERE book = $1), seq + 1)
           ORDER BY seq""",
        book,
    )
    return [row["entry"] for row in rows]


async def journal_rows(connection: Connection) -> AsyncIterator[JournalRow]:
    query = "SELECT seq, lane, book, mark, entry, digest FROM journal ORDER BY seq"
    async for row in connection.cursor(query, prefetch=1000):
        yield JournalRow(*row)


async def owing_books(connection: Connection) -> set[str]:
    return {row["book"] for row in await connection.fetch("SELECT unnest(owing) AS book FROM lanes")}


async def sequencer_state(connection: Connection) -> bytes | None:
    state: bytes | None = await connection.fetchval("SELECT state FROM sequencer")
    return state


async def published_keys(connection: Connection, topic: str, start: datetime, end: datetime) -> AsyncIterator[str]:
    query = "SELECT key FROM results WHERE topic = $1 AND at >= $2 AND at < $3"
    async for row in connection.cursor(query, topic, start, end, prefetch=5000):
        yield row["key"]


async def input_rows(
    connection: Connection, registrations: Collection[int]
) -> AsyncIterator[tuple[datetime, str, bytes]]:
    """Those messages as they came, in the order of receipt."""
    ordered = sorted(registrations)
    for first in range(0, len(ordered), 2000):
        for mark, topic, body in await connection.fetch(
            """SELECT mark, topic, body FROM inputs WHERE registration = ANY($1::bigint[]) AND body IS NOT NULL
               ORDER BY registration""",
            ordered[first : first + 2000],
        ):
            yield mark, topic, body


async def has_follow_ups(connection: Connection) -> bool:
    return bool(await connection.fetchval("SELECT EXISTS (SELECT FROM follow_ups)"))
