"""`cumpana run worker`: a Faust app. Faust shares the partitions among the workers, and its agent feeds their parts."""

import asyncio
import logging
import sys
import tempfile
from functools import partial
from typing import Any

import faust
import msgspec
from faust.types import TP, StreamT
from mode import CrashingSupervisor

from infra.kafka.topics import BULK_JOURNAL, LIVE_JOURNAL
from infra.monitoring import monitored
from infra.postgres.connection import open_pool
from infra.postgres.platform import Platform
from infra.settings import Settings
from schemas.topics import METER_READINGS
from streams.guard.watch import Guard
from streams.lanes import decode_delivery, lane_at
from streams.outages import despite_outages, together
from streams.worker.context import Context
from streams.worker.faust_transport import SESSION_SECONDS, Fetch, Steering, fetch_of, transport
from streams.worker.lane import Lane
from streams.worker.meters import MeterIntake

METRICS_PORT = 9402
GROUP = "cumpana-workers"

log = logging.getLogger(__name__)


async def run_worker(settings: Settings) -> None:
    # Faust fetches in a thread, which by default waits 5 ms for the interpreter at each step.
    sys.setswitchinterval(0.001)
    worker = _Worker(settings)
    async with monitored(settings.metrics, METRICS_PORT, worker.not_ready):
        await together(
            despite_outages("worker", partial(worker.guard.keep, worker.work)),
            despite_outages("worker", worker.consume),
        )


class _Worker:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._steering = Steering(settings, self._is_full)
        self._parts: dict[TP, Lane | MeterIntake] = {}
        self._running: dict[TP, asyncio.Task[None]] = {}
        self._places: set[TP] | None = None  # its share, once it has joined the group
        self._context: Context | None = None  # while it may work
        self._admitted = asyncio.Event()
        self._failure: BaseException | None = None
        self.guard = Guard(settings, [METER_READINGS])

    def not_ready(self) -> str | None:
        if self._places is None or self._context is None:
            return self.guard.not_ready or "waiting for its share of the partitions"
        waiting = [f"{place.topic}/{place.partition}" for place, part in self._parts.items() if not part.ready]
        return f"waiting for Kafka or PostgreSQL on {', '.join(waiting)}" if waiting else None

    async def work(self, platform: Platform) -> None:
        """It remembers nothing from one call to the next, since the database may be another server's by then."""
        pool = await open_pool(self._settings.postgres, min(20, 3 * platform.partitions + 2))
        self._context, self._failure = Context(self._settings, platform, pool), None
        self._admitted.set()
        try:
            self._run_parts()
            while not self._failure:
                await asyncio.sleep(0.1)
            raise self._failure
        finally:
            self._context, stopping = None, list(self._running.values())
            self._run_parts()
            pool.terminate()
            await asyncio.gather(*stopping, return_exceptions=True)

    async def consume(self) -> None:
        """Not before its database has been found to be this Kafka's, or it would take partitions from the others."""
        await self._admitted.wait()
        with tempfile.TemporaryDirectory(prefix="cumpana-faust-") as folder:
            app = self._faust_app(folder)
            try:
                await app.start()
                while not app.crashed:
                    await asyncio.sleep(0.1)
                raise ConnectionError(f"Faust stopped: {app.crash_reason!r}")
            finally:
                self._places = None
                self._run_parts()
                await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=5)

    def _faust_app(self, folder: str) -> faust.App:
        app = faust.App(
            GROUP,
            broker=[f"kafka://{server}" for server in self._settings.kafka.split(",")],
            datadir=folder,
            loop=asyncio.get_running_loop(),
            agent_supervisor=CrashingSupervisor,
            broker_session_timeout=SESSION_SECONDS,
            key_serializer="raw",
            value_serializer="raw",
            stream_buffer_maxsize=10_000,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        # Each lane has a transactional producer of its own.
        app.boot_strategy.enable_kafka_producer = False
        app.transport = transport(app, self._steering)

        async def feed_parts(stream: StreamT[Any]) -> None:
            async for event in stream.events():
                self._deliver(event.message.tp, fetch_of(event))

        app.agent(app.topic(LIVE_JOURNAL, BULK_JOURNAL, METER_READINGS, acks=False), name="feed_parts")(feed_parts)

        async def assigned(sender: object, /, *signalled: Any, **_: object) -> None:
            self._places = set(signalled[0])
            self._run_parts()
            log.info("assigned", extra={"partitions": sorted(f"{topic}/{number}" for topic, number in self._places)})

        app.on_partitions_assigned.connect(assigned)
        return app

    def _run_parts(self) -> None:
        """Parts run on through a rebalance: the fences in Kafka and PostgreSQL settle any overlap with a new owner."""
        context, places = self._context, self._places or set()
        for place in self._parts.keys() - (places if context else ()):
            del self._parts[place]
            self._running.pop(place).cancel()
        if context is None:
            return
        for place in places - self._parts.keys():
            part: Lane | MeterIntake
            if place.topic == METER_READINGS:
                part = MeterIntake(place.partition, context, partial(self._steering.rewinds.__setitem__, place))
            else:
                part = Lane(lane_at(place.topic, place.partition, context.platform.partitions), context)
            self._parts[place] = part
            self._running[place] = asyncio.create_task(part.run())
            self._running[place].add_done_callback(self._ended)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            self._failure = task.exception()

    def _deliver(self, place: TP, fetch: Fetch) -> None:
        part = self._parts.get(place)
        if isinstance(part, MeterIntake):
            part.deliver(fetch)
        elif part:
            for record in fetch.records:
                try:
                    part.deliver(decode_delivery(record.value or b""))
                except msgspec.DecodeError:
                    log.warning("ignored a foreign record", extra={"topic": place.topic, "offset": record.offset})

    def _is_full(self, place: TP) -> bool:
        part = self._parts.get(place)
        return isinstance(part, MeterIntake) and part.full
