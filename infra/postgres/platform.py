"""What is fixed for the life of a journal, and where its clock stands."""

from datetime import datetime
from typing import NamedTuple

import asyncpg

from infra.postgres.connection import Connection, Database
from infra.postgres.guard.binding import bind
from infra.settings import Clock, Settings
from schemas.errors import UserError

DEFAULT_PARTITIONS = 4


class Platform(NamedTuple):
    clock: Clock
    partitions: int  # of each journal topic, so there are twice as many lanes


async def read_platform(database: Database) -> Platform:
    try:
        row = await database.fetchrow("SELECT clock, partitions FROM platform")
    except asyncpg.UndefinedTableError:
        row = None
    if row is None:
        raise UserError("this database has not been prepared: start `cumpana up` or any `cumpana run ROLE` first")
    return Platform(*row)


async def market_time(database: Database) -> datetime | None:
    """How far the sequencer has come; None before its first time mark."""
    clock: datetime | None = await database.fetchval("SELECT clock FROM sequencer")
    return clock


async def establish(connection: Connection, settings: Settings, cluster_id: str, *, moving: bool = False) -> Platform:
    """Record the platform on first use; later, check that the settings agree with it."""
    async with connection.transaction():
        await connection.execute(
            "INSERT INTO platform (clock, partitions, cluster_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
            settings.clock or "live",
            settings.partitions or DEFAULT_PARTITIONS,
            cluster_id,
        )
        platform = await read_platform(connection)
        if settings.clock not in (None, platform.clock):
            raise UserError(f"this journal runs on the {platform.clock} clock, and cannot change to {settings.clock}")
        if settings.partitions not in (None, platform.partitions):
            raise UserError(f"this journal has {platform.partitions} partitions, not {settings.partitions}")
        await connection.execute(
            "INSERT INTO lanes (lane) SELECT generate_series(0, $1::int - 1) ON CONFLICT DO NOTHING",
            2 * platform.partitions,
        )
        await bind(connection, cluster_id, moving=moving)
    return platform
