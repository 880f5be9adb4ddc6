"""The workers' tables: each lane's position, its outputs, and its halted books."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from infra.postgres.connection import Database, Fenced
from infra.postgres.writes.sequencing import LANE_HEAD, columns


class OutputRow(NamedTuple):
    """A published value as JSON, and what it is filed under."""

    topic: str
    key: str
    at: datetime
    owner: str | None
    value: bytes


class LaneState(NamedTuple):
    position: int
    outputs: int
    published: int
    owing: list[str]
    tenure: int = 0


class LaneEnd(NamedTuple):
    lane: int
    outputs: int
    last_seq: int
    digest: bytes | None


@dataclass
class Results:
    """What a batch of entries led to."""

    outputs: list[OutputRow] = field(default_factory=list)
    follow_ups: list[tuple[datetime, bytes]] = field(default_factory=list)
    tasks: list[tuple[int, bytes]] = field(default_factory=list)  # the causing entry, and the task
    halted: dict[str, int] = field(default_factory=dict)
    resumed: list[str] = field(default_factory=list)
    owing: list[str] = field(default_factory=list)


async def read_lane(database: Database, lane: int) -> LaneState:
    row = await database.fetchrow("SELECT position, outputs, published, owing, tenure FROM lanes WHERE lane = $1", lane)
    assert row is not None
    return LaneState(*row)


async def halted_books(database: Database, lane: int) -> dict[str, int]:
    rows = await database.fetch("SELECT book, seq FROM halted_books WHERE lane = $1", lane)
    return {row["book"]: row["seq"] for row in rows}


_COMMIT = """
    WITH fence AS (
        UPDATE lanes SET position = $4, outputs = outputs + cardinality($5::text[]), owing = $17
        WHERE lane = $1 AND position = $2 AND outputs = $3 AND tenure = $18 AND ($19::bytea IS NULL OR $19 = (
            SELECT sha256(string_agg(entry, '' ORDER BY seq)) FROM journal
            WHERE (journal.lane, seq) > ($1, $2) AND (journal.lane, seq) <= ($1, $4)
        )) RETURNING lane
    ), batch AS (
        SELECT fence.lane, $3 + place AS n, topic, key, at, owner, value FROM fence,
            unnest($5::text[], $6::text[], $7::timestamptz[], $8::text[], $9::bytea[])
            WITH ORDINALITY AS row (topic, key, at, owner, value, place)
    ), logged AS (
        INSERT INTO outputs (lane, n, topic, key, at, owner, value) SELECT * FROM batch
    ), latest AS (
        INSERT INTO results
        SELECT DISTINCT ON (topic COLLATE "C", key COLLATE "C") topic, key, at, owner, lane, n, $18, seal(value)
        FROM batch
        ORDER BY topic COLLATE "C", key COLLATE "C", n DESC
        ON CONFLICT (topic, key) DO UPDATE
        SET at = excluded.at, owner = excluded.owner, lane = excluded.lane, n = excluded.n,
            tenure = excluded.tenure, seal = excluded.seal
    ), sent AS (
        INSERT INTO follow_ups (mark, body) SELECT row.* FROM fence, unnest($10::timestamptz[], $11::bytea[]) row
    ), asked AS (
        INSERT INTO tasks (lane, cause_seq, body) SELECT lane, row.* FROM fence, unnest($12::bigint[], $13::bytea[]) row
    ), halted AS (
        INSERT INTO halted_books (lane, book, seq) SELECT lane, row.* FROM fence, unnest($14::text[], $15::bigint[]) row
        ON CONFLICT (book) DO UPDATE SET seq = excluded.seq
    ), resumed AS (
        DELETE FROM halted_books USING fence WHERE book = ANY($16::text[])
    )
    SELECT CASE WHEN cardinality($5::text[]) > 0 THEN pg_notify('outputs', '') END,
           CASE WHEN cardinality($11::bytea[]) > 0 THEN pg_notify('follow_ups', '') END
    FROM fence"""


async def commit(
    database: Database, lane: int, before: LaneState, position: int, results: Results, entries: Sequence[bytes] = ()
) -> LaneState:
    """Store the new position together with all that the entries led to, if they are the journal's.

    Entries from Kafka, or from a server that has since failed over, may be ones that this database never had.
    """
    moved = await database.fetch(
        _COMMIT,
        lane,
        before.position,
        before.outputs,
        position,
        *columns(results.outputs, 5),
        *columns(results.follow_ups, 2),
        *columns(results.tasks, 2),
        *columns(results.halted.items(), 2),
        results.resumed,
        results.owing,
        before.tenure,
        hashlib.sha256(b"".join(entries)).digest() if entries else None,
    )
    if not moved:
        raise Fenced(f"another worker has moved lane {lane}, or the journal has other rows than it was given")
    return before._replace(position=position, outputs=before.outputs + len(results.outputs), owing=results.owing)


async def outputs_after(database: Database, lane: int, after: int, limit: int) -> list[OutputRow]:
    rows = await database.fetch(
        "SELECT topic, key, at, owner, value FROM outputs WHERE lane = $1 AND n > $2 AND n <= $2 + $3 ORDER BY n",
        lane,
        after,
        limit,
    )
    return [OutputRow(*row) for row in rows]


async def next_output(database: Database, lane: int, after: int) -> int:
    """Its number, past any that have been removed; 0 if there is none."""
    return await database.fetchval("SELECT min(n) FROM outputs WHERE lane = $1 AND n > $2", lane, after) or 0


async def note_published(database: Database, lane: int, published: int) -> None:
    await database.execute(
        "UPDATE lanes SET published = $2 WHERE lane = $1 AND published < $2 AND $2 <= outputs", lane, published
    )


async def reset_published(database: Database, lane: int) -> None:
    """For a lane of which Kafka has all that is stored."""
    await database.execute("UPDATE lanes SET published = outputs WHERE lane = $1", lane)


async def await_standby(database: Database, lane: int) -> None:
    """A commit that was cut short can be read before a synchronous standby has it. A later one waits for both."""
    await database.execute("UPDATE lanes SET published = published WHERE lane = $1", lane)


async def lane_ends(database: Database, rows: Mapping[int, int]) -> list[LaneEnd]:
    """Of every lane, with the digest of the journal's row that `rows` names for it."""
    found = await database.fetch(
        f"""SELECT lane, outputs, {LANE_HEAD}, (SELECT digest FROM journal WHERE seq = named.seq)
           FROM lanes LEFT JOIN unnest($1::int[], $2::bigint[]) AS named (lane, seq) USING (lane) ORDER BY lane""",
        *columns(rows.items(), 2),
    )
    return [LaneEnd(*row) for row in found]


async def earliest_last_output(database: Database, lanes: Sequence[int]) -> datetime | None:
    """When the one of these lanes that has rested longest stored its last output; None if one has stored none."""
    stored_at: datetime | None = await database.fetchval(
        """SELECT stored_at FROM lanes LEFT JOIN outputs ON (outputs.lane, n) = (lanes.lane, lanes.outputs)
           WHERE lanes.lane = ANY($1::int[]) ORDER BY stored_at NULLS FIRST LIMIT 1""",
        lanes,
    )
    return stored_at


async def note_first_estimates(
    database: Database, intervals: Sequence[datetime], published_at: datetime, live: bool
) -> list[tuple[datetime, float]]:
    """Record the publication of each estimate that is its interval's first. Returns those, with their lateness."""
    rows = await database.fetch(
        """INSERT INTO first_estimates
           SELECT "interval", $2, greatest(0, extract(epoch FROM $2 - since))
           FROM unnest($1::timestamptz[]) AS "interval", LATERAL (
               SELECT CASE WHEN $3 THEN "interval" + interval '15 minutes' ELSE stored_at END AS since
               FROM results JOIN outputs USING (lane, n)
               WHERE results.topic = 'imbalance-prices' AND results.at = "interval"
           ) estimate
           ON CONFLICT DO NOTHING RETURNING "interval", lateness_seconds""",
        intervals,
        published_at,
        live,
    )
    return [(interval, seconds) for interval, seconds in rows]


async def all_published(database: Database) -> bool:
    return not await database.fetchval("SELECT EXISTS (SELECT FROM lanes WHERE published < outputs)")
