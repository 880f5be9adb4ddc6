"""Questions about the cluster, answered whole or not at all. aiokafka gives some failures as empty answers."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from enum import Enum
from functools import partial
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from aiokafka import TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.offset import OffsetRequest

from infra.kafka.failover import FailoverClient
from infra.kafka.requests import METADATA, NO_ID, OFFSET_FETCH

_T = TypeVar("_T")

_PATIENCE_SECONDS = 15
_GROUP_COORDINATOR = 0
# OFFSET_NOT_AVAILABLE and UNSTABLE_OFFSET_COMMIT, which aiokafka does not know.
_UNDECIDED = (78, 88)


class Topic(NamedTuple):
    id: str  # a topic made again under the same name has another
    replicas: dict[int, list[int]]  # by partition


class Layout(NamedTuple):
    cluster_id: str
    brokers: list[int]  # those that are up
    topics: dict[str, Topic]


class Bound(Enum):
    """A place in a partition's log, as the replica, isolation level and time with which Kafka is asked for it."""

    START = -1, 0, -2
    COMMITTED = -1, 1, -1  # the first record of the oldest open transaction, if there is one
    REPLICATED = -1, 0, -1
    WRITTEN = -2, 0, -1  # with the records that the leader has stamped and its followers have yet to fetch


class Cluster:
    def __init__(self, admin: AIOKafkaAdminClient) -> None:
        self.admin = admin
        self.client: FailoverClient = admin._client

    async def layout(self, topics: Iterable[str] | None = None) -> Layout:
        """With those of the topics that exist; by default, with all."""
        asked: Any = None if topics is None else [(NO_ID, name, {}) for name in topics]
        answer = await self.client.ask_cluster(METADATA(asked, False, False, False, {}))
        found = {}
        for error, name, topic_id, _, partitions, *_ in answer.topics:
            if error != errors.UnknownTopicOrPartitionError.errno:
                _check(error, f"topic {name}")
                found[name] = Topic(topic_id.hex(), {partition[1]: partition[4] for partition in partitions})
        return Layout(answer.cluster_id, [broker[0] for broker in answer.brokers], found)

    async def partitions(self, topics: Collection[str]) -> list[TopicPartition]:
        found = (await self.layout(topics)).topics
        if missing := [name for name in topics if not (name in found and found[name].replicas)]:
            raise errors.UnknownTopicOrPartitionError(f"Kafka has no topic {missing[0]}")
        return sorted(TopicPartition(name, number) for name in topics for number in found[name].replicas)

    async def offsets(self, places: Collection[TopicPartition], *bounds: Bound) -> list[dict[TopicPartition, int]]:
        """Each bound of each partition, read in the order given, from the broker that leads it now."""
        return await self._until_answered(lambda: self._offsets(places, bounds))

    async def group_offsets(
        self, group: str, places: Collection[TopicPartition], *, decided: bool = True
    ) -> dict[TopicPartition, int]:
        """What the group has committed, or -1. With `decided` it waits for any transaction that may change that."""

        async def ask() -> dict[TopicPartition, int]:
            coordinator = await self.client.coordinator_lookup(_GROUP_COORDINATOR, group)
            wanted: Any = [(topic, numbers, {}) for topic, numbers in _by_topic(places).items()]
            answer = await self.client.send(coordinator, OFFSET_FETCH(group, wanted, decided, {}))
            _check(answer.error, f"group {group}")
            found = {}
            for topic, partitions, _ in answer.topics:
                for number, offset, _, _, error, _ in partitions:
                    _check(error, f"group {group}")
                    found[TopicPartition(topic, number)] = offset
            return _whole(found, places)

        return await self._until_answered(ask)

    async def _until_answered(self, ask: Callable[[], Awaitable[_T]]) -> _T:
        give_up_at = monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return await ask()
            except errors.KafkaError as error:
                if not error.retriable or monotonic() > give_up_at:
                    raise
            await asyncio.gather(asyncio.sleep(0.05), self.client.force_metadata_update())

    async def _offsets(
        self, places: Collection[TopicPartition], bounds: Collection[Bound]
    ) -> list[dict[TopicPartition, int]]:
        await asyncio.gather(*map(self.client.add_topic, {place.topic for place in places} - self.client._topics))
        leaders = self._leaders(places)
        # A leader that is cut off from the others goes on answering, and lacks what its successor has taken.
        confirmed = self.client.force_metadata_update() if len(self.client.cluster.brokers()) > 1 else None
        found: list[dict[TopicPartition, int]] = [{} for _ in bounds]

        async def ask(node: int) -> None:
            for bound, offsets in zip(bounds, found, strict=True):
                for place, error, offset in await ask_leader(partial(self.client.send, node), leaders[node], bound):
                    _check(error, f"partition {place.topic}/{place.partition}")
                    offsets[place] = offset

        await asyncio.gather(*map(ask, leaders))
        if confirmed and not (await confirmed and self._leaders(places) == leaders):
            raise errors.StaleMetadata("a partition has another leader")
        return [_whole(offsets, places) for offsets in found]

    def _leaders(self, places: Iterable[TopicPartition]) -> dict[int, list[TopicPartition]]:
        leaders = defaultdict(list)
        for place in places:
            if (node := self.client.cluster.leader_for_partition(place)) in (None, -1):
                raise errors.LeaderNotAvailableError(f"partition {place.topic}/{place.partition} has no leader")
            leaders[node].append(place)
        return leaders


async def ask_leader(
    send: Callable[[OffsetRequest], Awaitable[Any]], places: Iterable[TopicPartition], bound: Bound
) -> list[tuple[TopicPartition, int, int]]:
    """One broker's answer as it comes: each partition, its error code or 0, and its bound."""
    replica, isolation, time = bound.value
    wanted = [(topic, [(number, time) for number in numbers]) for topic, numbers in _by_topic(places).items()]
    topics = (await send(OffsetRequest(replica, isolation, wanted))).topics
    return [(TopicPartition(name, number), error, offset) for name, own in topics for number, error, _, offset in own]


def _check(code: int, about: str) -> None:
    if code:
        raise (errors.CoordinatorLoadInProgressError if code in _UNDECIDED else errors.for_code(code))(about)


def _by_topic(places: Iterable[TopicPartition]) -> dict[str, list[int]]:
    numbers = defaultdict(list)
    for topic, number in places:
        numbers[topic].append(number)
    return numbers


def _whole(found: Mapping[TopicPartition, Any], places: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
    if missing := [place for place in places if place not in found]:
        raise errors.StaleMetadata(f"Kafka's answer leaves out {missing[0].topic}/{missing[0].partition}")
    return dict(found)
