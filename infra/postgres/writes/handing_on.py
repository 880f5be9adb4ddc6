"""Work that reaches the journal as follow-ups: meter readings, and the answers of tasks."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from infra.postgres.connection import Database
from infra.postgres.writes.sequencing import columns


class StoredTask(NamedTuple):
    id: int
    body: bytes
    cause: bytes  # the entry that made the book ask


async def reading_position(database: Database, topic: str, partition: int, earliest: int) -> int:
    await database.execute(
        "INSERT INTO positions VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", topic, partition, earliest
    )
    offset: int = await database.fetchval(
        "SELECT next_offset FROM positions WHERE topic = $1 AND partition = $2", topic, partition
    )
    return offset


async def store_readings(
    database: Database, topic: str, partition: int, since: int, until: int, batches: Sequence[tuple[datetime, bytes]]
) -> bool:
    """Move the position and store the batches, unless someone else has moved it first."""
    moved = await database.fetch(
        """WITH fence AS (
               UPDATE positions SET next_offset = $4
               WHERE topic = $1 AND partition = $2 AND next_offset = $3 RETURNING 1
           ), sent AS (
               INSERT INTO follow_ups (mark, body) SELECT row.* FROM fence, unnest($5::timestamptz[], $6::bytea[]) row
           )
           SELECT pg_notify('follow_ups', '') FROM fence""",
        topic,
        partition,
        since,
        until,
        *columns(batches, 2),
    )
    return bool(moved)


async def send_follow_up(database: Database, mark: datetime, follow_up: bytes) -> None:
    await database.execute("INSERT INTO follow_ups (mark, body) VALUES ($1, $2)", mark, follow_up)


async def last_follow_up(database: Database, up_to: datetime) -> int:
    return await database.fetchval("SELECT max(id) FROM follow_ups WHERE mark <= $1", up_to) or 0


async def relayed_through(database: Database, last: int, up_to: datetime) -> bool:
    return not await database.fetchval(
        "SELECT EXISTS (SELECT FROM follow_ups WHERE id <= $1 AND mark <= $2)", last, up_to
    )


async def retry_failed_tasks(database: Database, lane: int) -> None:
    await database.execute("UPDATE tasks SET failed = false WHERE lane = $1 AND failed", lane)


async def next_tasks(database: Database, lane: int) -> list[StoredTask]:
    """The unanswered tasks of the earliest entry that has any."""
    rows = await database.fetch(
        """SELECT id, body, entry FROM tasks JOIN journal ON seq = cause_seq
           WHERE NOT failed AND cause_seq = (SELECT min(cause_seq) FROM tasks WHERE lane = $1 AND NOT failed)
           ORDER BY id""",
        lane,
    )
    return [StoredTask(*row) for row in rows]


async def unanswered(database: Database, tasks: Sequence[int]) -> list[StoredTask]:
    rows = await database.fetch(
        "SELECT id, body, entry FROM tasks JOIN journal ON seq = cause_seq WHERE id = ANY($1::bigint[]) ORDER BY id",
        tasks,
    )
    return [StoredTask(*row) for row in rows]


async def finish_task(database: Database, task: int, mark: datetime, follow_up: bytes, *, failed: bool) -> None:
    """Send the answer, or word of the failure. If two workers ran the task, only the first one's counts."""
    change = "UPDATE tasks SET failed = true" if failed else "DELETE FROM tasks"
    await database.execute(
        f"""WITH finished AS ({change} WHERE id = $1 RETURNING 1),
            sent AS (INSERT INTO follow_ups (mark, body) SELECT $2, $3 FROM finished)
            SELECT pg_notify('follow_ups', '') FROM finished""",
        task,
        mark,
        follow_up,
    )
