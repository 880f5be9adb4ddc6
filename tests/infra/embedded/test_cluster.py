"""The cluster that the drill strikes: each fault must really do what its name says."""

import asyncio
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import asyncpg
import psutil
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from infra.embedded.cluster.brokers import Brokers
from infra.embedded.cluster.databases import Databases
from tests.infra.embedded.processes import listening, survivors
from tests.support.platform import eventually

OWNER = """
import pathlib, sys
from infra.embedded.cluster.databases import Databases
databases = Databases(pathlib.Path(sys.argv[1]))
databases.start()
databases.primary.freeze()
print("frozen", flush=True)
sys.stdin.read()
"""


def is_stored(address, seconds=60):
    failures = []
    producer = Producer({"bootstrap.servers": address, "message.timeout.ms": seconds * 1000, "log_level": 0})
    producer.produce("prices", b"340.00", on_delivery=lambda error, _: failures.append(error))
    producer.flush()
    # Comparing a KafkaError with None leaves an exception set inside librdkafka's binding.
    return [failure is None for failure in failures] == [True]


def leader_according_to(broker):
    """A client takes the answer of whichever broker it knows, so each question has a new one."""
    found = AdminClient({"bootstrap.servers": broker.address, "log_level": 0}).list_topics("prices", 60)
    return found.orig_broker_name.startswith(broker.address) and found.topics["prices"].partitions[0].leader


def test_brokers_hand_over_when_one_is_cut_off_frozen_or_killed(tmp_path):
    brokers = Brokers(tmp_path, running=[2])
    try:
        brokers.start()
        admin = AdminClient({"bootstrap.servers": brokers.address, "log_level": 0})
        assert list(admin.list_topics(timeout=60).brokers) == [2]
        brokers.start(1, 3)
        admin.create_topics([NewTopic("prices", 1)])["prices"].result()
        del admin
        others = lambda lost: ",".join(broker.address for broker in brokers if broker is not lost)  # noqa: E731

        zombie = brokers.leader("prices")
        eventually(lambda: leader_according_to(zombie) == zombie.number)
        brokers.cut_from_cluster(zombie)
        eventually(lambda: brokers.leader("prices") is not zombie)
        assert is_stored(others(zombie))
        assert eventually(lambda: leader_according_to(zombie)) == zombie.number
        brokers.mend()
        brokers.wait_until_in_sync()

        hidden = brokers.leader("prices")
        brokers.cut_from_clients(hidden)
        assert not is_stored(others(hidden), seconds=2)
        brokers.mend()

        for strike, heal in (("freeze", "thaw"), ("kill", "start")):
            struck = brokers.leader("prices")
            getattr(struck, strike)()
            eventually(lambda struck=struck: brokers.leader("prices") is not struck)
            assert is_stored(others(struck))
            getattr(struck, heal)()
            brokers.wait_until_in_sync()
    finally:
        brokers.stop()


async def run(dsn, query, seconds=60):
    connection = await asyncpg.connect(dsn, timeout=seconds, command_timeout=seconds)
    try:
        return await connection.fetchval(query)
    finally:
        connection.terminate()


@pytest.mark.parametrize("synchronous", [True, False])
async def test_only_a_synchronous_standby_has_all_that_was_confirmed(tmp_path, synchronous):
    databases = Databases(tmp_path, synchronous=synchronous)
    try:
        databases.start()
        dsn = databases.dsn
        with pytest.raises(asyncpg.InvalidPasswordError):
            await run(dsn.replace(urlsplit(dsn).password, "wrong"), "SELECT 1")
        await run(dsn, "CREATE TABLE kept AS SELECT 1 AS n")
        databases.wait_until_in_sync()
        databases.hold_replication()
        insert = asyncio.create_task(run(dsn, "INSERT INTO kept VALUES (2)"))
        confirmed, _ = await asyncio.wait([insert], timeout=2 if synchronous else 60)
        assert bool(confirmed) is not synchronous
        first = databases.primary
        first.kill()
        databases.promote()
        await run(dsn, "INSERT INTO kept VALUES (3)")
        databases.rejoin()
        await asyncio.gather(insert, return_exceptions=True)

        databases.cut_from_clients()
        with pytest.raises(TimeoutError):
            await run(dsn, "SELECT 1", seconds=1)
        databases.promote()
        assert databases.primary is first
        assert await run(dsn, "SELECT array_agg(n ORDER BY n) FROM kept") == [1, 3]
    finally:
        databases.stop()


def test_a_frozen_database_does_not_outlive_its_owner(tmp_path):
    command = [sys.executable, "-c", OWNER, tmp_path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], text=True, **pipes) as owner:
        assert owner.stdout.readline() == "frozen\n"
        family = psutil.Process(owner.pid).children(recursive=True)
        assert sum(process.status() == psutil.STATUS_STOPPED for process in family) > 3
        assert set(listening(family)) == {"127.0.0.1"}
        owner.kill()
    assert survivors(family) == []
