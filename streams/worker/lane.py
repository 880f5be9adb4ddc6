"""One lane in the worker that has it: applies its entries, stores the results, and publishes them."""

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import datetime
from math import inf
from time import monotonic

from infra import metrics
from infra.kafka.clients import producer, started
from infra.postgres.connection import Fenced
from infra.postgres.reads.journal import lane_lag_seconds, lane_rows
from infra.postgres.reads.tenures import begin_tenure
from infra.postgres.writes import lanes
from infra.postgres.writes.lanes import Results
from schemas.codec import decode_entry
from streams.lanes import Delivery, lane_producer_id
from streams.legacies import Legacies
from streams.outages import despite_outages, together, wait_for
from streams.release import release
from streams.worker.context import Context
from streams.worker.publisher import Publisher
from streams.worker.runner import Runner
from streams.worker.shelf import Shelf
from streams.worker.takeover import owed_snapshots, resume_returned, retry_halted
from streams.worker.tasks import run_tasks

_SWEEP_SECONDS = 1
# Bulky snapshots go out as soon as the prices have, or this long after them if the lane never rests.
# Under the live clock they also keep this far apart, so that a burst of orders does not write each merit order anew.
_BULKY_DELAY_SECONDS = 0.5


class Lane:
    def __init__(self, number: int, context: Context) -> None:
        self.ready = False
        self._number = number
        self._context = context
        self._live = number < context.platform.partitions
        self._batch_rows = 2000 if self._live else 300
        self._deliveries: deque[Delivery] = deque(maxlen=64)
        self._delivered = asyncio.Event()
        self._asked = asyncio.Event()
        self._must_look = True

    def deliver(self, delivery: Delivery) -> None:
        self._deliveries.append(delivery)
        self._delivered.set()

    async def run(self) -> None:
        try:
            await despite_outages(f"lane {self._number}", self._serve)
        finally:
            for gauge in (metrics.LANE_LAG, metrics.UNPUBLISHED, metrics.OPEN_BOOKS, metrics.HALTED_BOOKS):
                with suppress(KeyError):
                    gauge.remove(self._number)

    async def _serve(self) -> None:
        context = self._context
        # Started before anything is read, so that the lane's last owner can publish no more.
        async with started(producer(context.settings, transactional_id=lane_producer_id(self._number))) as kafka:
            await begin_tenure(context.pool, self._number, release())
            state = await lanes.read_lane(context.pool, self._number)
            publisher = Publisher(self._number, context, kafka)
            await publisher.resume(state)
            self.ready = True
            try:
                await together(
                    self._apply(state, publisher), publisher.run(), run_tasks(self._number, context, self._asked)
                )
            finally:
                self.ready = False

    async def _apply(self, state: lanes.LaneState, publisher: Publisher) -> None:
        context = self._context

        async def store(
            results: Results, position: int, earliest_mark: datetime | None = None, rows: Sequence[bytes] = ()
        ) -> None:
            nonlocal state
            results.outputs = await context.orphans.renumbered(context.pool, results.outputs)
            state = await lanes.commit(context.pool, self._number, state, position, results, rows)
            publisher.add(results.outputs, earliest_mark)
            if results.tasks:
                self._asked.set()

        legacies = await Legacies.read(context.pool)
        if legacies.tenures[self._number][-1].number != state.tenure:
            raise Fenced(f"a worker of another release has taken lane {self._number}")
        runner = Runner(self._number, context, await lanes.halted_books(context.pool, self._number), legacies)
        if runner.halted:
            await store(await retry_halted(runner, state), state.position)
        if state.owing:
            await store(await owed_snapshots(runner, state), state.position)
        # What was delivered before may be what the journal refused.
        self._deliveries.clear()
        shelf = Shelf(self._number, runner)
        self._must_look, bulky_due, rested_at = True, inf, 0.0
        while True:
            returning = await resume_returned(runner, state, store)
            if rows := await self._next_rows(state.position):
                with context.courtesy.live_work() if self._live else nullcontext():
                    entries = [decode_entry(row) for row in rows]
                    results = await shelf.apply(entries, [len(row) for row in rows], state.position)
                    await store(results, entries[-1].seq, entries[0].mark, rows)
                bulky_due = min(bulky_due, monotonic() + _BULKY_DELAY_SECONDS) if state.owing else inf
            if state.owing and (monotonic() > bulky_due or not (rows or publisher.busy or monotonic() < rested_at)):
                await store(await shelf.bulky_snapshots(), state.position)
                if not state.owing:
                    bulky_due = inf
                    rested_at = monotonic() + _BULKY_DELAY_SECONDS * (context.platform.clock == "live")
            elif state.owing and not rows:
                await wait_for(self._delivered, 0.01)
            elif not (rows or returning):
                # The sweep finds rows whose delivery was lost.
                self._must_look = not await wait_for(self._delivered, _SWEEP_SECONDS)

    async def _next_rows(self, position: int) -> list[bytes]:
        rows = self._delivered_rows(position)
        if not rows and (self._must_look or self._deliveries):
            # Each was committed before it was sent, so PostgreSQL has them all.
            self._deliveries.clear()
            rows = await lane_rows(self._context.pool, self._number, position, self._batch_rows)
            self._must_look = len(rows) == self._batch_rows
            lag = await lane_lag_seconds(self._context.pool, self._number) if self._must_look else 0
            metrics.LANE_LAG.labels(self._number).set(lag)
        return rows

    def _delivered_rows(self, position: int) -> list[bytes]:
        """The delivered rows that follow the position with no gap."""
        rows: list[bytes] = []
        while self._deliveries and len(rows) < self._batch_rows:
            delivery = self._deliveries[0]
            if delivery.last > position:
                if delivery.after != position or not delivery.rows:
                    break
                rows += delivery.rows
                position = delivery.last
            self._deliveries.popleft()
        return rows
