"""What shows that a database has lost commits: Kafka gets nothing that PostgreSQL has not committed first."""

import asyncio
from contextlib import suppress

import msgspec
from aiokafka import TopicPartition

from infra.kafka.clients import consumer, started
from infra.kafka.cluster import Bound, Cluster
from infra.kafka.following import read_between
from infra.postgres.connection import Database
from infra.postgres.platform import Platform
from infra.postgres.writes.lanes import lane_ends
from infra.settings import Settings
from streams.lanes import PUBLISHED_GROUP, Delivery, decode_delivery, lane_at, place_of

_READ_SECONDS = 20


def lane_places(platform: Platform) -> list[TopicPartition]:
    return [TopicPartition(*place_of(lane, platform.partitions)) for lane in range(2 * platform.partitions)]


def lacks_outputs(lane: int, published: int, stored: int) -> str:
    return f"Kafka has {published} outputs of lane {lane}, and the database {stored}"


async def lost_commits(settings: Settings, cluster: Cluster, database: Database, platform: Platform) -> str | None:
    """The first sign of them, if there is one. Kafka is read first, so that a running platform shows none."""
    places = lane_places(platform)
    # A transaction that a lane left open ends only when the lane starts again, which then checks for itself.
    published, delivered = await asyncio.gather(
        cluster.group_offsets(PUBLISHED_GROUP, places, decided=False), _last_deliveries(settings, cluster, platform)
    )
    for end in await lane_ends(database, {lane: delivery.last for lane, delivery in delivered.items()}):
        if published[places[end.lane]] > end.outputs:
            return lacks_outputs(end.lane, published[places[end.lane]], end.outputs)
        if delivery := delivered.get(end.lane):
            if delivery.last > end.last_seq:
                return f"Kafka has row {delivery.last} of the journal, which the database lacks"
            if delivery.digest and end.digest and delivery.digest != end.digest:
                return f"row {delivery.last} of the journal has one digest on Kafka, and another in the database"
    return None


async def _last_deliveries(settings: Settings, cluster: Cluster, platform: Platform) -> dict[int, Delivery]:
    starts, ends = await cluster.offsets(lane_places(platform), Bound.START, Bound.REPLICATED)
    found: dict[int, Delivery] = {}
    if not (ends := {place: end for place, end in ends.items() if end > starts[place]}):
        return found
    reader = consumer(settings, isolation_level="read_uncommitted", fetch_max_wait_ms=10, retry_backoff_ms=10)
    async with asyncio.timeout(_READ_SECONDS), started(reader):
        reader.assign(list(ends))
        lasts = {place: end - 1 for place, end in ends.items()}
        async for *_, last in read_between(reader, lasts, ends, timeout_ms=50):
            with suppress(msgspec.DecodeError):
                found[lane_at(last.topic, last.partition, platform.partitions)] = decode_delivery(last.value or b"")
    return found
