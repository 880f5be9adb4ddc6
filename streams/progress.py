"""Waits until a running platform has dealt with everything written to it so far."""

import asyncio

from aiokafka import TopicPartition

from infra.kafka.clients import consumer, end_offsets, partitions_of, started
from infra.postgres.connection import connected
from infra.postgres.reads.journal import is_quiet
from infra.postgres.writes.lanes import all_published
from infra.postgres.writes.sequencing import read_positions
from infra.settings import Settings
from schemas.topics import INPUT_TOPICS, OUTPUTS


async def until_caught_up(settings: Settings) -> None:
    """Under the replay clock this returns only if a tick has released every record."""
    places = await partitions_of(settings, [*INPUT_TOPICS, *OUTPUTS])
    async with started(consumer(settings, retry_backoff_ms=10)) as kafka:
        await _until_published(settings, await end_offsets(kafka, [p for p in places if p.topic in INPUT_TOPICS]))
        # Kafka confirms a commit a moment before subscribers can read it.
        async with started(consumer(settings, retry_backoff_ms=10, isolation_level="read_uncommitted")) as uncommitted:
            written = await end_offsets(uncommitted, [place for place in places if place.topic in OUTPUTS])
        while any(end < written[place] for place, end in (await end_offsets(kafka, written)).items()):
            await asyncio.sleep(0.02)


async def _until_published(settings: Settings, ends: dict[TopicPartition, int]) -> None:
    async with connected(settings.postgres) as connection:
        while True:
            positions = await read_positions(connection)
            read = all(positions.get(place, 0) >= end for place, end in ends.items())
            if read and await is_quiet(connection) and await all_published(connection):
                return
            await asyncio.sleep(0.05)
