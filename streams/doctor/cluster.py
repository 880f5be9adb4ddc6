"""The facts about a Kafka cluster that the checks judge."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.admin import DescribeConfigsRequest

from infra.kafka.revocations import REVOCATIONS
from infra.kafka.topics import ALL_TOPICS
from streams.doctor.brokers import Brokers, Partition

OFFSETS = "__consumer_offsets"
TRANSACTIONS = "__transaction_state"
KAFKAS_TOPICS = (OFFSETS, TRANSACTIONS)
EXAMINED_TOPICS = (*ALL_TOPICS, REVOCATIONS, *KAFKAS_TOPICS)

_TOPIC, _BROKER = 2, 4
_TOPIC_SETTINGS = (
    "cleanup.policy",
    "flush.messages",
    "max.message.bytes",
    "message.timestamp.after.max.ms",
    "message.timestamp.type",
    "min.insync.replicas",
    "retention.bytes",
    "retention.ms",
    "unclean.leader.election.enable",
)
_BROKER_SETTINGS = (
    "offsets.retention.minutes",
    "offsets.topic.replication.factor",
    "transaction.state.log.replication.factor",
)


@dataclass(frozen=True)
class TopicFacts:
    name: str
    partitions: tuple[Partition, ...]
    settings: Mapping[str, str]  # those in effect; none if this account may not read them

    @property
    def replicas(self) -> int:
        return min(len(partition.replicas) for partition in self.partitions)

    def number(self, setting: str) -> int | None:
        return int(self.settings[setting]) if setting in self.settings else None


@dataclass(frozen=True)
class ClusterFacts:
    brokers: frozenset[int]  # those that are up, and those that hold a replica
    topics: tuple[TopicFacts, ...]
    hidden: tuple[str, ...] = ()  # topics that this account may not see, or whose settings it may not read


async def describe_cluster(brokers: Brokers) -> ClusterFacts:
    by_topic: dict[str, list[Partition]] = {}
    for partition in brokers.partitions:
        by_topic.setdefault(partition.topic, []).append(partition)
    settings = await topic_settings(brokers.first, by_topic)
    denied = [topic for topic, code in brokers.topic_errors.items() if code == TopicAuthorizationFailedError.errno]
    return ClusterFacts(
        frozenset(brokers.addresses).union(*(partition.replicas for partition in brokers.partitions)),
        tuple(TopicFacts(name, tuple(partitions), settings.get(name, {})) for name, partitions in by_topic.items()),
        (*denied, *(name for name in by_topic if name not in settings)),
    )


async def topic_settings(connection: AIOKafkaConnection, topics: Collection[str]) -> dict[str, dict[str, str]]:
    return await _settings(connection, _TOPIC, topics, _TOPIC_SETTINGS) if topics else {}


async def broker_settings(node: int, connection: AIOKafkaConnection) -> dict[str, str]:
    """Empty if this account may not read them."""
    return (await _settings(connection, _BROKER, [str(node)], _BROKER_SETTINGS)).get(str(node), {})


async def _settings(
    connection: AIOKafkaConnection, kind: int, names: Iterable[str], wanted: tuple[str, ...]
) -> dict[str, dict[str, str]]:
    answer = await connection.send(DescribeConfigsRequest([(kind, name, wanted) for name in names]))
    return {
        name: {setting: value for setting, value, *_ in entries if value is not None}
        for code, _, _, name, entries in answer.resources
        if not code
    }
