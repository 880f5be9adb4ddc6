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
from infra.settings import Settings
from schemas.topics import METER_READINGS
from streams.lanes import decode_delivery, lane_at
from streams.outages import despite_outages
from streams.prepare import prepare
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
        await despite_outages("worker", worker.serve)


class _Worker:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._steering = Steering(settings, self._is_full)
        self._parts: dict[TP, Lane | MeterIntake] = {}
        self._running: dict[TP, asyncio.Task[None]] = {}
        self._joined = False
        self._failure: BaseException | None = None

    def not_ready(self) -> str | None:
        if not self._joined:
            return "waiting for its share of the partitions"
        waiting = [f"{place.topic}/{place.partition}" for place, part in self._parts.items() if not part.ready]
        return f"waiting for Kafka or PostgreSQL on {', '.join(waiting)}" if waiting else None

    async def serve(self) -> None:
        platform = await prepare(self._settings)
        pool = await open_pool(self._settings.postgres, min(20, 3 * platform.partitions + 2))
        with tempfile.TemporaryDirectory(prefix="cumpana-faust-") as folder:
            app = self._faust_app(Context(self._settings, platform, pool), folder)
            try:
                await app.start()
                while not (self._failure or app.crashed):
                    await asyncio.sleep(0.1)
                raise self._failure or ConnectionError(f"Faust stopped: {app.crash_reason!r}")
            finally:
                self._joined = False
                stopping = list(self._running.values())
                self._keep_only(set())
                await asyncio.gather(*stopping, return_exceptions=True)
                await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=5)
                pool.terminate()

    def _faust_app(self, context: Context, folder: str) -> faust.App:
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
            self._assign(signalled[0], context)

        app.on_partitions_assigned.connect(assigned)
        return app

    def _assign(self, places: set[TP], context: Context) -> None:
        """Parts run on through a rebalance: the fences in Kafka and PostgreSQL settle any overlap with a new owner."""
        self._keep_only(places)
        for place in places - self._parts.keys():
            part: Lane | MeterIntake
            if place.topic == METER_READINGS:
                part = MeterIntake(place.partition, context, partial(self._steering.rewinds.__setitem__, place))
            else:
                part = Lane(lane_at(place.topic, place.partition, context.platform.partitions), context)
            self._parts[place] = part
            self._running[place] = asyncio.create_task(part.run())
            self._running[place].add_done_callback(self._ended)
        self._joined = True
        log.info("assigned", extra={"partitions": sorted(f"{place.topic}/{place.partition}" for place in places)})

    def _keep_only(self, places: set[TP]) -> None:
        for place in self._parts.keys() - places:
            del self._parts[place]
            self._running.pop(place).cancel()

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
