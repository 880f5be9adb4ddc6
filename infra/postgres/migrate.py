"""Brings a database up to this release, one numbered migration at a time."""

from importlib.resources import files

from infra.postgres.connection import Connection
from schemas.errors import UserError

_MIGRATION_LOCK = 0x63756D01


def migrations() -> dict[int, str]:
    scripts = (script for script in files("infra.postgres").joinpath("migrations").iterdir())
    return {int(script.name[:3]): script.read_text() for script in scripts if script.name.endswith(".sql")}


async def migrate(connection: Connection) -> None:
    """Apply what is missing, all or nothing. Roles that start together take turns."""
    known = migrations()
    async with connection.transaction():
        await connection.execute("SELECT pg_advisory_xact_lock($1)", _MIGRATION_LOCK)
        await connection.execute(
            "CREATE TABLE IF NOT EXISTS migrations"
            " (number integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())"
        )
        applied = {row["number"] for row in await connection.fetch("SELECT number FROM migrations")}
        if newer := applied - known.keys():
            raise UserError(f"the database has migration {max(newer)}, from a later release than this one")
        for number in sorted(known.keys() - applied):
            await connection.execute(known[number])
            await connection.execute("INSERT INTO migrations (number) VALUES ($1)", number)
