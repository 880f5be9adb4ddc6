"""Reading the latest published value of each key."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import NamedTuple

from infra.postgres.archive.catalogue import Archived, fetch_with_catalogue
from infra.postgres.connection import Database
from infra.postgres.writes.lanes import OutputRow
from infra.postgres.writes.sequencing import columns
from schemas.calendar import stamp

Stored = OutputRow
Span = tuple[datetime, datetime]  # the start is in it, and the end is not

ALL_TIME: Span = datetime(1000, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)

_BATCH_BYTES = 4 * 1024 * 1024
_QUERY_SECONDS = 30


class Scope(NamedTuple):
    """Some of a topic's values: all that are filed before a moment, and all of one owner."""

    before: datetime
    owner: str | None = None

    def holds(self, stored: Stored) -> bool:
        return stored.at < self.before or (self.owner is not None and stored.owner == self.owner)


class Search(NamedTuple):
    topic: str
    scope: Scope
    span: Span = ALL_TIME
    key_prefix: str = ""
    descending: bool = False


async def latest_values(
    database: Database, search: Search, after: tuple[datetime, str] | None, limit: int
) -> tuple[list[Stored], bool]:
    """The next values by time and key, and whether more follow. Large values make it fewer than `limit`.

    They stop short of an archived month, and the call that would go on into it raises Archived.
    """
    start, end = search.span
    if search.scope.owner is None:
        end = min(end, search.scope.before)
    beyond, order = ("<", "DESC") if search.descending else (">", "ASC")
    at, key = after or (ALL_TIME[search.descending], "")
    unread = "start_at <= $4" if search.descending else "end_at > $4"
    rows = await fetch_with_catalogue(
        database,
        f"""WITH page AS (
                SELECT key, at, owner, lane, n FROM results
                WHERE topic = $1 AND at >= $2 AND at < $3 AND (at, key) {beyond} ($4, $5)
                    AND (at < $6 OR owner = $7) AND starts_with(key, $8)
                ORDER BY at {order}, key {order} LIMIT $9
            ), valued AS (
                SELECT key, at, owner, (SELECT value FROM outputs WHERE lane = page.lane AND n = page.n) FROM page
            ), away AS (
                SELECT month, start_at, end_at FROM archived_spans
                WHERE topic = $1 AND start_at < $3 AND end_at > $2 AND $2 < $3 AND {unread}
                    AND last_key >= $8 AND (first_key < $8 OR starts_with(first_key, $8))
                ORDER BY start_at {order} LIMIT 1
            )
            SELECT key, at, owner, CASE WHEN sum(length(value)) OVER so_far - length(value) < $10 THEN value END, away.*
            FROM valued FULL JOIN away ON true
            WINDOW so_far AS (ORDER BY at {order}, key {order}) ORDER BY at {order}, key {order}""",
        search.topic,
        start,
        end,
        at,
        key,
        search.scope.before,
        search.scope.owner,
        search.key_prefix,
        limit + 1,
        _BATCH_BYTES,
        timeout=_QUERY_SECONDS,
    )
    found = [Stored(search.topic, *row[:4]) for row in rows[:limit] if row[3] is not None]
    if not (rows and rows[0]["month"]):
        return found, len(rows) > len(found)
    month, away_from, away_until = rows[0][4:]
    found = [row for row in found if (row.at >= away_until if search.descending else row.at < away_from)]
    if not found:
        raise Archived([month], f"{search.topic} from {stamp(away_from)} to {stamp(away_until)}")
    return found, True


async def published(database: Database, keys: Collection[tuple[str, str]]) -> dict[tuple[str, str], bytes]:
    """The latest stored value of each of these topics and keys."""
    rows = await database.fetch(
        """SELECT results.topic, results.key, value FROM unnest($1::text[], $2::text[]) AS wanted (topic, key)
           JOIN results USING (topic, key) JOIN outputs USING (lane, n)""",
        *columns(keys, 2),
    )
    return {(topic, key): value for topic, key, value in rows}


async def first_estimates(database: Database, span: Span) -> list[tuple[datetime, datetime, float]]:
    """For each interval: its start, when its estimate was first published, and how many seconds after its end."""
    rows = await database.fetch(
        """SELECT interval, published_at, lateness_seconds FROM first_estimates
           WHERE interval >= $1 AND interval < $2 ORDER BY interval""",
        *span,
    )
    return [(row[0], row[1], row[2]) for row in rows]
