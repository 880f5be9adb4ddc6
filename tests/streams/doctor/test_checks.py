"""From described servers to findings. test_servers.py shows that real ones are described so."""

import re
from pathlib import Path

import pytest

from schemas.errors import UserError
from streams.doctor.broker_version import judge_versions
from streams.doctor.brokers import Partition
from streams.doctor.clock_checks import Skew, judge_clocks
from streams.doctor.cluster import ClusterFacts, TopicFacts
from streams.doctor.cluster_checks import judge_in_sync, judge_offsets_retention, judge_reach
from streams.doctor.database import ServerFacts, Standby
from streams.doctor.database_checks import judge_durability, judge_standbys
from streams.doctor.findings import ACCEPTABLE, accepted_checks
from streams.doctor.topic_checks import judge_topics

DAY_MS = 86_400_000
SOUND_TOPIC = {
    "cleanup.policy": "delete",
    "flush.messages": "1",
    "max.message.bytes": "31457280",
    "min.insync.replicas": "2",
    "retention.bytes": "-1",
    "retention.ms": "-1",
    "unclean.leader.election.enable": "false",
}
SOUND_SERVER = {"fsync": "on", "full_page_writes": "on", "synchronous_commit": "on", "synchronous_standby_names": ""}


def topic(name, settings="", replicas=3, in_sync=None, leader=1):
    held_by = (1, 2, 3)[:replicas]
    partition = Partition(name, 0, leader, held_by, held_by[:in_sync])
    return TopicFacts(name, (partition,), SOUND_TOPIC | dict(pair.split("=") for pair in settings.split()))


def cluster(*topics, brokers=3, hidden=()):
    return ClusterFacts(frozenset(range(1, brokers + 1)), topics, hidden)


def severities(remarks):
    return " ".join(remark.severity for remark in remarks)


@pytest.mark.parametrize(
    ("described", "brokers", "clock", "expected"),
    [
        (topic("offers"), 3, "live", ""),
        (topic("offers", in_sync=1), 3, "live", ""),
        (topic("offers", in_sync=0, leader=-1), 3, "live", ""),
        (topic("offers", "min.insync.replicas=1", replicas=1), 1, "live", "note replication"),
        (topic("offers", "flush.messages=1000", replicas=1), 1, "live", "warning replication"),
        (topic("journal", "flush.messages=1000", replicas=1), 1, "live", "note replication"),
        (topic("offers", replicas=1), 2, "live", "grave replication"),
        (topic("__transaction_state", replicas=1), 3, "live", "grave replication"),
        (topic("offers", "min.insync.replicas=1", replicas=2), 3, "live", "warning replication"),
        (topic("acks", "min.insync.replicas=1"), 3, "live", "grave min-insync"),
        (topic("acks", "min.insync.replicas=3"), 3, "live", "warning min-insync"),
        (topic("__consumer_offsets", "min.insync.replicas=1"), 3, "live", "warning min-insync"),
        (topic("acks", "unclean.leader.election.enable=true"), 3, "live", "grave unclean-election"),
        (topic("acks", "unclean.leader.election.enable=true", replicas=1), 1, "live", "note replication"),
        (topic("meter-readings", "cleanup.policy=compact,delete"), 3, "live", "grave compaction"),
        (topic("journal", "cleanup.policy=compact"), 3, "live", "warning compaction"),
        (topic("acks", "cleanup.policy=compact retention.ms=1"), 3, "live", "note compaction"),
        (topic("__consumer_offsets", "cleanup.policy=compact max.message.bytes=1000"), 3, "live", ""),
        (topic("offers", f"retention.ms={30 * DAY_MS}"), 3, "live", "note retention"),
        (topic("offers", f"retention.ms={DAY_MS}"), 3, "live", "warning retention"),
        (topic("offers", "retention.bytes=1000000"), 3, "live", "warning retention"),
        (topic("offers", f"retention.ms={30 * DAY_MS}"), 3, "replay", "grave retention"),
        (topic("clock", f"retention.ms={DAY_MS}"), 3, "live", ""),
        (topic("clock", f"retention.ms={DAY_MS}"), 3, "replay", "grave retention"),
        (topic("journal", f"retention.ms={DAY_MS}"), 3, "replay", ""),
        (topic("acks", f"retention.ms={DAY_MS}"), 3, "replay", "note retention"),
        (topic("cumpana-revocations", f"retention.ms={DAY_MS}"), 3, "replay", "warning retention"),
        (topic("offers", "max.message.bytes=1048588"), 3, "live", ""),
        (topic("offers", "max.message.bytes=600000"), 3, "live", "warning message-size"),
        (topic("offers", "max.message.bytes=100000"), 3, "live", "grave message-size"),
        (topic("journal", "max.message.bytes=100000"), 3, "live", "warning message-size"),
        (topic("merit-orders", "max.message.bytes=1048588"), 3, "live", "warning message-size"),
        (topic("offers", "message.timestamp.type=CreateTime"), 3, "live", "grave timestamps"),
        (topic("offers", "message.timestamp.type=LogAppendTime"), 3, "replay", "grave timestamps"),
        (topic("offers", "message.timestamp.after.max.ms=3600000"), 3, "replay", "warning timestamps"),
    ],
)
def test_a_topic_is_judged_by_its_settings_and_never_by_an_outage(described, brokers, clock, expected):
    findings = judge_topics(cluster(described, brokers=brokers), clock)
    assert ", ".join(f"{each.severity} {each.check}" for each in findings if each.severity != "ok") == expected


def test_a_check_that_could_read_no_settings_does_not_say_that_they_are_sound():
    assert judge_topics(cluster(TopicFacts("offers", topic("offers").partitions, {})), "live") == []


def test_topics_with_the_same_fault_are_one_finding():
    names = ("acks", "alarms", "clock", "dispatch", "offers", "register")
    findings = judge_topics(cluster(topic("capacity"), *(topic(name, replicas=1) for name in names)), "live")
    [finding] = [each for each in findings if each.severity != "ok"]
    assert finding.topics == names
    assert finding.sentence().endswith("Topics: acks, alarms, clock, dispatch and 2 more.")


@pytest.mark.parametrize(
    ("in_sync", "leader", "expected"), [(3, 1, ""), (2, 1, "warning"), (1, 1, "grave"), (2, -1, "grave")]
)
def test_a_partition_that_takes_no_records_is_grave(in_sync, leader, expected):
    assert severities(judge_in_sync(cluster(topic("offers", in_sync=in_sync, leader=leader)))) == expected


@pytest.mark.parametrize(
    ("brokers", "factor", "expected"), [(3, 3, "note"), (1, 1, "note"), (3, 1, "note grave"), (1, 3, "note warning")]
)
def test_kafkas_own_topics_are_judged_before_it_makes_them(brokers, factor, expected):
    settings = {node: {"offsets.topic.replication.factor": str(factor)} for node in range(1, brokers + 1)}
    assert severities(judge_reach(cluster(brokers=brokers), settings)) == expected


def test_a_silent_broker_is_a_warning_and_what_the_account_may_not_see_a_note():
    silent, hidden, _ = judge_reach(cluster(hidden=("__consumer_offsets",)), {1: {}, 3: {}})
    assert (silent.severity, silent.found[:8]) == ("warning", "Broker 2")
    assert (hidden.severity, hidden.topics) == ("note", ("__consumer_offsets",))


@pytest.mark.parametrize(("minutes", "expected"), [((5_270_400,), ""), ((5_270_400, 10_080), "warning"), ((), "note")])
def test_offsets_must_outlast_a_long_stop(minutes, expected):
    brokers = {9: {}} | {node: {"offsets.retention.minutes": str(each)} for node, each in enumerate(minutes)}
    assert severities(judge_offsets_retention(brokers)) == expected


@pytest.mark.parametrize(
    ("level", "expected"), [(27, ""), (29, ""), (30, "grave"), (33, "grave"), (34, "note"), (None, "note")]
)
def test_one_broker_of_kafka_4_3_or_4_4_is_enough(level, expected):
    """4.1.0 gives 27, 4.2.2 gives 29, 4.3.0 and 4.3.2 give 30, and 4.4.0 gives 33."""
    assert severities(judge_versions({1: 29, 2: level})) == expected


@pytest.mark.parametrize(
    ("postgres", "brokers", "margin_ms", "expected"),
    [
        (Skew(4000, 1), [Skew(-4000, 1)], 0, ""),
        (Skew(-6000, 1), [], 0, "grave"),
        (None, [Skew(6000, 1)], 0, "grave"),
        (None, [Skew(6000, 1500), Skew(4900, 10)], 0, ""),
        (None, [Skew(0, 2), Skew(50, 2)], 0, "warning"),
        (None, [Skew(0, 2), Skew(50, 2)], 50, ""),
        (None, [Skew(0, 2), None], 0, "note"),
    ],
)
def test_a_clock_is_wrong_only_beyond_the_doubt_of_its_reading(postgres, brokers, margin_ms, expected):
    assert severities(judge_clocks(postgres, dict(enumerate(brokers)), 5000, margin_ms)) == expected


@pytest.mark.parametrize(
    ("setting", "expected"), [("fsync", "grave"), ("synchronous_commit", "grave"), ("full_page_writes", "warning")]
)
def test_a_commit_must_reach_the_disk(setting, expected):
    assert severities(judge_durability(ServerFacts(SOUND_SERVER | {setting: "off"}))) == expected


@pytest.mark.parametrize(
    ("names", "commit", "states", "expected"),
    [
        ("", "on", [], "note"),
        ("", "on", ["async"], "warning"),
        ("", "on", [None], "warning"),
        ("a", "on", ["sync"], ""),
        ("a, b", "remote_apply", ["sync", "potential"], ""),
        ("a", "local", ["sync"], "warning"),
        ("a", "remote_write", ["sync"], "warning"),
        ("a", "on", [], "warning"),
        ("a", "on", ["sync", "async"], "warning"),
        ("a", "on", [None], "note"),
        ("ANY 2 (a, b, c)", "on", ["quorum", "quorum"], ""),
        ("ANY 2 (a, b, c)", "on", ["quorum"], "warning"),
        ("2 (a, b)", "on", ["sync"], "warning"),
    ],
)
def test_replication_that_can_lose_rows_or_waits_for_a_standby_is_a_warning(names, commit, states, expected):
    settings = SOUND_SERVER | {"synchronous_standby_names": names, "synchronous_commit": commit}
    assert severities(judge_standbys(ServerFacts(settings, tuple(Standby("a", state) for state in states)))) == expected


def test_only_a_check_that_exists_can_be_accepted(monkeypatch):
    monkeypatch.setenv("CUMPANA_ACCEPT", "pooler, replication,")
    assert accepted_checks() == {"pooler", "replication"}
    monkeypatch.setenv("CUMPANA_ACCEPT", "pooler,replicaton")
    with pytest.raises(UserError, match="CUMPANA_ACCEPT names 'replicaton'; it may name replication"):
        accepted_checks()


def test_every_check_has_its_line_in_the_manual():
    listed = re.findall(r"^\| `([a-z-]+)` \|", (Path(__file__).parents[3] / "docs" / "doctor.md").read_text(), re.M)
    assert set(listed) >= {*ACCEPTABLE, "kafka", "postgres", "cluster", "held", "timestamps"}
