"""The facts about PostgreSQL that the checks judge. They need no superuser, and no table."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import Literal, NamedTuple, TypeAlias

import asyncpg

from infra.postgres.connection import POSTGRES_OUTAGE, Connection, connected
from infra.postgres.guard.binding import Binding, read_binding
from infra.postgres.guard.holds import Cause
from infra.settings import Clock
from schemas.errors import UserError
from streams.doctor.clock_checks import Skew

Pooling: TypeAlias = Literal["none", "session", "transaction", "refusing"]

_SECOND_SESSION_SECONDS = 2
_SETTINGS = ("fsync", "full_page_writes", "synchronous_commit", "synchronous_standby_names")


class Standby(NamedTuple):
    name: str
    sync_state: str | None  # None if this role may not see it


@dataclass(frozen=True)
class ServerFacts:
    settings: Mapping[str, str]  # as they are for this role in this database
    standbys: tuple[Standby, ...] = ()
    in_recovery: bool = False
    clock: Clock | None = None  # these three are None before the first start
    binding: Binding | None = None
    migration: int | None = None
    skew: Skew | None = None
    holds: tuple[tuple[Cause, str], ...] = ()  # why the platform has stopped itself, with the detail


async def describe_database(dsn: str) -> tuple[Pooling, ServerFacts | None]:
    """The server is not described through a pooler that the platform's queries cannot pass."""
    try:
        async with connected(dsn) as connection:
            pooling = await _pooling(connection, dsn)
            return pooling, None if pooling == "transaction" else await _describe_server(connection)
    except (asyncpg.PostgresError, UserError) as error:
        # Another client's statement is in this session, or this client's is in another.
        if "__asyncpg_stmt_" in str(error):
            return "transaction", None
        # PgBouncer's words. PostgreSQL itself takes any of its settings at the start of a session.
        if "unsupported startup parameter" in str(error):
            return "refusing", None
        raise


async def _pooling(connection: Connection, dsn: str) -> Pooling:
    """A pooler greets a client with a process id of its own making. Under session pooling the real one then stays."""
    own = await _backend(connection)
    if own == connection.get_server_pid():
        return "none"
    # A session pooler with no server connection to spare leaves a second client waiting, or refuses it.
    with suppress(*POSTGRES_OUTAGE):
        async with asyncio.timeout(_SECOND_SESSION_SECONDS), connected(dsn) as second:
            # Uneven turns, so that a pool which goes round its connections shows too.
            for client in (second, second, connection, connection, second, connection):
                if (await _backend(client) == own) != (client is connection):
                    return "transaction"
    return "session"


async def _backend(connection: Connection) -> int:
    """By COPY, since any other query with an answer is prepared, which transaction pooling breaks."""
    answer = BytesIO()
    await connection.copy_from_query("SELECT pg_backend_pid()", output=answer)
    return int(answer.getvalue())


async def _describe_server(connection: Connection) -> ServerFacts:
    settings = await connection.fetch("SELECT name, current_setting(name) FROM unnest($1::text[]) name", _SETTINGS)
    # A backup, or a logical subscriber, is no standby.
    standbys = await connection.fetch(
        """SELECT application_name, sync_state FROM pg_stat_replication
           WHERE state IS DISTINCT FROM 'backup' AND application_name <> 'pg_basebackup'
             AND pid NOT IN (SELECT coalesce(active_pid, 0) FROM pg_replication_slots WHERE slot_type = 'logical')"""
    )
    clock, migration, holds = None, None, []
    # In the order in which releases brought the tables.
    with suppress(asyncpg.UndefinedTableError):
        migration = await connection.fetchval("SELECT max(number) FROM migrations")
        clock = await connection.fetchval("SELECT clock FROM platform")
        holds = await connection.fetch("SELECT cause, detail FROM holds ORDER BY cause")
    return ServerFacts(
        {row[0]: row[1] for row in settings},
        tuple(Standby(*row) for row in standbys),
        await connection.fetchval("SELECT pg_is_in_recovery()"),
        clock,
        await read_binding(connection),
        migration,
        await _skew(connection),
        tuple((cause, detail) for cause, detail in holds),
    )


async def _skew(connection: Connection) -> Skew:
    asked_s = time.time()
    read_ms = await connection.fetchval("SELECT extract(epoch FROM clock_timestamp())::float8 * 1000")
    return Skew.of(read_ms, asked_s, time.time())
