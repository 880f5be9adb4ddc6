"""Reads the input topics, and gives their records out in time-mark order."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from infra.kafka.records import record_of
from infra.metrics import INPUT_LAG
from infra.postgres.guard.clock_jumps import Jump
from infra.steady_clock import steady_ms
from schemas.errors import UserError
from schemas.record import Record
from schemas.topics import CLOCK, TOPIC_RANK

# A partition is paused once this many of its records wait, so memory does not grow with a backlog.
_BUFFERED = 4000


class _Partition:
    def __init__(self, place: TopicPartition, position: int) -> None:
        self.place = place
        self.order = TOPIC_RANK[place.topic], place.partition
        self.records: deque[Record] = deque()
        self.position = position  # the next offset to fetch
        self.end = position  # what must be fetched before the partition can be called empty
        self.paused = False
        self.lag = INPUT_LAG.labels(*place)


class Inputs:
    def __init__(
        self, consumer: AIOKafkaConsumer, positions: Mapping[TopicPartition, int], jumps: Sequence[Jump] = ()
    ) -> None:
        self.latest_mark_ms = 0  # of all that have been fetched but ticks, which the live clock drops
        self._consumer = consumer
        self._jumps = jumps
        self._partitions = {place: _Partition(place, position) for place, position in positions.items()}
        consumer.assign(list(positions))
        for place, position in positions.items():
            consumer.seek(place, position)

    @property
    def places(self) -> list[TopicPartition]:
        return list(self._partitions)

    async def fetch(self, seconds: float) -> None:
        """Wait that long at most for more records."""
        for partition in self._partitions.values():
            if partition.paused != (full := len(partition.records) >= _BUFFERED):
                (self._consumer.pause if full else self._consumer.resume)(partition.place)
                partition.paused = full
        try:
            fetched = await self._consumer.getmany(timeout_ms=int(seconds * 1000))
        except OffsetOutOfRangeError as error:
            (topic, partition), offset = next(iter(error.args[0].items()))
            raise UserError(
                f"Kafka no longer holds the next record to read, at offset {offset} of {topic}/{partition}. "
                f"Have what may be lost sent again, and run `cumpana recover --topic {topic}`"
            ) from None
        for place, records in fetched.items():
            taken = [self._corrected(record_of(record)) for record in records]
            if place.topic != CLOCK:
                self.latest_mark_ms = max(self.latest_mark_ms, *(record.mark_ms for record in taken))
            self._partitions[place].records.extend(taken)
            self._partitions[place].position = records[-1].offset + 1
        for partition in self._partitions.values():
            if partition.position < partition.end:
                # Transaction markers and aborted records move the position and give no record.
                partition.position = await self._consumer.position(partition.place)

    def _corrected(self, record: Record) -> Record:
        for topic, partition, first_offset, last_offset, ahead_ms in self._jumps:
            if (topic, partition) == (record.topic, record.partition) and first_offset <= record.offset <= last_offset:
                record.mark_ms = min(record.mark_ms - ahead_ms, steady_ms())
                break
        return record

    def must_reach(self, ends: Mapping[TopicPartition, int]) -> None:
        for place, end in ends.items():
            partition = self._partitions[place]
            partition.end = end
            partition.lag.set(max(0, end - partition.position) + len(partition.records))

    @property
    def starved(self) -> bool:
        """Whether an earlier record than any at hand may still be fetched."""
        return any(not p.records and p.position < p.end for p in self._partitions.values())

    def drained(self) -> dict[TopicPartition, int]:
        """The position of each partition that has no record waiting. It may be past a transaction's marker."""
        return {place: partition.position for place, partition in self._partitions.items() if not partition.records}

    def waiting(self, topic: str) -> Iterator[Record]:
        return (record for p in self._partitions.values() if p.place.topic == topic for record in p.records)

    def buffered(self, place: TopicPartition) -> Iterator[Record]:
        return iter(self._partitions[place].records)

    def heads(self) -> list[Record]:
        return [partition.records[0] for partition in self._partitions.values() if partition.records]

    def drop(self, head: Record) -> None:
        self._partitions[TopicPartition(head.topic, head.partition)].records.popleft()

    def release(self, up_to_ms: int, most: int) -> list[Record]:
        """The next records marked up to then, stopping where a partition has first to be fetched further."""
        released: list[Record] = []
        ready = [p for p in self._partitions.values() if p.records and p.records[0].mark_ms <= up_to_ms]
        starved = self.starved
        while ready and not starved and len(released) < most:
            first = min(ready, key=lambda p: (p.records[0].mark_ms, p.order))
            released.append(first.records.popleft())
            if not first.records or first.records[0].mark_ms > up_to_ms:
                ready.remove(first)
                starved = not first.records and first.position < first.end
        return released
