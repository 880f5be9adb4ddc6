"""The runs of input records that a broker stamped by a wrong clock."""

from typing import NamedTuple

from infra.postgres.connection import Database


class Jump(NamedTuple):
    topic: str
    partition: int
    first_offset: int
    last_offset: int
    ahead_ms: int


async def read_jumps(database: Database) -> list[Jump]:
    """Those whose records are not all journaled yet, and each partition's last; the latest first."""
    rows = await database.fetch(
        """SELECT topic, partition, first_offset, last_offset, ahead_ms FROM clock_jumps
           LEFT JOIN positions USING (topic, partition)
           WHERE last_offset >= coalesce(next_offset, 0) OR seen_at > now() - interval '1 day'
           ORDER BY first_offset DESC"""
    )
    return [Jump(*row) for row in rows]


async def note_jump(database: Database, jump: Jump) -> None:
    await database.execute(
        """INSERT INTO clock_jumps VALUES ($1, $2, $3, $4, $5) ON CONFLICT (topic, partition, first_offset)
           DO UPDATE SET last_offset = $4, ahead_ms = $5, seen_at = now()""",
        *jump,
    )
