"""Reading every published value, in the order of its lane."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from infra.postgres.connection import Database
from infra.postgres.reads.results import Stored

OUTPUTS_CHANNEL = "outputs"

# One read is short whatever the backlog, so that no lane waits long for another.
_ROWS_SEARCHED = 10_000
_ROWS = 500
_BYTES = 256 * 1024


class Removed(Exception):
    """Outputs that a feed has yet to read were archived or pruned."""

    def __init__(self) -> None:
        super().__init__("values that follow this place in the feed have been archived or pruned")


class Standing(NamedTuple):
    """Where the platform stands, as of one moment."""

    origin: str
    counts: list[int]  # of each lane's outputs
    market_time: datetime | None


class Published(NamedTuple):
    stored_at: datetime
    lane: int
    n: int
    stored: Stored


async def read_standing(database: Database) -> Standing:
    [row] = await database.fetch(
        "SELECT origin, ARRAY(SELECT outputs FROM lanes ORDER BY lane), clock FROM feed_origin, sequencer", timeout=10
    )
    return Standing(*row)


async def require_kept(database: Database, counts: Sequence[int], topics: Collection[str]) -> None:
    """Raises Removed unless all that follows those counts of the lanes is still stored, on those topics."""
    if await database.fetchval(
        """SELECT EXISTS (
               SELECT FROM unnest($1::bigint[]) WITH ORDINALITY AS cursor (count, place)
               JOIN removed_outputs ON lane = place - 1 AND through > count WHERE topic = ANY($2::text[])
           )""",
        counts,
        list(topics),
        timeout=10,
    ):
        raise Removed


async def lane_outputs(
    database: Database, lane: int, after: int, up_to: int, topics: Collection[str]
) -> tuple[list[Published], int]:
    """A lane's next outputs on those topics, and how far that has searched: `up_to` at most. May raise Removed."""
    if not topics:
        return [], up_to
    up_to = min(up_to, after + _ROWS_SEARCHED)
    rows = await database.fetch(
        """SELECT stored_at, n, topic, key, at, owner, value FROM (
               SELECT *, sum(length(value)) OVER (ORDER BY n) - length(value) AS bytes_before FROM (
                   SELECT * FROM outputs WHERE lane = $1 AND n > $2 AND n <= $3 AND topic = ANY($4::text[])
                   ORDER BY n LIMIT $5
               ) batch
           ) sized WHERE bytes_before < $6
           UNION ALL (
               SELECT NULL, 0, NULL, NULL, NULL, NULL, NULL FROM removed_outputs
               WHERE lane = $1 AND through > $2 AND topic = ANY($4::text[]) LIMIT 1
           ) ORDER BY n""",
        lane,
        after,
        up_to,
        list(topics),
        _ROWS,
        _BYTES,
        timeout=10,
    )
    if rows and not rows[0]["n"]:
        raise Removed
    found = [Published(stored_at, lane, n, Stored(*stored)) for stored_at, n, *stored in rows]
    full = len(found) == _ROWS or sum(len(row.stored.value) for row in found) >= _BYTES
    return found, found[-1].n if full else up_to
