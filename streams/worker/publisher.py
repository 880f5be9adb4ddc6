"""Publishes a lane's stored outputs exactly once: each Kafka transaction also records how far they have come."""

import asyncio
from collections import Counter, deque
from contextlib import nullcontext
from datetime import UTC, datetime
from time import monotonic, time
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaProducer, TopicPartition

from infra import metrics
from infra.kafka.clients import reached
from infra.kafka.sending import send_in_batches
from infra.postgres.connection import Fenced
from infra.postgres.guard.holds import hold
from infra.postgres.writes import lanes
from infra.postgres.writes.lanes import LaneState, OutputRow
from schemas.calendar import INTERVAL
from streams.guard.evidence import lacks_outputs
from streams.lanes import PUBLISHED_GROUP, place_of
from streams.outages import fenceable, wait_for
from streams.worker.context import Context

GROUP = PUBLISHED_GROUP
# An open transaction hides later records of its topics from every reader, so none may be long.
_PER_TRANSACTION = 2000
_TRANSACTION_SECONDS = 60


class _Stored(NamedTuple):
    after: int
    rows: list[OutputRow]
    earliest_mark: datetime | None


class _Watched(msgspec.Struct):
    """The fields of an output that the metrics count."""

    status: str = ""
    reason: str | None = None
    topic: str = ""


_WATCHED = msgspec.json.Decoder(_Watched)


class Publisher:
    def __init__(self, lane: int, context: Context, producer: AIOKafkaProducer) -> None:
        self._lane = lane
        self._context = context
        self._producer = producer
        self._place = TopicPartition(*place_of(lane, context.platform.partitions))
        self._live = lane < context.platform.partitions
        self._published = self._noted = self._stored = 0
        # Saves reading back what was just stored. What falls out of it is read from PostgreSQL.
        self._recent: deque[_Stored] = deque(maxlen=16)
        self._more = asyncio.Event()
        metrics.UNPUBLISHED.labels(lane).set_function(lambda: self._stored - self._published)

    async def resume(self, state: LaneState) -> None:
        """Call once the producer has started, which fences the last one and settles its transaction."""
        context = self._context
        async with reached(context.settings) as cluster:
            on_kafka = (await cluster.group_offsets(GROUP, [self._place]))[self._place]
        self._stored, self._noted = state.outputs, state.published
        self._published = max(state.published, on_kafka)
        if on_kafka > (stored := (await lanes.read_lane(context.pool, self._lane)).outputs):
            await hold(context.pool, "database_behind", sign := lacks_outputs(self._lane, on_kafka, stored))
            raise Fenced(sign)
        await lanes.await_standby(context.pool, self._lane)
        await context.orphans.load(context.pool)

    @property
    def busy(self) -> bool:
        return self._published < self._stored

    def add(self, rows: list[OutputRow], earliest_mark: datetime | None) -> None:
        if rows:
            self._recent.append(_Stored(self._stored, rows, earliest_mark))
            self._stored += len(rows)
            self._more.set()

    async def run(self) -> None:
        noted_at = monotonic()
        while True:
            if self.busy:
                with self._context.courtesy.live_work() if self._live else nullcontext():
                    await self._publish_some()
            elif await wait_for(self._more, 0.1 if self._noted < self._published else 60):
                continue
            if self._noted < self._published and monotonic() - noted_at >= 0.1:
                await lanes.note_published(self._context.pool, self._lane, published := self._published)
                self._noted, noted_at = published, monotonic()

    async def _publish_some(self) -> None:
        rows, earliest_mark = self._take_recent()
        if not (count := len(rows)):
            # Fewer may come: superseded and archived outputs leave gaps.
            count = min(_PER_TRANSACTION // 4, self._stored - self._published)
            rows = await lanes.outputs_after(self._context.pool, self._lane, self._published, count)
            if not rows:
                following = await lanes.next_output(self._context.pool, self._lane, self._published)
                count = max(count, min(following - 1, self._stored) - self._published)
        rows = [row for row in rows if not self._context.orphans.is_published(row)]
        with fenceable(f"the producer of lane {self._lane}"):
            async with asyncio.timeout(_TRANSACTION_SECONDS):
                await self._transact(rows, self._published + count)
        self._published += count
        if earliest_mark and self._live and self._context.platform.clock == "live":
            metrics.LATENCY.observe(time() - earliest_mark.timestamp())
        await self._count(rows)

    async def _transact(self, rows: list[OutputRow], reaching: int) -> None:
        producer = self._producer
        await self._context.courtesy.pause(live=self._live)
        await producer.begin_transaction()
        sends = await send_in_batches(producer, ((row.topic, row.key.encode(), row.value) for row in rows))
        noted = producer.send_offsets_to_transaction({self._place: reaching}, GROUP)
        # aiokafka would commit after a failed send, so each is awaited first.
        await asyncio.gather(*sends, noted)
        await producer.commit_transaction()

    def _take_recent(self) -> tuple[list[OutputRow], datetime | None]:
        rows: list[OutputRow] = []
        earliest_mark = None
        for stored in self._recent:
            skip = self._published + len(rows) - stored.after
            if 0 <= skip < len(stored.rows) and len(rows) < _PER_TRANSACTION:
                rows += stored.rows[skip : skip + _PER_TRANSACTION - len(rows)]
                earliest_mark = earliest_mark or stored.earliest_mark
        while self._recent and self._recent[0].after + len(self._recent[0].rows) <= self._published + len(rows):
            self._recent.popleft()
        return rows, earliest_mark

    async def _count(self, rows: list[OutputRow]) -> None:
        for topic, count in Counter(row.topic for row in rows).items():
            metrics.OUTPUTS.labels(topic).inc(count)
        estimated = set()
        for row in rows:
            if row.topic in ("acks", "dead-letters", "imbalance-prices"):
                watched = _WATCHED.decode(row.value)
                if watched.status == "rejected":
                    metrics.REJECTIONS.labels(watched.reason).inc()
                elif watched.status == "estimated":
                    estimated.add(row.at)
                elif row.topic == "dead-letters":
                    metrics.DEAD_LETTERS.labels(watched.topic).inc()
        if estimated:
            live = self._context.platform.clock == "live"
            firsts = await lanes.note_first_estimates(self._context.pool, sorted(estimated), datetime.now(UTC), live)
            for interval, seconds in firsts:
                metrics.LATENESS.observe(seconds)
                self._context.latest_estimate = max(self._context.latest_estimate, (interval + INTERVAL).timestamp())
            metrics.LAST_ESTIMATE.set(self._context.latest_estimate)
