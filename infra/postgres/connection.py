"""Connections to PostgreSQL."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, TypeAlias

import asyncpg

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

_SESSION = {"application_name": "cumpana", "jit": "off"}


class Fenced(Exception):
    """Another process has moved the position that this one meant to move. Nothing was written."""


async def connect(dsn: str) -> Connection:
    try:
        return await asyncpg.connect(dsn, timeout=10, server_settings=_SESSION)
    except (asyncpg.InvalidAuthorizationSpecificationError, asyncpg.InvalidCatalogNameError, ValueError) as error:
        raise UserError(f"cannot use PostgreSQL: {error}") from None


@asynccontextmanager
async def connected(dsn: str) -> AsyncIterator[Connection]:
    connection = await connect(dsn)
    try:
        yield connection
    finally:
        connection.terminate()


async def open_pool(dsn: str, size: int = 10) -> Pool:
    async def keep_session(connection: object) -> None:
        """No query here leaves session state, so the usual reset would be a wasted round trip."""

    return await asyncpg.create_pool(
        dsn, min_size=1, max_size=size, timeout=10, server_settings=_SESSION, reset=keep_session
    )
