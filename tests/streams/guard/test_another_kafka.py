"""A Kafka, or a topic, that is not the one that the database's positions refer to."""

import asyncio
import json
import os

import pytest
from aiokafka import TopicPartition
from confluent_kafka import Consumer
from confluent_kafka import TopicPartition as Place
from confluent_kafka.admin import AdminClient, NewTopic

from infra.embedded.servers import KafkaServer
from infra.kafka.clients import consumer, producer, reached, started
from infra.postgres.connection import connected
from infra.settings import Settings
from ops.drill.judge import discrepancies
from streams.outages import despite_outages
from tests.support.platform import CORE_ROLES, Platform, cumpana, eventually
from tests.support.roles import last_words, readiness, role
from tests.support.scenario import INTERVAL, Scenario, replayed

OPENING = Scenario().participant("X").unit("A").notify("A", 100).offer("A", "up", (400, 20)).tick("08:01")


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("own"), "replay", CORE_ROLES) as platform:
        platform.play(OPENING.lines)
        yield platform


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    kafka = KafkaServer(tmp_path_factory.mktemp("other"))
    kafka.start()
    yield kafka
    kafka.stop()


def reaching(kafka, postgres):
    return os.environ | {"CUMPANA_KAFKA": kafka, "CUMPANA_POSTGRES": postgres}


@pytest.mark.parametrize("name", ["gateway", "sequencer", "worker"])
def test_a_role_on_another_kafka_exits_and_changes_nothing(platform, other, name, tmp_path):
    stored = "SELECT * FROM positions, platform, feed_origin ORDER BY topic, partition"
    before = platform.sql(stored)
    with role(name, tmp_path, other.address, platform.settings.postgres) as stray:
        assert "this database belongs to the Kafka cluster" in last_words(stray)
    assert platform.sql(stored) == before
    assert AdminClient({"bootstrap.servers": other.address}).list_topics(timeout=30).topics == {}


async def test_a_group_s_offset_is_not_given_until_it_is_known(platform):
    place = TopicPartition("journal", 0)
    async with reached(platform.settings) as cluster:
        async with started(producer(platform.settings, transactional_id="t")) as kafka, kafka.transaction():
            await kafka.send_offsets_to_transaction({place: 7}, "g")
            asked = asyncio.create_task(cluster.group_offsets("g", [place]))
            await asyncio.sleep(0.5)
        assert await asked == {place: 7}


async def test_a_group_s_offset_is_not_taken_for_none_while_its_coordinator_loads(tmp_path):
    kafka = KafkaServer(tmp_path)
    await asyncio.to_thread(kafka.start)
    try:
        settings, places = Settings(kafka.address, ""), [TopicPartition("wide", n) for n in range(20)]
        admin = AdminClient({"bootstrap.servers": kafka.address})
        admin.create_topics([NewTopic("wide", len(places))])["wide"].result()
        async with started(consumer(settings, group_id="g")) as member:
            member.assign(places)
            # 32 MB to load.
            for offset in range(1, 401):
                await member.commit(dict.fromkeys(places, (offset, "x" * 4000)))
        async with reached(settings) as cluster:
            kafka.kill()
            restart = asyncio.create_task(asyncio.to_thread(kafka.start))
            answer = await despite_outages("test", lambda: cluster.group_offsets("g", places))
            await restart
        assert answer == dict.fromkeys(places, 400)
    finally:
        kafka.stop()


def test_a_role_starts_while_a_dead_worker_s_transaction_is_open(platform):
    platform.stop_roles()
    dead = platform.producer(**{"transactional.id": "cumpana-lane-0", "transaction.timeout.ms": 900_000})
    dead.init_transactions(60)
    dead.begin_transaction()
    group = Consumer({"group.id": "cumpana-published"}).consumer_group_metadata()
    dead.send_offsets_to_transaction([Place("journal", 0, 10**6)], group, 60)
    platform.start_roles(*CORE_ROLES)
    platform.catch_up()
    assert discrepancies(platform.outputs().lines, replayed(OPENING.lines).lines) == []


def test_a_backup_restored_beside_its_own_kafka_loses_nothing(platform, tmp_path):
    platform.cumpana("backup", tmp_path / "before.dump")
    later = Scenario("2026-05-04T09:55:00Z").activate("d1", "up", 10).tick("10:15")
    platform.play(later.lines)
    platform.stop_roles()
    asyncio.run(replace_database(platform))
    cumpana("restore", tmp_path / "before.dump", env=reaching(platform.settings.kafka, platform.settings.postgres))
    platform.start_roles(*CORE_ROLES)
    assert {"the database is behind Kafka" in readiness(each) for each in platform.roles.values()} == {True}
    platform.cumpana("recover")
    platform.catch_up()
    assert discrepancies(platform.outputs().lines, replayed(OPENING.lines + later.lines).lines) == []
    assert platform.sql("SELECT FROM results WHERE topic = 'transactions'")
    assert platform.cumpana("recover", "--report").stdout == ""


async def replace_database(platform):
    async with connected(platform.settings.postgres) as connection:
        await connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


def test_a_topic_of_readings_that_was_made_again_is_named_and_then_read_from_its_start(platform):
    def write(prefix, count):
        kafka = platform.producer()
        for n in range(count):
            reading = {"type": "meter_reading", "point": f"{prefix}{n}", "start": INTERVAL, "mwh": [1]}
            kafka.produce("meter-readings", json.dumps(reading), partition=0, timestamp=1_777_881_600_000)
        assert kafka.flush(60) == 0

    write("old", 16)
    platform.catch_up()
    worker = platform.roles["worker"]
    worker.stop()
    admin = AdminClient({"bootstrap.servers": platform.settings.kafka})
    admin.delete_topics(["meter-readings"])["meter-readings"].result()
    admin.create_topics([NewTopic("meter-readings", 4, config={"retention.ms": "-1"})])["meter-readings"].result()
    write("new", 36)
    worker.start()
    assert "topic meter-readings was deleted and made again" in last_words(worker)

    assert "Partition 0 of meter-readings" in platform.cumpana("recover", "--topic", "meter-readings").stderr
    platform.start_roles("worker")
    platform.catch_up()
    bodies = [json.loads(entry)["body"] for (entry,) in platform.sql("SELECT entry FROM journal")]
    points = [point for body in bodies for point in body.get("points", ())]
    assert len(points) == len(set(points)) == 52


def test_a_database_moves_on_command_to_an_empty_kafka_only(platform, other, tmp_path):
    own, postgres = platform.settings.kafka, platform.settings.postgres
    published = platform.outputs().lines
    assert "stop them first" in cumpana("move", env=reaching(other.address, postgres), check=False).stderr
    platform.stop_roles()
    cumpana("move", env=reaching(other.address, postgres))

    def acks():
        return cumpana("tail", "acks", "--exit", env=reaching(other.address, postgres)).stdout.splitlines()

    with role("worker", tmp_path, other.address, postgres):
        eventually(lambda: len(acks()) == sum(topic == "acks" for topic, _, _ in published))
    assert "holds outputs already" in cumpana("move", env=reaching(own, postgres), check=False).stderr
