"""Judges how each topic is set up. None of this changes when a broker goes down, so what is grave may stop a start."""

from collections.abc import Callable, Iterator

from infra.kafka.clients import MAX_OUTPUT_BYTES
from infra.kafka.revocations import REVOCATIONS
from infra.kafka.topics import ALL_TOPICS, JOURNALS, TIMESTAMP_TYPES
from infra.settings import Clock
from schemas.codec import MAX_RECORD_BYTES
from schemas.topics import CLOCK, INPUT_TOPICS, OUTPUTS
from streams.doctor.cluster import KAFKAS_TOPICS, ClusterFacts, TopicFacts
from streams.doctor.findings import Finding, Remark, findings_of

_WEEK_MS = 7 * 24 * 3_600_000
_YEAR_MS = 365 * 24 * 3_600_000
# The largest input or delivery of journal rows, with room for a batch's own bytes. Kafka's default is above it.
_USUAL_BYTES = 1_000_000
_ADD_REPLICAS = "Give each partition three replicas with kafka-reassign-partitions.sh."


def _replication(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    if topic.replicas == 1 and len(cluster.brokers) > 1:
        found = "One replica on a cluster of several brokers: its records go with one disk."
        yield Remark("grave", found, _ADD_REPLICAS)
    elif topic.replicas == 1 and topic.name not in JOURNALS and (topic.number("flush.messages") or 1) > 1:
        found = "The lone broker acknowledges records that are not on its disk, so a power cut loses them."
        yield Remark("warning", found, "Set log.flush.interval.messages=1 on the broker, or run three.")
    elif topic.replicas == 1:
        yield Remark("note", "A lone broker holds the only replica.", "For a market, run three brokers.")
    elif topic.replicas == 2:
        yield Remark("warning", "Two replicas: with one down, writes either stop or have no copy.", _ADD_REPLICAS)


def _min_insync(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    least = topic.number("min.insync.replicas")
    if least == 1 and topic.replicas >= 3:
        found = "min.insync.replicas is 1, so a record can be acknowledged with one copy, and lost with it."
        if topic.name in KAFKAS_TOPICS:
            # Kafka's own default, on a topic that is not ours to alter.
            yield Remark("warning", found, "Set min.insync.replicas=2 on the topic with kafka-configs.sh.")
        else:
            action = "Set min.insync.replicas=2. A start does so, if it may, where a topic has no value of its own."
            yield Remark("grave", found, action)
    elif least is not None and least >= topic.replicas >= 3:
        found = f"min.insync.replicas is {least} with {topic.replicas} replicas, so writes stop when one is down."
        yield Remark("warning", found, f"Set min.insync.replicas={topic.replicas - 1}.")


def _unclean_election(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    if topic.replicas > 1 and topic.settings.get("unclean.leader.election.enable") == "true":
        found = "A replica that lacks acknowledged records may become the leader."
        yield Remark("grave", found, "Set unclean.leader.election.enable=false.")


def _compaction(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    if "compact" not in topic.settings.get("cleanup.policy", ""):
        return
    action = "Set cleanup.policy=delete."
    if topic.name in INPUT_TOPICS:
        yield Remark("grave", "A compacted input refuses records with no key, and drops others unread.", action)
    elif topic.name in JOURNALS:
        yield Remark("warning", "A compacted journal topic refuses every row, so workers wait for PostgreSQL.", action)
    elif topic.name in OUTPUTS:
        yield Remark("note", "Compacted: a subscriber that comes late sees only the last revision of each key.")


def _retention(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    spent_at_once = topic.name in JOURNALS or (topic.name, clock) == (CLOCK, "live")
    if spent_at_once or topic.name in KAFKAS_TOPICS or "delete" not in topic.settings.get("cleanup.policy", ""):
        return
    kept_ms, kept_bytes = (int(topic.settings.get(name, -1)) for name in ("retention.ms", "retention.bytes"))
    if kept_ms < 0 and kept_bytes < 0:
        return
    if topic.name in OUTPUTS:
        yield Remark("note", "Old outputs are deleted. The API still has them.")
    elif topic.name == REVOCATIONS:
        found = "Old revocations are deleted, so a restore could bring a revoked token back."
        yield Remark("warning", found, "Set retention.ms=-1 and retention.bytes=-1.")
    elif clock == "replay" and kept_ms >= 0:
        found = f"retention.ms is {kept_ms}: under the replay clock, records with old time marks are deleted unread."
        yield Remark("grave", found, "Set retention.ms=-1.")
    elif kept_bytes >= 0:
        found = f"retention.bytes is {kept_bytes}: what is sent beyond that in an outage is deleted unread."
        yield Remark("warning", found, "Set retention.bytes=-1, and limit the topic by time.")
    elif kept_ms < _WEEK_MS:
        found = f"retention.ms is {kept_ms}: an outage longer than that loses inputs."
        yield Remark("warning", found, "Keep inputs for a week or more.")
    else:
        yield Remark("note", f"Inputs are deleted after {kept_ms * 7 // _WEEK_MS} days. The journal has those it read.")


def _message_size(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    limit = topic.number("max.message.bytes")
    needed = MAX_OUTPUT_BYTES if topic.name in OUTPUTS else _USUAL_BYTES
    if limit is None or limit >= needed or topic.name not in ALL_TOPICS:
        return
    action = f"Set max.message.bytes={needed} or more."
    if limit < MAX_RECORD_BYTES and topic.name not in JOURNALS:
        yield Remark("grave", f"max.message.bytes is {limit}, so ordinary batches of records are refused.", action)
    elif topic.name in OUTPUTS:
        yield Remark("warning", f"max.message.bytes is {limit}: a larger output would stop its lane.", action)
    else:
        yield Remark("warning", f"max.message.bytes is {limit}, so the largest batches may be refused.", action)


def _timestamps(topic: TopicFacts, cluster: ClusterFacts, clock: Clock) -> Iterator[Remark]:
    if topic.name not in INPUT_TOPICS:
        return
    needed = TIMESTAMP_TYPES[clock]
    if (kind := topic.settings.get("message.timestamp.type", needed)) != needed:
        found = f"message.timestamp.type is {kind}, which gives wrong time marks under the {clock} clock."
        yield Remark("grave", found, f"Set message.timestamp.type={needed}.")
    elif clock == "replay" and int(topic.settings.get("message.timestamp.after.max.ms", _YEAR_MS)) < _YEAR_MS:
        found = "Records marked in the future are refused, so a scenario of a coming day cannot be played."
        yield Remark("warning", found, f"Set message.timestamp.after.max.ms={2**62}.")


_CHECKS: dict[str, tuple[Callable[[TopicFacts, ClusterFacts, Clock], Iterator[Remark]], str]] = {
    "replication": (_replication, "Every partition has three replicas or more."),
    "min-insync": (_min_insync, "min.insync.replicas suits each topic's replicas."),
    "unclean-election": (_unclean_election, "Only a replica that is in sync can lead."),
    "compaction": (_compaction, "None of the platform's topics is compacted."),
    "retention": (_retention, "Inputs and outputs are kept for ever."),
    "message-size": (_message_size, "Every topic takes the largest record that is written to it."),
    "timestamps": (_timestamps, "The inputs keep time as the clock needs."),
}


def judge_topics(cluster: ClusterFacts, clock: Clock) -> list[Finding]:
    findings = []
    for check, (judge, otherwise) in _CHECKS.items():
        remarks = (
            remark._replace(topics=(topic.name,)) for topic in cluster.topics for remark in judge(topic, cluster, clock)
        )
        findings += findings_of(check, remarks, otherwise)
    # A check that had nothing to look at has not passed.
    seen = any(topic.settings for topic in cluster.topics)
    return [finding for finding in findings if seen or finding.severity != "ok"]
