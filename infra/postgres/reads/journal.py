"""Reading the journal."""

from collections import defaultdict
from collections.abc import Sequence

from infra.postgres.archive.catalogue import Archived, fetch_with_catalogue
from infra.postgres.connection import Database

LAST_SEQ = 2**63 - 1


async def books_at_hand(
    database: Database, books: Sequence[str], up_to: int = LAST_SEQ, after: int = 0
) -> tuple[dict[str, list[bytes]], dict[str, Archived]]:
    """The encoded entries of each book that has any, in order; and apart from those, the books that are archived."""
    rows = await fetch_with_catalogue(
        database,
        """SELECT book, seq, entry, NULL AS month FROM journal WHERE book = ANY($1::text[]) AND seq <= $2 AND seq > $3
           UNION ALL SELECT book, 0, NULL, month FROM archived_books WHERE book = ANY($1::text[]) AND away
           ORDER BY book, seq""",
        books,
        up_to,
        after,
    )
    found, away = defaultdict(list), {}
    for book, _, entry, month in rows:
        if month:
            away[book] = Archived([month], f"book {book}")
        elif book not in away:
            found[book].append(entry)
    return dict(found), away


async def book_rows(
    database: Database, books: Sequence[str], up_to: int = LAST_SEQ, after: int = 0
) -> dict[str, list[bytes]]:
    """The encoded entries of each book that has any, in order. Raises Archived rather than give part of a book."""
    found, away = await books_at_hand(database, books, up_to, after)
    for absence in away.values():
        raise absence
    return found


async def book_rows_after(database: Database, book: str, after: int) -> list[bytes]:
    if "/" in book:
        return (await book_rows(database, [book], after=after)).get(book, [])
    # The register is never archived, and prices wait while it is read.
    rows = await database.fetch("SELECT entry FROM journal WHERE book = $1 AND seq > $2 ORDER BY seq", book, after)
    return [row["entry"] for row in rows]


async def lane_rows(database: Database, lane: int, after: int, limit: int) -> list[bytes]:
    # A row comparison keeps the planner on the (lane, seq) index; by `seq` alone an idle lane would scan the others.
    rows = await database.fetch(
        "SELECT entry FROM journal WHERE (lane, seq) > ($1, $2) AND lane <= $1 ORDER BY lane, seq LIMIT $3",
        lane,
        after,
        limit,
    )
    return [row["entry"] for row in rows]


async def lane_lag_seconds(database: Database, lane: int) -> float:
    """Market time from the lane's last applied entry to the sequencer's clock."""
    seconds = await database.fetchval(
        """SELECT extract(epoch FROM clock - mark) FROM sequencer, lanes JOIN journal ON seq = position
           WHERE lanes.lane = $1""",
        lane,
    )
    return float(seconds or 0)


_NEXT_OF_EACH_LANE = """
    SELECT next.seq FROM lanes, LATERAL (
        SELECT seq FROM journal
        WHERE (journal.lane, seq) > (lanes.lane, lanes.position) AND journal.lane <= lanes.lane
        ORDER BY journal.lane, seq LIMIT 1
    ) next"""


async def applied_through(database: Database, seq: int) -> bool:
    """Whether the workers have stored the outputs of every entry up to that one."""
    return not await database.fetchval(f"SELECT EXISTS ({_NEXT_OF_EACH_LANE} WHERE next.seq <= $1)", seq)


async def is_quiet(database: Database) -> bool:
    """Whether every entry is applied, every task answered, and no follow-up is due."""
    busy = await database.fetchval(
        f"""SELECT EXISTS ({_NEXT_OF_EACH_LANE})
            OR EXISTS (SELECT FROM lanes WHERE owing <> '{{}}')
            OR EXISTS (SELECT FROM tasks WHERE NOT failed)
            OR EXISTS (SELECT FROM follow_ups WHERE mark <= (SELECT clock FROM sequencer))"""
    )
    return not busy
