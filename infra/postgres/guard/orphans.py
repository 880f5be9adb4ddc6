"""Orphans: outputs that reached Kafka from commits which the database has since lost."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from infra.postgres.connection import Database, has_table
from infra.postgres.writes.sequencing import columns


class Orphan(NamedTuple):
    topic: str
    key: str
    revision: int
    digest: bytes | None


def digest_of(value: bytes) -> bytes:
    return hashlib.sha256(value).digest()


async def store_orphans(database: Database, orphans: Sequence[Orphan]) -> None:
    await database.execute(
        """INSERT INTO orphans SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[], $4::bytea[])
           ON CONFLICT DO NOTHING""",
        *columns(orphans, 4),
    )


async def count_orphans(database: Database) -> int:
    """None in a database that an earlier release runs."""
    if not await has_table(database, "orphans"):
        return 0
    count: int = await database.fetchval("SELECT count(*) FROM orphans")
    return count


async def read_orphans(database: Database) -> list[Orphan]:
    return [Orphan(*row) for row in await database.fetch("SELECT * FROM orphans ORDER BY topic, key, revision")]
