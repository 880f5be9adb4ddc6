"""The sequencer's tables."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from infra.postgres.connection import Connection, Database, Fenced

_LEADER_LOCK = 0x63756D02
FOLLOW_UPS_CHANNEL = "follow_ups"
# The last entry of the lane `lanes.lane`, or 0.
LANE_HEAD = """coalesce((SELECT CASE WHEN journal.lane = lanes.lane THEN seq END FROM journal
                         WHERE journal.lane <= lanes.lane ORDER BY journal.lane DESC, seq DESC LIMIT 1), 0)"""


class JournalRow(NamedTuple):
    seq: int
    lane: int
    book: str
    mark: datetime
    entry: bytes
    digest: bytes


class InputRow(NamedTuple):
    topic: str
    partition: int
    offset: int
    registration: int
    mark: datetime
    first_seq: int
    last_seq: int
    body: bytes | None


class Resumption(NamedTuple):
    turn: int
    state: bytes | None
    watchers: bytes | None
    digest: bytes
    positions: dict[tuple[str, int], int]
    heads: dict[int, int]  # each lane's last entry


@dataclass
class Batch:
    """What one commit writes, besides the state."""

    inputs: list[InputRow] = field(default_factory=list)
    positions: dict[tuple[str, int], int] = field(default_factory=dict)
    relayed: list[int] = field(default_factory=list)
    journal: list[JournalRow] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    watchers: bytes | None = None  # only when changed


def chain(previous: bytes, entry: bytes) -> bytes:
    return hashlib.sha256(previous + entry).digest()


def columns(rows: Iterable[Sequence[Any]], width: int) -> list[Sequence[Any]]:
    """Rows as the arrays that `unnest` takes."""
    return list(zip(*rows, strict=True)) or [()] * width


async def try_to_lead(connection: Connection) -> bool:
    """Take the lock if it is free. PostgreSQL ends a silent leader's session, and that frees it."""
    await connection.execute("SET idle_session_timeout = '6s'")
    return bool(await connection.fetchval("SELECT pg_try_advisory_lock($1)", _LEADER_LOCK))


async def resume(connection: Connection) -> Resumption:
    # Taking a turn waits for any commit of the last leader that is still under way, and fences any later one.
    row = await connection.fetchrow("UPDATE sequencer SET turn = turn + 1 RETURNING turn, state, watchers")
    assert row is not None
    digest = await connection.fetchval("SELECT digest FROM journal ORDER BY seq DESC LIMIT 1")
    heads = {own["lane"]: own["seq"] for own in await connection.fetch(f"SELECT lane, {LANE_HEAD} AS seq FROM lanes")}
    positions = await read_positions(connection)
    return Resumption(row["turn"], row["state"], row["watchers"], digest or b"", positions, heads)


async def read_positions(database: Database) -> dict[tuple[str, int], int]:
    rows = await database.fetch("SELECT topic, partition, next_offset FROM positions")
    return {(topic, partition): offset for topic, partition, offset in rows}


async def read_notes(connection: Connection, keys: Collection[str]) -> dict[str, str]:
    rows = (
        await connection.fetch("SELECT key, value FROM notes WHERE key = ANY($1::text[])", list(keys)) if keys else []
    )
    return {row["key"]: row["value"] for row in rows}


async def due_follow_ups(connection: Connection, up_to: datetime, most_bytes: int) -> list[tuple[int, bytes]]:
    """The oldest, as many as fit in that size, and at least one."""
    rows = await connection.fetch(
        """SELECT id, body FROM (
               SELECT id, body, sum(length(body)) OVER (ORDER BY id) - length(body) AS before
               FROM (SELECT id, body FROM follow_ups WHERE mark <= $1 ORDER BY id LIMIT 1000) oldest
           ) sized WHERE before < $2 ORDER BY id""",
        up_to,
        most_bytes,
    )
    return [(row["id"], row["body"]) for row in rows]


# One statement is one round trip, and a process that freezes holds no lock.
_COMMIT = """
    WITH fence AS (
        UPDATE sequencer SET turn = turn + 1, clock = $2, state = $3, watchers = coalesce($4, watchers)
        WHERE turn = $1 RETURNING turn
    ), journaled AS (
        INSERT INTO journal SELECT row.* FROM fence,
            unnest($5::bigint[], $6::smallint[], $7::text[], $8::timestamptz[], $9::bytea[], $10::bytea[]) row
    ), received AS (
        INSERT INTO inputs SELECT row.* FROM fence, unnest(
            $11::text[], $12::int[], $13::bigint[], $14::bigint[], $15::timestamptz[], $16::bigint[], $17::bigint[],
            $18::bytea[]) row
    ), moved AS (
        INSERT INTO positions SELECT row.* FROM fence, unnest($19::text[], $20::int[], $21::bigint[]) row
        ON CONFLICT (topic, partition) DO UPDATE SET next_offset = excluded.next_offset
    ), noted AS (
        INSERT INTO notes SELECT row.* FROM fence, unnest($22::text[], $23::text[]) row
        ON CONFLICT (key) DO UPDATE SET value = excluded.value
    ), relayed AS (
        DELETE FROM follow_ups USING fence WHERE id = ANY($24::bigint[])
    )
    SELECT turn FROM fence"""


async def commit(connection: Connection, turn: int, clock: datetime | None, state: bytes, batch: Batch) -> int:
    """Write it all or nothing. Returns the next turn."""
    following: int | None = await connection.fetchval(
        _COMMIT,
        turn,
        clock,
        state,
        batch.watchers,
        *columns(batch.journal, 6),
        *columns(batch.inputs, 8),
        *columns(((*place, offset) for place, offset in batch.positions.items()), 3),
        *columns(batch.notes.items(), 2),
        batch.relayed,
    )
    if following is None:
        raise Fenced("another sequencer has taken over")
    return following
