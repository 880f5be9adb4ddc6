"""`cumpana run sequencer`: stands by until it has the lock, then leads."""

import asyncio
import logging
from time import monotonic

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from infra.kafka.clients import consumer, end_offsets, partitions_of, producer, started
from infra.metrics import CLOCK as CLOCK_METRIC
from infra.metrics import LEADER
from infra.monitoring import monitored
from infra.postgres import sequencing
from infra.postgres.connection import Connection, connect
from infra.postgres.platform import Platform
from infra.settings import Settings
from schemas.topics import CLOCK, INPUT_TOPICS, METER_READINGS
from streams.outages import despite_outages, together
from streams.prepare import prepare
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
        await despite_outages("sequencer", role.serve)


class _Sequencer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._standing_by = False
        self._leader: Leader | None = None

    def not_ready(self) -> str | None:
        if self._leader and monotonic() - self._leader.turned_at > 10:
            return "nothing has been sequenced for 10 seconds"
        return None if self._leader or self._standing_by else "waiting for Kafka and PostgreSQL"

    async def serve(self) -> None:
        settings = self._settings
        platform = await prepare(settings)
        # A standby keeps its clients open, so that it can lead at once.
        async with (
            started(producer(settings)) as writing,
            started(consumer(settings, auto_offset_reset="none")) as reader,
            started(consumer(settings)) as committed,
            started(consumer(settings, isolation_level="read_uncommitted")) as written,
        ):
            places = await partitions_of(settings, _SEQUENCED_TOPICS)
            # So that no takeover or deadline waits for the clients to learn of the topics.
            await asyncio.gather(*(end_offsets(client, places) for client in (reader, committed, written)))
            connection = await connect(settings.postgres)
            try:
                while not await sequencing.try_to_lead(connection):
                    self._standing_by = True
                    await asyncio.sleep(0.25)
                await self._lead(connection, platform, writing, reader, Ends(committed, written))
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
        ends: Ends,
    ) -> None:
        settings = self._settings
        places = await partitions_of(settings, _SEQUENCED_TOPICS)
        resumed = await sequencing.resume(connection)
        history = await StoredRegister().load(connection)
        writer = JournalWriter(connection, writing, platform, history, resumed)
        live = platform.clock == "live"
        inputs = Inputs(reader, await _starting_offsets(reader, places, resumed.positions, live))
        clock = LiveClock(writing, settings.clock_margin_ms) if live else ReplayClock()
        leader = self._leader = Leader(inputs, ends, writer, clock)
        await connection.add_listener(sequencing.FOLLOW_UPS_CHANNEL, lambda *_: leader.follow_ups.set())
        LEADER.set(1)
        log.info("leading", extra={"clock": platform.clock, "seq": writer.state.seq})
        await together(leader.run(), self._until_repartitioned(places), _until_closed(connection))

    def _step_down(self) -> None:
        self._standing_by, self._leader = False, None
        LEADER.set(0)
        CLOCK_METRIC.set(0)

    async def _until_repartitioned(self, places: list[TopicPartition]) -> None:
        while await partitions_of(self._settings, _SEQUENCED_TOPICS) == places:
            await asyncio.sleep(30)
        raise ConnectionError("an input topic has new partitions")


async def _until_closed(connection: Connection) -> None:
    """A leader that is stuck on Kafka learns here that it has lost the lock."""
    while not connection.is_closed():
        await asyncio.sleep(0.25)
    raise ConnectionError("PostgreSQL ended the leader's session")


async def _starting_offsets(
    offsets: AIOKafkaConsumer, places: list[TopicPartition], stored: dict[tuple[str, int], int], live: bool
) -> dict[TopicPartition, int]:
    earliest = await offsets.beginning_offsets(places)
    # Beats expire; no other record may be skipped.
    return {
        place: max(earliest[place], stored.get(place, 0))
        if live and place.topic == CLOCK
        else stored.get(place, earliest[place])
        for place in places
    }
