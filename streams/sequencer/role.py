"""`cumpana run sequencer`: stands by until it has the lock, then leads."""

import asyncio
import logging
from contextlib import AsyncExitStack
from functools import partial

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from infra.kafka.clients import consumer, end_offsets, producer, reached, started
from infra.kafka.cluster import Bound, Cluster
from infra.metrics import CLOCK as CLOCK_METRIC
from infra.metrics import HELD, LEADER
from infra.monitoring import monitored
from infra.postgres.connection import QUERY_SECONDS, Connection, connect, until_closed
from infra.postgres.guard.clock_jumps import read_jumps
from infra.postgres.platform import Platform
from infra.postgres.writes import sequencing
from infra.settings import Settings
from schemas.topics import CLOCK, INPUT_TOPICS, METER_READINGS
from streams.doctor.open_transactions import watch_open_transactions
from streams.guard.watch import Guard
from streams.outages import despite_outages, together
from streams.sequencer import soundings
from streams.sequencer.clock_watch import ClockWatch
from streams.sequencer.clocks import LiveClock, ReplayClock
from streams.sequencer.ends import Ends
from streams.sequencer.inputs import Inputs
from streams.sequencer.leader import Leader
from streams.sequencer.writer import JournalWriter
from streams.stored_register import StoredRegister

METRICS_PORT = 9401
_SEQUENCED_TOPICS = [topic for topic in INPUT_TOPICS if topic != METER_READINGS]

log = logging.getLogger(__name__)


async def run_sequencer(settings: Settings) -> None:
    role = _Sequencer(settings)
    async with monitored(settings.metrics, METRICS_PORT, role.not_ready):
        sequencing_on = despite_outages("sequencer", partial(role.guard.keep, role.serve))
        await together(sequencing_on, watch_open_transactions(settings))


class _Sequencer:
    def __init__(self, settings: Settings) -> None:
        self.guard = Guard(settings, _SEQUENCED_TOPICS)
        self._settings = settings
        self._standing_by = False
        self._leader: Leader | None = None
        HELD.labels("clock").set_function(lambda: bool(self._leader and self._leader.clock_is_stopped))

    def not_ready(self) -> str | None:
        if self._leader:
            return self._leader.held_up()
        return None if self._standing_by else self.guard.not_ready or "waiting for Kafka and PostgreSQL"

    async def serve(self, platform: Platform) -> None:
        settings = self._settings
        # A standby keeps its clients open, so that it can lead at once.
        async with (
            started(producer(settings)) as writing,
            started(consumer(settings, auto_offset_reset="none")) as reader,
            reached(settings) as cluster,
        ):
            places = await cluster.partitions(_SEQUENCED_TOPICS)
            # So that no takeover or deadline waits for the clients to learn of the topics.
            await asyncio.gather(end_offsets(reader, places), cluster.offsets(places, Bound.START))
            connection = await connect(settings.postgres, QUERY_SECONDS)
            try:
                while not await sequencing.try_to_lead(connection):
                    self._standing_by = True
                    await asyncio.sleep(0.25)
                await together(self._lead(connection, platform, writing, reader, cluster), until_closed(connection))
            finally:
                # Before the Kafka clients, which may be slow to close: this frees the lock for a standby.
                connection.terminate()
                self._step_down()

    async def _lead(
        self,
        connection: Connection,
        platform: Platform,
        writing: AIOKafkaProducer,
        reader: AIOKafkaConsumer,
        cluster: Cluster,
    ) -> None:
        settings, live = self._settings, platform.clock == "live"
        places = await cluster.partitions(_SEQUENCED_TOPICS)
        resumed = await sequencing.resume(connection)
        history = await StoredRegister().load(connection)
        writer = JournalWriter(connection, writing, platform, history, resumed)
        [earliest] = await cluster.offsets(places, Bound.START)
        inputs = Inputs(reader, _starting_offsets(earliest, resumed.positions, live), await read_jumps(connection))
        async with AsyncExitStack() as clients:
            if live:
                # Starting it aborts any sounding that the last leader left open.
                sounding = producer(settings, transactional_id=soundings.PRODUCER_ID, transaction_timeout_ms=20_000)
                await clients.enter_async_context(started(sounding))
                watch = ClockWatch(connection, sounding, inputs, settings.clock_tolerance_ms)
                leader = Leader(inputs, Ends(cluster), writer, LiveClock(writing, settings.clock_margin_ms), watch)
            else:
                leader = Leader(inputs, Ends(cluster), writer, ReplayClock())
            await connection.add_listener(sequencing.FOLLOW_UPS_CHANNEL, lambda *_: leader.follow_ups.set())
            self._leader = leader
            LEADER.set(1)
            log.info("leading", extra={"clock": platform.clock, "seq": writer.state.seq})
            await together(leader.run(), _until_repartitioned(cluster, places))

    def _step_down(self) -> None:
        self._standing_by, self._leader = False, None
        LEADER.set(0)
        CLOCK_METRIC.set(0)


async def _until_repartitioned(cluster: Cluster, places: list[TopicPartition]) -> None:
    while await cluster.partitions(_SEQUENCED_TOPICS) == places:
        await asyncio.sleep(30)
    raise ConnectionError("an input topic has new partitions")


def _starting_offsets(
    earliest: dict[TopicPartition, int], stored: dict[tuple[str, int], int], live: bool
) -> dict[TopicPartition, int]:
    # Beats expire; no other record may be skipped.
    return {
        place: max(earliest[place], stored.get(place, 0))
        if live and place.topic == CLOCK
        else stored.get(place, earliest[place])
        for place in sorted(earliest)
    }
