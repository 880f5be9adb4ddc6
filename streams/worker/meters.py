"""One partition of meter readings in the worker that has it: stores them with its position, exactly once."""

import asyncio
from collections.abc import Callable

from aiokafka import TopicPartition

from handlers.metering.intake import batch_readings
from infra.kafka.clients import consumer, started
from infra.kafka.records import record_of
from infra.metrics import INPUT_LAG, READINGS
from infra.postgres import handing_on
from infra.postgres.connection import Fenced
from schemas.codec import encode
from schemas.errors import UserError
from schemas.topics import METER_READINGS
from streams.outages import despite_outages
from streams.worker.context import Context
from streams.worker.faust_transport import Fetch


class MeterIntake:
    def __init__(self, partition: int, context: Context, rewind: Callable[[int], None]) -> None:
        self.ready = False
        self._partition = partition
        self._context = context
        self._rewind = rewind
        self._fetches: asyncio.Queue[Fetch] = asyncio.Queue()

    @property
    def full(self) -> bool:
        return self._fetches.qsize() >= 2

    def deliver(self, fetch: Fetch) -> None:
        self._fetches.put_nowait(fetch)

    async def run(self) -> None:
        try:
            await despite_outages(f"meter readings {self._partition}", self._serve)
        finally:
            INPUT_LAG.labels(METER_READINGS, self._partition).set(0)

    async def _serve(self) -> None:
        self.ready = False
        position = await self._stored_position()
        self._rewind(position)
        self.ready = True
        while True:
            fetch = await self._fetches.get()
            if fetch.since > position:
                # Faust drops events in a rebalance, and starts a new partition at its end.
                self._rewind(position)
                # If Kafka has deleted the records, no rewind will bring them.
                position = await self._stored_position()
            elif fetch.until > position:
                await self._store(fetch, position)
                position = fetch.until
            INPUT_LAG.labels(METER_READINGS, self._partition).set(max(0, fetch.end - position))

    async def _stored_position(self) -> int:
        place = TopicPartition(METER_READINGS, self._partition)
        async with started(consumer(self._context.settings)) as kafka:
            earliest = (await kafka.beginning_offsets([place]))[place]
        position = await handing_on.reading_position(self._context.pool, place.topic, place.partition, earliest)
        if position < earliest:
            raise UserError(
                f"Kafka no longer holds offsets {position} to {earliest - 1} of {METER_READINGS}, partition "
                f"{self._partition}. Readings may have been lost: see docs/operations.md before going on"
            )
        return position

    async def _store(self, fetch: Fetch, position: int) -> None:
        await self._context.courtesy.pause(live=False)
        records = [record_of(record) for record in fetch.records if record.offset >= position]
        batches = [(follow_up.mark, encode(follow_up)) for follow_up in batch_readings(records)]
        pool = self._context.pool
        if not await handing_on.store_readings(pool, METER_READINGS, self._partition, position, fetch.until, batches):
            raise Fenced(f"another worker has read partition {self._partition} of {METER_READINGS}")
        READINGS.inc(len(records))
