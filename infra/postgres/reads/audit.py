"""The queries of an audit. Run them in one repeatable-read transaction, so that they see one moment."""

from collections.abc import AsyncIterator, Collection
from datetime import datetime

from infra.postgres.archive.catalogue import Archived, away_books, fetch_with_catalogue, months_of_messages
from infra.postgres.connection import Connection
from infra.postgres.reads.journal import LAST_SEQ
from infra.postgres.writes.sequencing import JournalRow


async def book_names(connection: Connection) -> list[str]:
    """Found by stepping through the index, which reads one row for each book. Archived ones are among them."""
    rows = await connection.fetch(
        """WITH RECURSIVE names AS (
               SELECT min(book) AS book FROM journal
               UNION ALL
               SELECT (SELECT min(book) FROM journal WHERE book > names.book) FROM names WHERE book IS NOT NULL
           ) SELECT book FROM names WHERE book IS NOT NULL"""
    )
    return sorted({row["book"] for row in rows}.union(await away_books(connection)))


async def books_written_to(connection: Connection, start: datetime, end: datetime) -> list[str]:
    """With the archived ones that may have been."""
    rows = await fetch_with_catalogue(
        connection,
        """SELECT book FROM journal WHERE mark >= $1 AND mark < $2
           UNION SELECT book FROM archived_books WHERE away AND last_mark >= $1 AND first_mark < $2""",
        start,
        end,
    )
    return [row["book"] for row in rows]


async def applied_rows(connection: Connection, book: str) -> list[bytes]:
    """The book's entries whose outputs have been stored."""
    rows = await fetch_with_catalogue(
        connection,
        """SELECT seq, entry, NULL AS month FROM journal JOIN lanes USING (lane)
           WHERE book = $1 AND seq <= position
             AND seq < coalesce((SELECT seq FROM halted_books WHERE book = $1), seq + 1)
           UNION ALL SELECT 0, NULL, month FROM archived_books WHERE book = $1 AND away
           ORDER BY seq""",
        book,
    )
    if rows and rows[0]["month"]:
        raise Archived([rows[0]["month"]], f"book {book}")
    return [row["entry"] for row in rows]


async def entries_left(connection: Connection, books: Collection[str]) -> list[bytes]:
    """What the tables hold of archived books."""
    rows = await connection.fetch("SELECT entry FROM journal WHERE book = ANY($1::text[])", list(books))
    return [row["entry"] for row in rows]


async def journal_rows(
    connection: Connection, first: int = -LAST_SEQ, last: int = LAST_SEQ
) -> AsyncIterator[JournalRow]:
    query = "SELECT seq, lane, book, mark, entry, digest FROM journal WHERE seq BETWEEN $1 AND $2 ORDER BY seq"
    async for row in connection.cursor(query, first, last, prefetch=1000):
        yield JournalRow(*row)


async def owing_books(connection: Connection) -> set[str]:
    return {row["book"] for row in await connection.fetch("SELECT unnest(owing) AS book FROM lanes")}


async def sequencer_state(connection: Connection) -> bytes | None:
    state: bytes | None = await connection.fetchval("SELECT state FROM sequencer")
    return state


async def published_keys(
    connection: Connection, topic: str, start: datetime, end: datetime, table: str = "results"
) -> AsyncIterator[str]:
    query = f"SELECT key FROM {table} WHERE topic = $1 AND at >= $2 AND at < $3"
    async for row in connection.cursor(query, topic, start, end, prefetch=5000):
        yield row["key"]


async def input_rows(
    connection: Connection, registrations: Collection[int]
) -> AsyncIterator[tuple[datetime, str, bytes]]:
    """Those messages as they came, in the order of receipt."""
    ordered = sorted(registrations)
    if await months_of_messages(connection, ordered):
        absent = await connection.fetch(
            """SELECT number FROM unnest($1::bigint[]) number
               WHERE NOT EXISTS (SELECT FROM inputs WHERE registration = number AND body IS NOT NULL)""",
            ordered,
        )
        if months := await months_of_messages(connection, [number for (number,) in absent]):
            raise Archived(months, "messages that the period rests on")
    for first in range(0, len(ordered), 2000):
        for mark, topic, body in await connection.fetch(
            """SELECT mark, topic, body FROM inputs WHERE registration = ANY($1::bigint[]) AND body IS NOT NULL
               ORDER BY registration""",
            ordered[first : first + 2000],
        ):
            yield mark, topic, body


async def is_unanswered(connection: Connection, cause_seq: int, task: bytes) -> bool:
    query = "SELECT EXISTS (SELECT FROM tasks WHERE cause_seq = $1 AND body = $2)"
    return bool(await connection.fetchval(query, cause_seq, task))


async def has_follow_ups(connection: Connection) -> bool:
    return bool(await connection.fetchval("SELECT EXISTS (SELECT FROM follow_ups)"))
