"""Makes the tables and topics. Every role does this as it starts, so any may start first."""

from infra.kafka.clients import reached
from infra.kafka.cluster import Bound, Cluster, Layout
from infra.kafka.replication import replication_for, require_two_in_sync
from infra.kafka.topics import ALL_TOPICS, ensure_topics
from infra.postgres.connection import Connection, connected
from infra.postgres.guard.binding import read_binding
from infra.postgres.migrate import migrate
from infra.postgres.platform import Platform, establish
from infra.settings import Settings
from schemas.errors import UserError
from schemas.topics import OUTPUTS
from streams.doctor.start import refuse_grave, refuse_pooler


async def prepare(settings: Settings, *, moving: bool = False) -> Platform:
    """`moving` binds the database to this Kafka, if it belongs to another."""
    await refuse_pooler(settings)
    async with connected(settings.postgres) as connection, reached(settings) as cluster:
        layout = await cluster.layout()
        # What can refuse a start comes before the migrations, after which the earlier release cannot go on.
        await _require_own_or_new(connection, cluster, layout, moving=moving)
        replication = await replication_for(cluster, layout, settings.replication)
        await require_two_in_sync(cluster, layout)
        await refuse_grave(settings)
        await migrate(connection)
        platform = await establish(connection, settings, layout.cluster_id, moving=moving)
        await ensure_topics(cluster.admin, platform.clock, platform.partitions, replication)
    if not layout.topics.keys() >= set(ALL_TOPICS):
        await refuse_grave(settings)
    return platform


async def _require_own_or_new(connection: Connection, cluster: Cluster, layout: Layout, *, moving: bool) -> None:
    binding = await read_binding(connection)
    if binding is None or binding.cluster_id == layout.cluster_id:
        return
    if not (moving or binding.restored):
        binding.require(layout.cluster_id)
    [ends] = await cluster.offsets(await cluster.partitions(OUTPUTS.keys() & layout.topics.keys()), Bound.WRITTEN)
    # Another role may have moved the database meanwhile, and begun to publish.
    if any(ends.values()) and await read_binding(connection) == binding:
        raise UserError(
            f"the Kafka cluster {layout.cluster_id} holds outputs already. This database can go on with its own "
            f"cluster, {binding.cluster_id}, or with a new, empty one"
        )
