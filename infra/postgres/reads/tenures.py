"""Which release wrote what, and what stood when the next one took over."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from infra.postgres.archive.catalogue import Archived, fetch_with_catalogue
from infra.postgres.connection import Connection, Database, has_table


class Tenure(NamedTuple):
    """One release's unbroken time on a lane."""

    lane: int
    number: int
    release: str
    after_seq: int  # earlier tenures applied the entries up to this one
    halted: dict[str, int]  # as it began: each halted book's first entry that was not applied
    owing: list[str]  # as it began: the books whose bulky snapshots were not stored


_HALTED = "(SELECT coalesce(jsonb_object_agg(book, seq), '{}') FROM halted_books WHERE lane = lanes.lane)"


async def begin_tenure(database: Database, lane: int, release: str) -> None:
    """Unless this release had the lane last. A worker of another release can then commit no more."""
    await database.execute(
        f"""WITH begun AS (
                UPDATE lanes SET tenure = tenure + 1, release = $2
                WHERE lane = $1 AND release IS DISTINCT FROM $2 RETURNING *
            ) INSERT INTO tenures SELECT lane, tenure, release, position, {_HALTED}, owing FROM begun AS lanes""",
        lane,
        release,
    )


async def read_tenures(database: Database, release: str) -> dict[int, list[Tenure]]:
    """Each lane's, in order. The last is that release's: if it has yet to begin, as it would begin now."""
    rows = await database.fetch(
        f"""SELECT lane, number, release, after_seq, halted, owing FROM tenures
            UNION ALL SELECT lane, 2147483647, $1, position, {_HALTED}, owing FROM lanes
            ORDER BY lane, number""",
        release,
    )
    tenures: dict[int, list[Tenure]] = {}
    for lane, number, name, after_seq, halted, owing in rows:
        own = tenures.setdefault(lane, [])
        if not own or own[-1].release != name:
            own.append(Tenure(lane, number, name, after_seq, json.loads(halted), owing))
    return tenures


async def inherited_values(
    database: Database,
    tenure: Tenure,
    topics: Sequence[str],
    span: tuple[datetime, datetime],
    ack_keys: Collection[str],
    alarm_prefix: str,
    book: str = "",
) -> dict[tuple[str, str], bytes]:
    """As the tenure found them: those topics' values in the span, those acks, and the alarms with such ids."""
    rows = await fetch_with_catalogue(
        database,
        """SELECT NULL AS topic, month AS key, NULL AS value FROM archived_books WHERE book = $8 AND away UNION ALL (
           SELECT DISTINCT ON (topic, key) topic, key, (SELECT value FROM outputs WHERE (lane, n) = (kept.lane, kept.n))
           FROM (
               SELECT * FROM kept_results WHERE topic = ANY($3::text[]) AND at >= $4 AND at < $5
               UNION ALL SELECT * FROM kept_results WHERE topic = 'acks' AND key = ANY($6::text[])
               UNION ALL SELECT * FROM kept_results WHERE topic = 'alarms' AND key >= $7 AND key < $7 || '~'
           ) kept WHERE lane = $1 AND tenure < $2 ORDER BY topic, key, n DESC)""",
        tenure.lane,
        tenure.number,
        topics,
        *span,
        list(ack_keys),
        alarm_prefix,
        book,
    )
    if months := [month for topic, month, _ in rows if topic is None]:
        raise Archived(months, f"book {book}")
    return {(topic, key): value for topic, key, value in rows if value is not None}


async def broken_seals(connection: Connection, tenure: Tenure, span: tuple[datetime, datetime]) -> list[str]:
    """The topics and keys of which an earlier tenure's last value was altered, removed or exchanged for another."""
    here = """lane = $1 AND at >= $3 AND at < $4 AND NOT EXISTS (
                  SELECT FROM archived_spans WHERE topic = own.topic AND start_at <= own.at AND own.at < end_at)"""
    rows = await fetch_with_catalogue(
        connection,
        f"""WITH kept AS (SELECT topic, key, lane, n, seal, tenure FROM kept_results own WHERE {here})
           SELECT kept.topic || ' ' || kept.key AS name FROM kept LEFT JOIN outputs USING (lane, n)
           WHERE tenure < $2 AND (value IS NULL OR kept.seal <> substr(sha256(value), 1, 8))
           UNION SELECT topic || ' ' || key FROM (
               SELECT topic, key, max(n) AS n FROM outputs own WHERE {here} GROUP BY topic, key
           ) last LEFT JOIN results USING (topic, key) WHERE results.n IS NULL OR results.n < last.n
           ORDER BY name""",
        tenure.lane,
        tenure.number,
        *span,
    )
    return [row["name"] for row in rows]


async def is_migrated(database: Database) -> bool:
    return await has_table(database, "superseded")


async def see_as_migrated(connection: Connection) -> None:
    """Lets this connection audit a database that release 0.1.0 still runs, and changes nothing in it."""
    if not await is_migrated(connection):
        await connection.execute(
            """CREATE OR REPLACE TEMPORARY VIEW tenures AS
                   SELECT lane, 0 AS number, '0.1.0' AS release, 0::bigint AS after_seq, '{}'::jsonb AS halted,
                       '{}'::text[] AS owing FROM lanes;
               CREATE OR REPLACE TEMPORARY VIEW kept_results AS
                   SELECT *, 0 AS tenure, NULL::bytea AS seal FROM results"""
        )
