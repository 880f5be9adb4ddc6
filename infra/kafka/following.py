"""Reads topics: as a subscriber should, which is committed records only, or between given offsets."""

from collections.abc import AsyncGenerator, Mapping

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from infra.kafka.clients import consumer, partitions_of, started
from infra.settings import Settings


async def follow(
    settings: Settings, topics: list[str], *, from_start: bool = True, to_end: bool = False
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """Batches of records, some empty: for ever, or with `to_end` as far as the topics reach now."""
    places = await partitions_of(settings, topics)
    async with started(consumer(settings)) as kafka:
        kafka.assign(places)
        ends = await kafka.end_offsets(places)
        for place, offset in (await kafka.beginning_offsets(places) if from_start else ends).items():
            kafka.seek(place, offset)
        while True:
            if to_end and all([await kafka.position(place) >= end for place, end in ends.items()]):
                return
            fetched = await kafka.getmany(timeout_ms=100)
            yield [record for records in fetched.values() for record in records]


async def read_between(
    kafka: AIOKafkaConsumer, starts: Mapping[TopicPartition, int], ends: Mapping[TopicPartition, int], **fetching: int
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """Runs of one partition's records, until every assigned partition has reached its end. Later ones may come too."""
    for place, start in starts.items():
        kafka.seek(place, start)
    while any([await kafka.position(place) < end for place, end in ends.items()]):
        for records in (await kafka.getmany(**fetching)).values():
            yield records
