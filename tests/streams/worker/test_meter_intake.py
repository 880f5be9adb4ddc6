import json
import os
import signal
import time

import pytest
from confluent_kafka import OFFSET_END, Consumer, TopicPartition
from confluent_kafka.admin import AdminClient

from streams.worker.role import GROUP
from tests.support.platform import CORE_ROLES, Platform, eventually
from tests.support.scenario import INTERVAL, Scenario

MARK_MS = 1_777_881_600_000  # 2026-05-04T08:00:00Z


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("meters"), "replay", CORE_ROLES) as platform:
        platform.play(Scenario().tick("08:01").lines)
        yield platform


def write_reading(producer, point, partition):
    reading = {"type": "meter_reading", "point": point, "start": INTERVAL, "mwh": [1]}
    producer.produce("meter-readings", json.dumps(reading), partition=partition, timestamp=MARK_MS)


def journaled_points(platform, prefix):
    bodies = [json.loads(entry)["body"] for (entry,) in platform.sql("SELECT entry FROM journal")]
    return sorted(point for body in bodies for point in body.get("points", ()) if point.startswith(prefix))


def test_readings_written_while_the_workers_rebalance_are_stored_once_each(platform):
    """A member that reads another topic makes the group rebalance, and takes no partition from the worker."""
    options = {"bootstrap.servers": platform.settings.kafka, "group.id": GROUP, "enable.auto.commit": False}
    member = Consumer(options | {"partition.assignment.strategy": "roundrobin", "heartbeat.interval.ms": 100})
    producer, points, rebalances = platform.producer(), [], []
    for turn in range(8):
        member.subscribe([("acks", "alarms")[turn % 2]], on_assign=lambda *_: rebalances.append(True))
        while len(rebalances) <= turn:
            points.append(f"R{len(points):06}")
            write_reading(producer, points[-1], len(points) % 4)
            member.poll(0)
            time.sleep(0.01)
    member.close()
    assert producer.flush(60) == 0
    platform.catch_up()
    assert journaled_points(platform, "R") == points


def test_a_worker_stops_and_says_so_when_kafka_has_deleted_readings_that_it_had_not_stored(platform):
    worker, producer = platform.roles["worker"], platform.producer()
    os.kill(worker.pid, signal.SIGSTOP)
    try:
        # A fetch that was under way takes the first, or ends empty, before the others are written.
        for point in ("D1", "D2", "D3"):
            write_reading(producer, point, 0)
            assert producer.flush(60) == 0
            time.sleep(0.3)
        admin = AdminClient({"bootstrap.servers": platform.settings.kafka})
        for deletion in admin.delete_records([TopicPartition("meter-readings", 0, OFFSET_END)]).values():
            deletion.result()
    finally:
        os.kill(worker.pid, signal.SIGCONT)
    eventually(lambda: not worker.alive)
    assert "Kafka no longer holds offsets" in worker.log.read_text()
