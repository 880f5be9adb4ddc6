"""One partition of meter readings in the worker that has it: stores them with its position, exactly once."""

import asyncio
from collections.abc import Callable
from time import time_ns

from aiokafka import TopicPartition

from handlers.accounts.metering.intake import batch_readings
from infra.kafka.clients import reached
from infra.kafka.cluster import Bound
from infra.kafka.records import record_of
from infra.metrics import INPUT_LAG, READINGS
from infra.postgres.connection import Fenced
from infra.postgres.writes import handing_on
from infra.postgres.writes.sequencing import read_positions
from schemas.codec import encode
from schemas.errors import UserError
from schemas.record import Record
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
        self._last_mark_ms = 0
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
            if fetch.since > position or fetch.end < position:
                # Faust drops events in a rebalance, and starts a new partition at its end.
                self._rewind(position)
                # If Kafka has lost the records, no rewind will bring them.
                position = await self._stored_position()
            elif fetch.until > position:
                await self._store(fetch, position)
                position = fetch.until
            INPUT_LAG.labels(METER_READINGS, self._partition).set(max(0, fetch.end - position))

    async def _stored_position(self) -> int:
        pool, place = self._context.pool, TopicPartition(METER_READINGS, self._partition)
        # Before the end is read, since another worker may be moving it.
        stored = (await read_positions(pool)).get(place, 0)
        async with reached(self._context.settings) as cluster:
            starts, ends = await cluster.offsets([place], Bound.START, Bound.WRITTEN)
        position = await handing_on.reading_position(pool, place.topic, place.partition, starts[place])
        if position < starts[place] or stored > ends[place]:
            first, last = (position, starts[place]) if position < starts[place] else (ends[place], stored)
            raise UserError(
                f"Kafka no longer holds offsets {first} to {last - 1} of {METER_READINGS}, partition "
                f"{self._partition}. Have what may be lost sent again, and run `cumpana recover --topic {place.topic}`"
            )
        return position

    def _keep_marks_sound(self, records: list[Record]) -> None:
        """A correction must count as later than what it corrects, whatever a broker's clock has done in between."""
        now_ms = time_ns() // 1_000_000
        for record in records:
            if record.mark_ms > now_ms + self._context.settings.clock_tolerance_ms:
                record.mark_ms = now_ms
            record.mark_ms = self._last_mark_ms = max(record.mark_ms, self._last_mark_ms)

    async def _store(self, fetch: Fetch, position: int) -> None:
        await self._context.courtesy.pause(live=False)
        records = [record_of(record) for record in fetch.records if record.offset >= position]
        if self._context.platform.clock == "live":
            self._keep_marks_sound(records)
        batches = [(follow_up.mark, encode(follow_up)) for follow_up in batch_readings(records)]
        pool = self._context.pool
        if not await handing_on.store_readings(pool, METER_READINGS, self._partition, position, fetch.until, batches):
            raise Fenced(f"another worker has read partition {self._partition} of {METER_READINGS}")
        READINGS.inc(len(records))
