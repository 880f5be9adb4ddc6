"""Which Kafka cluster, and which topics in it, a database's positions refer to."""

from collections.abc import Mapping
from typing import NamedTuple

from infra.postgres.connection import Connection, Database, has_table
from schemas.errors import UserError

# It stands before the cluster's id, so that a backup of any release can be marked before it is migrated.
_RESTORED = "restored "
_ROLES_LOCK = 0x63756D03


class Binding(NamedTuple):
    cluster_id: str
    restored: bool

    def require(self, cluster_id: str) -> None:
        if cluster_id != self.cluster_id:
            raise UserError(
                f"this database belongs to the Kafka cluster {self.cluster_id}, and CUMPANA_KAFKA leads to "
                f"{cluster_id}. Correct the address or, to change clusters on purpose, run `cumpana move`"
            )


async def read_binding(database: Database) -> Binding | None:
    """None before the first start."""
    if not await has_table(database, "platform"):
        return None
    stored: str | None = await database.fetchval("SELECT cluster_id FROM platform")
    return None if stored is None else Binding(stored.removeprefix(_RESTORED), stored.startswith(_RESTORED))


async def mark_restored(database: Database) -> None:
    """Lets the next role that starts take this database to another Kafka."""
    if binding := await read_binding(database):
        await database.execute("UPDATE platform SET cluster_id = $1", _RESTORED + binding.cluster_id)


async def count_as_running(connection: Connection) -> None:
    """For as long as the connection lasts, the database cannot be bound to another cluster."""
    await connection.execute("SELECT pg_advisory_lock_shared($1)", _ROLES_LOCK)


async def bind(connection: Connection, cluster_id: str, *, moving: bool = False) -> None:
    """In a transaction. On another cluster, inputs are read from their start and every output is published again."""
    await connection.execute("SELECT FROM platform FOR UPDATE")
    binding = await read_binding(connection)
    assert binding is not None
    if not (moving or binding.restored):
        binding.require(cluster_id)
    if binding.cluster_id != cluster_id:
        if not await connection.fetchval("SELECT pg_try_advisory_xact_lock($1)", _ROLES_LOCK):
            raise UserError(f"roles are still running on the Kafka cluster {binding.cluster_id}: stop them first")
        await connection.execute(
            """DELETE FROM positions; DELETE FROM topic_ids; DELETE FROM clock_jumps; UPDATE orphans SET digest = NULL;
               DELETE FROM holds WHERE cause = 'database_behind';
               UPDATE lanes SET published = 0; UPDATE sequencer SET turn = turn + 1"""
        )
    if binding != (cluster_id, False):
        # In a restored database, clients' feed ids would name other outputs.
        await connection.execute("UPDATE feed_origin SET origin = DEFAULT")
        await connection.execute("UPDATE platform SET cluster_id = $1", cluster_id)


async def known_topic_ids(database: Database, found: Mapping[str, str]) -> dict[str, str]:
    """The ids that the positions refer to. A topic that has none yet takes the one found."""
    query = "SELECT topic, id FROM topic_ids"
    if found.keys() - (known := {row[0]: row[1] for row in await database.fetch(query)}).keys():
        await database.execute(
            "INSERT INTO topic_ids SELECT * FROM unnest($1::text[], $2::text[]) ORDER BY 1 ON CONFLICT DO NOTHING",
            list(found),
            list(found.values()),
        )
        known = {row[0]: row[1] for row in await database.fetch(query)}
    return known


async def rebind_topic(connection: Connection, topic: str, topic_id: str, positions: Mapping[int, int]) -> None:
    """Read on from these offsets of its partitions."""
    async with connection.transaction():
        await connection.execute("UPDATE sequencer SET turn = turn + 1")
        await connection.execute(
            "DELETE FROM clock_jumps WHERE topic = $1 AND $2 <> (SELECT id FROM topic_ids WHERE topic = $1)",
            topic,
            topic_id,
        )
        await connection.execute(
            "INSERT INTO topic_ids VALUES ($1, $2) ON CONFLICT (topic) DO UPDATE SET id = $2", topic, topic_id
        )
        await connection.execute("DELETE FROM positions WHERE topic = $1", topic)
        await connection.executemany(
            "INSERT INTO positions VALUES ($1, $2, $3)", [(topic, *place) for place in positions.items()]
        )
