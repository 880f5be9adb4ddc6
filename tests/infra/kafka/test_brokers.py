"""Three brokers, of which some are down, frozen or cut off."""

import asyncio
from contextlib import ExitStack

import pytest
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest
from confluent_kafka import admin

from infra.embedded.cluster.brokers import Brokers
from infra.embedded.servers import PostgresServer
from infra.kafka.clients import producer, reached, started
from infra.kafka.cluster import Bound
from infra.kafka.topics import ALL_TOPICS
from infra.settings import Settings
from streams.prepare import prepare
from streams.sequencer.ends import Ends
from streams.sequencer.soundings import sound
from tests.support.platform import eventually
from tests.support.roles import readiness, role

OFFERS = TopicPartition("offers", 0)


@pytest.fixture(scope="module")
def first_start(tmp_path_factory):
    """The brokers, the settings, and what a role said while one broker was up."""
    folder = tmp_path_factory.mktemp("brokers")
    # As Kafka's own default.
    brokers, postgres = Brokers(folder, settings={"min.insync.replicas": "1"}, running=[1]), PostgresServer(folder)
    with ExitStack() as servers:
        for server in (brokers, postgres):
            servers.callback(server.stop)
            server.start()
        # Its own address alone, so that only the broker's settings tell of the others.
        with role("sequencer", folder, brokers[1].address, postgres.dsn) as sequencer:
            said = eventually(lambda: "brokers" in (reason := readiness(sequencer)) and reason)
            brokers.start(2, 3)
            eventually(lambda: readiness(sequencer) == "ready", 120)
        yield brokers, Settings(brokers.address, postgres.dsn), said


@pytest.fixture
def brokers(first_start):
    brokers = first_start[0]
    brokers.mend()
    for broker in brokers:
        broker.thaw()
    brokers.wait_until_in_sync()
    return brokers


@pytest.fixture
def settings(first_start):
    return first_start[1]


def in_sync_minimum(client, topic):
    [described] = client.describe_configs([admin.ConfigResource("topic", topic)]).values()
    return described.result()["min.insync.replicas"].value


def test_a_first_start_waits_for_the_brokers_that_are_down(first_start, settings):
    assert "waiting for 3 brokers" in first_start[2]
    client = admin.AdminClient({"bootstrap.servers": settings.kafka})
    topics = client.list_topics(timeout=30).topics
    assert {len(p.replicas) for name in ALL_TOPICS for p in topics[name].partitions.values()} == {3}
    assert in_sync_minimum(client, "offers") == "2"


def test_a_topic_that_was_left_with_one_replica_in_sync_gets_two(brokers, settings):
    client = admin.AdminClient({"bootstrap.servers": settings.kafka})
    entry = admin.ConfigEntry("min.insync.replicas", None, incremental_operation=admin.AlterConfigOpType.DELETE)
    acks = admin.ConfigResource("topic", "acks", incremental_configs=[entry])
    client.incremental_alter_configs([acks])[acks].result()
    eventually(lambda: {in_sync_minimum(client, "acks") for _ in range(10)} == {"1"})
    asyncio.run(prepare(settings))
    eventually(lambda: in_sync_minimum(client, "acks") == "2")


async def test_a_record_that_is_stamped_and_not_yet_replicated_is_waited_for(brokers, settings):
    follower = next(broker for broker in brokers if broker is not brokers.leader("offers"))
    async with reached(settings) as cluster, started(producer(settings)) as kafka:
        before = (await kafka.send_and_wait("offers", b"first", partition=0)).offset + 1
        await cluster.offsets([OFFERS], Bound.START)
        follower.freeze()
        stored = await kafka.send("offers", b"in time", partition=0)
        while (await cluster.offsets([OFFERS], Bound.WRITTEN))[0][OFFERS] == before:
            await asyncio.sleep(0.01)
        assert (await Ends(cluster).committed([OFFERS]))[OFFERS] == before + 1
        assert (await stored).offset == before


async def test_a_leader_that_is_cut_off_is_not_believed(brokers, settings):
    zombie = brokers.leader("offers")
    async with reached(settings) as cluster, started(producer(settings, transactional_id="cumpana-t")) as sounding:
        await sound(sounding, [OFFERS])
        await Ends(cluster).committed([OFFERS])
        brokers.cut_from_cluster(zombie)
        while await asyncio.to_thread(brokers.leader, "offers") is zombie:
            await asyncio.sleep(0.1)
        async with started(producer(settings)) as kafka:
            stored = await kafka.send_and_wait("offers", b"to its successor", partition=0)
        [ends] = await cluster.offsets([OFFERS], Bound.REPLICATED)
        assert ends[OFFERS] > stored.offset
        assert (await sound(sounding, [OFFERS]))[0].offset > stored.offset


async def test_a_client_leaves_a_cut_off_broker_that_answers_at_once(brokers, settings):
    zombie = brokers.leader("offers")
    async with reached(settings) as cluster:
        [number] = [
            node.nodeId for node in cluster.client.cluster.brokers() if zombie.address.endswith(f":{node.port}")
        ]
        brokers.cut_from_cluster(zombie)
        with pytest.raises(KafkaError):
            while True:
                await cluster.client.send(number, MetadataRequest([]))
                await asyncio.sleep(0.05)
        assert number not in {node.nodeId for node in cluster.client.cluster.brokers()}
