"""Judges the brokers, and the state that the cluster is in now. None of this stops a start."""

from collections.abc import Iterator, Mapping

from infra.kafka.topics import ALL_TOPICS
from streams.doctor.cluster import OFFSETS, TRANSACTIONS, ClusterFacts
from streams.doctor.findings import Remark

_YEAR_MINUTES = 365 * 24 * 60
_REPLICAS_TO_BE = {
    OFFSETS: "offsets.topic.replication.factor",
    TRANSACTIONS: "transaction.state.log.replication.factor",
}

BrokerSettings = Mapping[int, Mapping[str, str]]  # of each broker that answered


def judge_reach(cluster: ClusterFacts, brokers: BrokerSettings) -> Iterator[Remark]:
    for node in sorted(cluster.brokers - brokers.keys()):
        found = f"Broker {node} is down, or does not answer at the address that it advertises."
        yield Remark("warning", found, "Start it, or mend the way to it. Its version and clock were not checked.")
    if cluster.hidden:
        found = "This account may not see how some topics are set up, so they were not checked."
        yield Remark("note", found, "Run this once with an account that has DescribeConfigs on them.", cluster.hidden)
    present = {topic.name for topic in cluster.topics}
    if absent := tuple(name for name in ALL_TOPICS if name not in present and name not in cluster.hidden):
        yield Remark(
            "note", "Some topics do not exist yet.", "Start a role, which makes them; then look again.", absent
        )
    for name, setting in _REPLICAS_TO_BE.items():
        wanted = {int(own[setting]) for own in brokers.values() if setting in own}
        if name in present or name in cluster.hidden or not wanted:
            continue
        if max(wanted) > len(cluster.brokers):
            found = f"{setting} is {max(wanted)}, more than the brokers that are up, so Kafka cannot make {name}."
            yield Remark("warning", found, "Start the other brokers, or lower it. Nothing is published until then.")
        elif min(wanted) == 1 < len(cluster.brokers):
            found = f"{setting} is 1, so Kafka will make {name} with one replica."
            yield Remark("grave", found, "Set it to 3 on every broker before the first start.")


def judge_in_sync(cluster: ClusterFacts) -> Iterator[Remark]:
    action = "Start the brokers that are down, and let them catch up."
    for topic in cluster.topics:
        least = min(topic.number("min.insync.replicas") or 1, topic.replicas)
        for partition in topic.partitions:
            if partition.leader < 0 or len(partition.in_sync) < least:
                found = "A partition has no leader, or too few replicas in sync, and takes no records."
                yield Remark("grave", found, action, (topic.name,))
            elif len(partition.in_sync) < len(partition.replicas):
                yield Remark("warning", "A replica is out of sync.", action, (topic.name,))


def judge_offsets_retention(brokers: BrokerSettings) -> Iterator[Remark]:
    action = f"Set offsets.retention.minutes={10 * _YEAR_MINUTES} on every broker."
    if not (known := [int(own["offsets.retention.minutes"]) for own in brokers.values() if own]):
        yield Remark("note", "This account may not read the brokers' settings.", action)
    elif min(known) < _YEAR_MINUTES:
        found = (
            f"offsets.retention.minutes is {min(known)}. After a stop longer than that, Kafka has forgotten how far "
            "each lane had published, and its last outputs may be published again."
        )
        yield Remark("warning", found, action)
