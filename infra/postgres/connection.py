"""Connections to PostgreSQL."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, TypeAlias

import asyncpg

from infra.postgres.dsn import read_dsn
from infra.postgres.primary import find_primary
from schemas.errors import UserError

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record]
    Pool: TypeAlias = asyncpg.Pool[asyncpg.Record]
else:
    Connection, Pool = asyncpg.Connection, asyncpg.Pool

Database: TypeAlias = Connection | Pool

# What a server that is down, starting or stopping looks like.
POSTGRES_OUTAGE = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.TransactionRollbackError,
    asyncpg.ReadOnlySQLTransactionError,
)

# For a role's queries, which are all short. Those of a migration, an audit or a task may take any time.
QUERY_SECONDS = 120
_MISCONFIGURED = (
    asyncpg.InvalidAuthorizationSpecificationError,
    asyncpg.InvalidCatalogNameError,
    asyncpg.SyntaxOrAccessError,
    asyncpg.InvalidParameterValueError,
    ValueError,
)


class Fenced(Exception):
    """Another process has moved the position that this one meant to move. Nothing was written."""


async def connect(dsn: str, query_seconds: float | None = None) -> Connection:
    """To the primary. A query fails soon after the server stops answering, or another takes its place."""
    try:
        connection = await find_primary(read_dsn(dsn))
    except _MISCONFIGURED as error:
        raise UserError(f"cannot use PostgreSQL: {error}") from None
    connection.query_seconds = query_seconds
    return connection


@asynccontextmanager
async def connected(dsn: str) -> AsyncIterator[Connection]:
    connection = await connect(dsn)
    try:
        yield connection
    finally:
        connection.terminate()


async def has_table(database: Database, name: str) -> bool:
    """A new database lacks them all, and an earlier release's lacks some."""
    return bool(await database.fetchval("SELECT to_regclass($1) IS NOT NULL", name))


async def until_closed(connection: Connection) -> None:
    """Ends by raising, so that work which is stuck elsewhere learns that the session's locks are gone."""
    closed = asyncio.Event()
    if not connection.is_closed():
        connection.add_termination_listener(lambda _: closed.set())
        await closed.wait()
    raise ConnectionError("the session with PostgreSQL has ended")


async def open_pool(dsn: str, size: int = 10) -> Pool:
    async def keep_session(connection: object) -> None:
        """No query here leaves session state, so the usual reset would be a wasted round trip."""

    async def open_one(*_: object, **__: object) -> Connection:
        return await connect(dsn, QUERY_SECONDS)

    return await asyncpg.create_pool(min_size=1, max_size=size, connect=open_one, reset=keep_session)
