"""Waits until a running platform has dealt with everything written to it so far."""

import asyncio

from infra.kafka.clients import consumer, partitions_of, started
from infra.postgres.connection import connected
from infra.postgres.journal import is_quiet
from infra.postgres.lanes import all_published
from infra.postgres.sequencing import read_positions
from infra.settings import Settings
from schemas.topics import INPUT_TOPICS


async def until_caught_up(settings: Settings) -> None:
    """Under the replay clock this returns only if a tick has released every record."""
    async with started(consumer(settings)) as kafka:
        ends = await kafka.end_offsets(await partitions_of(settings, INPUT_TOPICS))
    async with connected(settings.postgres) as connection:
        while True:
            positions = await read_positions(connection)
            read = all(positions.get(place, 0) >= end for place, end in ends.items())
            if read and await is_quiet(connection) and await all_published(connection):
                return
            await asyncio.sleep(0.05)
