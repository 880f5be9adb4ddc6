"""The causes for which the platform has stopped itself."""

from typing import Literal, TypeAlias

from infra.postgres.connection import Database

Cause: TypeAlias = Literal["database_behind", "clock"]


async def read_hold(database: Database, cause: Cause) -> str | None:
    detail: str | None = await database.fetchval("SELECT detail FROM holds WHERE cause = $1", cause)
    return detail


async def hold(database: Database, cause: Cause, detail: str) -> None:
    await database.execute("INSERT INTO holds (cause, detail) VALUES ($1, $2) ON CONFLICT DO NOTHING", cause, detail)


async def lift_hold(database: Database, cause: Cause) -> None:
    await database.execute("DELETE FROM holds WHERE cause = $1", cause)
