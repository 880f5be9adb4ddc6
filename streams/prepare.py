"""Makes the tables and topics. Every role does this as it starts, so any may start first."""

from infra.kafka.clients import admin, started
from infra.kafka.topics import ensure_topics
from infra.postgres.connection import connected
from infra.postgres.migrate import migrate
from infra.postgres.platform import Platform, establish
from infra.settings import Settings


async def prepare(settings: Settings) -> Platform:
    async with connected(settings.postgres) as connection:
        await migrate(connection)
        async with started(admin(settings)) as kafka:
            cluster = await kafka.describe_cluster()
            platform = await establish(connection, settings, cluster["cluster_id"])
            replication = settings.replication or min(3, len(cluster["brokers"]))
            await ensure_topics(kafka, platform.clock, platform.partitions, replication)
    return platform
