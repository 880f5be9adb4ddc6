"""Tasks that read archived books. They are set aside, so that the lane's other tasks go on."""

from collections.abc import Sequence
from datetime import datetime

from infra.postgres.connection import Database

# A halted book of the month has yet to tell the others what came while it was away.
_AWAITED = """(
    SELECT month FROM archives UNION SELECT month FROM halted_books JOIN archived_books USING (book)
)"""


async def months_once_archived(database: Database, books: Sequence[str]) -> dict[str, bool]:
    """The months with which any of these books is or was archived, and whether a task must still wait for each."""
    rows = await database.fetch(
        f"SELECT DISTINCT month, month IN {_AWAITED} FROM archived_books WHERE book = ANY($1::text[])", books
    )
    return {row[0]: row[1] for row in rows}


async def set_awaits(database: Database, task: int, months: Sequence[str] | None, mark: datetime, word: bytes) -> None:
    """Set a task aside for those months or, with None, end its wait. The follow-up `word` goes out if either is so."""
    await database.execute(
        """WITH changed AS (
               UPDATE tasks SET awaits = $2, failed = $2::text[] IS NOT NULL
               WHERE id = $1 AND coalesce($2, awaits) IS NOT NULL RETURNING 1
           ), sent AS (INSERT INTO follow_ups (mark, body) SELECT $3, $4 FROM changed)
           SELECT pg_notify('follow_ups', '') FROM changed""",
        task,
        months,
        mark,
        word,
    )


async def release_tasks(database: Database, lane: int) -> None:
    """Let those go on whose months are back."""
    await database.execute(
        f"""UPDATE tasks SET failed = false WHERE lane = $1 AND failed AND awaits IS NOT NULL
            AND NOT EXISTS (SELECT FROM {_AWAITED} awaited WHERE month = ANY(awaits))""",
        lane,
    )
