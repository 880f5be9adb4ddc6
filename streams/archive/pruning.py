"""Retention: of superseded snapshots in PostgreSQL, and of old records on Kafka."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import RecordsToDelete

from infra.kafka.clients import consumer, reached, started
from infra.kafka.cluster import Bound
from infra.postgres.archive.catalogue import moving_alone
from infra.postgres.archive.pruning import delete_superseded
from infra.postgres.archive.tables import vacuum
from infra.postgres.connection import Connection
from infra.postgres.guard.binding import read_binding
from infra.postgres.platform import market_time
from infra.postgres.writes.sequencing import read_positions
from infra.settings import Settings
from schemas.balancing_results import ImbalancePrice, MarginalPrice, MeritOrder, Regulation, ReserveCover
from schemas.calendar import EARLIEST, to_ms
from schemas.metering import Deliveries, IndicativeImbalance, MeterTotal
from schemas.schedules import MatchedSchedule
from schemas.settlement_accounts import Exposure
from schemas.topics import CLOCK, INPUT_TOPICS

# Each of these states a whole, and skips revisions under load: no reader can depend on an earlier one.
SNAPSHOT_TOPICS = tuple(
    kind.topic
    for kind in (
        *(MeritOrder, ReserveCover, ImbalancePrice, MarginalPrice, Regulation),
        *(MatchedSchedule, MeterTotal, IndicativeImbalance, Deliveries, Exposure),
    )
)


async def prune_snapshots(connection: Connection, age: timedelta) -> int:
    """Returns how many revisions were deleted."""
    async with moving_alone(connection):
        deleted = await delete_superseded(connection, SNAPSHOT_TOPICS, datetime.now(UTC) - age)
        await vacuum(connection)
        return deleted


async def prune_kafka(
    settings: Settings, connection: Connection, age: timedelta, outputs: Collection[str]
) -> dict[str, int]:
    """Deletes the old records of those output topics, and the old inputs that PostgreSQL has taken.

    Returns how many offsets each topic lost.
    """
    async with reached(settings) as cluster, started(consumer(settings)) as kafka:
        if binding := await read_binding(connection):
            # Another cluster's records are not those that the positions speak of.
            binding.require((await cluster.layout([])).cluster_id)
        positions, now = await read_positions(connection), await market_time(connection)
        places = await cluster.partitions([*(topic for topic in INPUT_TOPICS if topic != CLOCK), *outputs])
        starts, ends = await cluster.offsets(places, Bound.START, Bound.COMMITTED)
        deleted: dict[str, int] = {}
        for place in places:
            if place.topic in INPUT_TOPICS:
                # An input's timestamp is its time mark, which under the replay clock is not the time of day.
                limit, before = min(ends[place], positions.get(place, 0)), (now or EARLIEST) - age
            else:
                limit, before = ends[place], datetime.now(UTC) - age
            if limit > starts[place] and (keep := await _first_to_keep(kafka, place, before, limit)) > starts[place]:
                await cluster.admin.delete_records({place: RecordsToDelete(keep)})
                deleted[place.topic] = deleted.get(place.topic, 0) + keep - starts[place]
        return deleted


async def _first_to_keep(kafka: AIOKafkaConsumer, place: TopicPartition, before: datetime, limit: int) -> int:
    recent = (await kafka.offsets_for_times({place: max(0, to_ms(before))}))[place]
    return limit if recent is None else min(limit, int(recent.offset))
