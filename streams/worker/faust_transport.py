"""Faust's transport, changed to give one event for each fetched batch, read committed, from positions that we choose.

Faust spends about 100 µs on an event, which caps an agent near 10,000 records a second. Only this module touches the
private parts of Faust and aiokafka; tests/streams/worker/test_faust_transport.py fails if a new version moves them.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, AppT, ConsumerMessage, EventT

from infra.kafka.clients import consumer
from infra.settings import Settings
from schemas.topics import METER_READINGS

SESSION_SECONDS = 6


class Fetch(NamedTuple):
    """Every committed record of a partition from offset `since` up to `until`."""

    since: int
    until: int
    end: int  # where the partition ends
    records: list[ConsumerRecord]


@dataclass
class Steering:
    """How the worker steers the consumer, which runs in another thread."""

    settings: Settings
    is_full: Callable[[TP], bool]
    rewinds: dict[TP, int] = field(default_factory=dict)


def fetch_of(event: EventT[Any]) -> Fetch:
    headers: Any = event.message.headers
    fetch: Fetch = headers["fetch"]
    return fetch


def transport(app: AppT, steering: Steering) -> driver.Transport:
    class Thread(driver.AIOKafkaConsumerThread):
        _reported_at = 0.0

        def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
            return consumer(
                steering.settings,
                group_id=app.conf.id,
                partition_assignment_strategy=[RoundRobinPartitionAssignor],
                auto_offset_reset="latest",
                session_timeout_ms=SESSION_SECONDS * 1000,
                rebalance_timeout_ms=SESSION_SECONDS * 1000,
                heartbeat_interval_ms=500,
                max_poll_records=3000,
            )

        async def seek_to_committed(self) -> dict[TP, int]:
            """The positions are in PostgreSQL, and each part asks for its own."""
            return {}

        async def _fetch_records(
            self, consumer: Any, active_partitions: set[TP], timeout: float | None = None, max_records: Any = None
        ) -> Any:
            assigned = active_partitions & consumer.assignment()
            for place in assigned & steering.rewinds.keys():
                consumer.seek(place, steering.rewinds.pop(place))
            before = _positions(consumer, assigned)
            wanted = {place for place in assigned if not steering.is_full(place)}
            # No set at all would mean every partition.
            wait = 0.1 if wanted == assigned else 0.005
            fetched = await super()._fetch_records(consumer, wanted or {_NOWHERE}, wait, max_records)
            # Once a second an empty fetch says where each meter partition stands, so that a lost one is noticed.
            reporting = monotonic() - self._reported_at > 1
            if reporting:
                self._reported_at = monotonic()
            events = {}
            for place, (run, until) in _positions(consumer, assigned).items():
                records = fetched.get(place, [])
                since = records[0].offset if records else until
                # The fetch may have waited through a jump, and what was jumped over has not been read.
                if place in before and before[place].run is run:
                    since = before[place].offset
                if records or (place.topic == METER_READINGS and (reporting or until != since)):
                    events[place] = [Fetch(since, until, consumer.highwater(place) or until, records)]
            return events

    class Consumer(driver.Consumer):
        # Faust drops an event whose offset is below the last, which would undo a rewind.
        _event_numbers = itertools.count()

        def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
            return Thread(self, loop=self.loop, beacon=self.beacon)

        def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
            number, generation = next(self._event_numbers), self.app.consumer_generation_id
            # The headers are the one part of a message that Faust passes on without decoding it.
            headers = {"fetch": record}
            return ConsumerMessage(*tp, number, 0.0, 0, headers, None, None, None, 0, 0, tp, generation_id=generation)

        def verify_event_path(self, now: float, tp: TP) -> None:
            """Faust would warn that no offset is ever committed."""

    built = driver.Transport(app.conf.broker, app, loop=app.loop)
    built.Consumer = Consumer  # type: ignore[misc]
    return built


_NOWHERE = TP("", 0)


class _Position(NamedTuple):
    # Replaced when aiokafka jumps to the partition's end: in a rebalance, or when the offset is out of range.
    run: object
    offset: int


def _positions(consumer: Any, places: set[TP]) -> dict[TP, _Position]:
    assignment = consumer._subscription.subscription and consumer._subscription.subscription.assignment
    states = {place: assignment.state_value(place) for place in places} if assignment else {}
    return {
        place: _Position(state._position_fut, state.position)
        for place, state in states.items()
        if state and state.has_valid_position
    }
