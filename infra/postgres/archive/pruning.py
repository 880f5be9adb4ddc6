"""Deletes old revisions that a later one has replaced."""

from collections.abc import Collection
from datetime import datetime

from infra.postgres.archive.tables import OUTPUT_MAY_GO
from infra.postgres.connection import Connection

_ROWS_SEARCHED = 20_000

# What `kept_results` points to stays: each key's latest value, and the last that each earlier release gave it.
_PRUNE = f"""
    WITH gone AS (
        DELETE FROM outputs old
        WHERE lane = $1 AND n >= $2 AND n < $2 + {_ROWS_SEARCHED} AND topic = ANY($3::text[]) AND stored_at < $4
            AND {OUTPUT_MAY_GO}
            AND n < (SELECT n FROM results WHERE (topic, key) = (old.topic, old.key))
            AND NOT EXISTS (SELECT FROM superseded WHERE (topic, key, n) = (old.topic, old.key, old.n))
        RETURNING lane, topic, n
    ), noted AS (
        INSERT INTO removed_outputs SELECT lane, topic, max(n) FROM gone GROUP BY lane, topic
        ON CONFLICT (lane, topic) WHERE month IS NULL
        DO UPDATE SET through = greatest(removed_outputs.through, excluded.through)
    )
    SELECT count(*), (SELECT min(n) FROM outputs WHERE lane = $1 AND n >= $2 + {_ROWS_SEARCHED}) FROM gone"""


async def delete_superseded(connection: Connection, topics: Collection[str], stored_before: datetime) -> int:
    """In short transactions. Returns how many rows."""
    deleted = 0
    for lane, last in await connection.fetch("SELECT lane, published FROM lanes ORDER BY lane"):
        first = 1
        while first is not None and first <= last:
            [(count, first)] = await connection.fetch(_PRUNE, lane, first, list(topics), stored_before)
            deleted += count
    return deleted
