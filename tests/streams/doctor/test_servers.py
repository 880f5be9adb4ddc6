"""The doctor on real servers. Each test puts back what it changes."""

import asyncio
import json
import os
import re
import socket
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from aiokafka.errors import InvalidProducerEpoch, KafkaConnectionError
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, OffsetSpec

from infra.embedded.cluster.databases import Databases
from infra.embedded.ports import LOOPBACK, remembered_ports
from infra.embedded.processes.account import account_for
from infra.embedded.processes.child import Child
from infra.embedded.servers import KafkaServer
from infra.metrics import OPEN_TRANSACTION
from infra.postgres.connection import connected
from infra.postgres.migrate import migrations
from infra.settings import Settings
from schemas.errors import UserError
from schemas.topics import OUTPUTS
from streams.doctor.broker_clock import RefusedRecord
from streams.doctor.brokers import connected_brokers
from streams.doctor.database import describe_database
from streams.doctor.database_checks import judge_database, judge_standbys
from streams.doctor.examination import examine
from streams.doctor.open_transactions import watch_open_transactions
from streams.doctor.start import refuse_grave, refuse_pooler
from tests.support.platform import Platform, cumpana, eventually
from tests.support.tools import pgbouncer

LONE = {"replication": "note", "standby": "note"}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("doctor"), "live", roles=()) as running:
        yield running


@pytest.fixture(scope="module")
def admin(platform):
    return AdminClient({"bootstrap.servers": platform.settings.kafka, "log_level": 0})


def remarkable(settings):
    return {each.check: each.severity for each in asyncio.run(examine(settings)) if each.severity != "ok"}


def said(settings, check):
    return " ".join(each.sentence() for each in asyncio.run(examine(settings)) if each.check == check)


@contextmanager
def configured(admin, changes):
    def put(values):
        for (topic, name), value in values.items():
            entry = ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
            [done] = admin.incremental_alter_configs(
                [ConfigResource("topic", topic, incremental_configs=[entry])]
            ).values()
            done.result()
        eventually(lambda: read() == values)

    def read():
        def value(topic, name):
            [described] = admin.describe_configs([ConfigResource("topic", topic)]).values()
            return described.result()[name].value

        return {place: value(*place) for place in changes}

    before = read()
    put(changes)
    try:
        yield
    finally:
        put(before)


def test_before_the_first_start_nothing_is_grave_and_nothing_is_made(platform, tmp_path):
    kafka = KafkaServer(tmp_path, settings={"auto.create.topics.enable": "true", "offsets.retention.minutes": "10080"})
    kafka.start()
    try:
        settings = Settings(kafka.address, platform.new_database("untouched"))
        notes = dict.fromkeys(("kafka", "postgres", "cluster", "standby", "clock-skew"), "note")
        assert remarkable(settings) == notes | {"offsets-retention": "warning"}
        client = AdminClient({"bootstrap.servers": settings.kafka, "log_level": 0})
        assert not client.list_topics(timeout=60).topics
        assert "no tables yet" in said(settings, "postgres")
    finally:
        kafka.kill()
        kafka.stop()


def test_a_lone_platform_is_sound_and_the_doctor_writes_nothing_to_it(platform, admin):
    done = platform.cumpana("doctor")
    findings = [json.loads(line) for line in done.stdout.splitlines()]
    assert {each["check"]: each["severity"] for each in findings if each["severity"] != "ok"} == LONE
    assert {"broker-version", "clock-skew", "cluster", "pooler"} <= {each["check"] for each in findings}
    assert done.stderr == ""
    ends = admin.list_offsets({TopicPartition(topic, 0): OffsetSpec.latest() for topic in [*OUTPUTS, "journal"]})
    assert {end.result().offset for end in ends.values()} == {0}


async def test_the_record_that_reads_a_clock_is_refused_even_where_its_time_is_not(platform):
    async with connected_brokers(platform.settings, ["offers"], 60) as brokers:
        answer = await brokers.first.send(RefusedRecord(brokers.partitions[0]))
    [(_, [(_, code, *_)])] = answer.topics
    assert code == InvalidProducerEpoch.errno


def test_a_wrong_clock_is_grave_and_does_not_stop_a_start(platform, monkeypatch):
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() - 3 * 3600)
    found = said(platform.settings, "clock-skew")
    assert "The clock of PostgreSQL is 10" in found
    assert "The clock of broker 1 is 10" in found
    assert found.count("s ahead of this machine's") == 2
    asyncio.run(refuse_grave(platform.settings))


def test_a_compacted_input_stops_a_start_until_it_is_accepted(platform, admin, monkeypatch):
    with configured(admin, {("offers", "cleanup.policy"): "compact"}):
        done = platform.cumpana("doctor", check=False)
        first = json.loads(done.stdout.splitlines()[0])
        assert (done.returncode, first["check"], first["severity"], first["topics"]) == (
            1,
            "compaction",
            "grave",
            ["offers"],
        )
        role = platform.cumpana("run", "sequencer", check=False, timeout=120)
        assert role.returncode == 1
        assert re.search(r"compaction: .* Topics: offers\. Set cleanup.*CUMPANA_ACCEPT", role.stdout + role.stderr)
        monkeypatch.setenv("CUMPANA_ACCEPT", "compaction")
        assert remarkable(platform.settings) == LONE | {"compaction": "accepted"}
        asyncio.run(refuse_grave(platform.settings))


def test_short_retention_and_compacted_outputs_still_start(platform, admin):
    changes = {
        ("offers", "retention.ms"): "3600000",
        ("acks", "cleanup.policy"): "compact",
        ("merit-orders", "max.message.bytes"): "1048588",
    }
    with configured(admin, changes):
        expected = {"retention": "warning", "compaction": "note", "message-size": "warning"}
        assert remarkable(platform.settings) == LONE | expected
        asyncio.run(refuse_grave(platform.settings))


def test_another_databases_kafka_is_grave_unless_the_database_was_restored(platform):
    [(own,)] = platform.sql("SELECT cluster_id FROM platform")
    try:
        for recorded, severity in (("other", "grave"), ("restored other", "note"), (f"restored {own}", "warning")):
            platform.sql("UPDATE platform SET cluster_id = $1", recorded)
            assert remarkable(platform.settings) == LONE | {"cluster": severity}
    finally:
        platform.sql("UPDATE platform SET cluster_id = $1", own)


def test_a_platform_that_has_stopped_itself_is_not_called_sound(platform):
    platform.sql("INSERT INTO holds (cause, detail) VALUES ('database_behind', 'lane 0 lacks 5 outputs')")
    try:
        [held] = [each for each in asyncio.run(examine(platform.settings)) if each.severity == "grave"]
        assert (held.check, held.found) == ("held", "The platform has stopped itself: lane 0 lacks 5 outputs.")
        assert "cumpana recover" in held.action
        asyncio.run(refuse_grave(platform.settings))
    finally:
        platform.sql("DELETE FROM holds")


def test_a_database_of_the_first_release_is_examined_and_not_migrated(platform):
    settings = replace(platform.settings, postgres=platform.new_database("earlier"))

    async def run(script):
        async with connected(settings.postgres) as connection:
            await connection.execute(script)

    asyncio.run(run(f"{migrations()[1]}; CREATE TABLE migrations AS SELECT 1 AS number"))
    asyncio.run(run("INSERT INTO platform (clock, partitions, cluster_id) VALUES ('replay', 4, 'other')"))
    assert remarkable(settings).items() >= {"postgres": "note", "cluster": "grave", "timestamps": "grave"}.items()
    assert "at migration 1 of" in said(settings, "postgres")
    asyncio.run(run("INSERT INTO migrations VALUES (999)"))
    assert remarkable(settings)["postgres"] == "grave"


def test_a_role_whose_commits_do_not_wait_for_the_disk_may_not_start(platform):
    for statement in (
        "CREATE ROLE hasty LOGIN IN ROLE pg_read_all_data",
        "ALTER ROLE hasty SET synchronous_commit = off",
    ):
        platform.sql(statement)
    settings = replace(platform.settings, postgres=platform.settings.postgres.replace("postgres@", "hasty@"))
    with pytest.raises(UserError, match="durability: synchronous_commit is off"):
        asyncio.run(refuse_grave(settings))


@contextmanager
def pooled(platform, folder, *options):
    server = {name: value for name, [value] in parse_qs(urlsplit(platform.settings.postgres).query).items()}
    port = remembered_ports(folder / "ports.json", ["pooler"])["pooler"]
    lines = [
        "[databases]",
        f"cumpana = host={server['host']} port={server['port']} user=postgres",
        "[pgbouncer]",
        *(f"listen_addr = {LOOPBACK}", f"listen_port = {port}", "unix_socket_dir =", "auth_type = any", *options),
    ]
    (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
    # Like PostgreSQL, it refuses to run as root.
    launcher = account_for(Path(pgbouncer()), folder).launcher
    pooler = Child("PgBouncer", [*launcher, pgbouncer(), folder / "pgbouncer.ini"], folder / "log", stop_timeout_s=1)

    def listening():
        assert pooler.alive, pooler.log.read_text()
        with suppress(OSError), socket.create_connection((LOOPBACK, port)):
            return True

    pooler.start()
    try:
        eventually(listening)
        yield replace(platform.settings, postgres=f"postgresql://postgres@{LOOPBACK}:{port}/cumpana")
    finally:
        pooler.kill()


LENIENT = "ignore_startup_parameters = jit"


@pytest.mark.parametrize(
    ("options", "found"),
    [
        ((), "refuses the settings"),
        ((LENIENT, "pool_mode = transaction"), "shares sessions"),
        ((LENIENT, "pool_mode = transaction", "server_round_robin = 1", "min_pool_size = 2"), "shares sessions"),
        ((LENIENT, "pool_mode = statement"), "shares sessions"),
    ],
)
def test_a_pooler_that_breaks_sessions_stops_a_start(platform, tmp_path, options, found):
    with pooled(platform, tmp_path, *options) as settings:
        # A new process gives its prepared statements the names that the last one left behind.
        for _ in range(2):
            done = cumpana("doctor", check=False, env=os.environ | variables(settings))
            first = json.loads(done.stdout.splitlines()[0])
            assert (done.returncode, first["check"], first["severity"]) == (1, "pooler", "grave")
        with pytest.raises(UserError, match=f"pooler: .*{found}"):
            asyncio.run(refuse_pooler(settings))


def test_a_session_pooler_is_a_warning(platform, tmp_path):
    with pooled(platform, tmp_path, LENIENT, "pool_mode = session") as settings:
        assert remarkable(settings) == LONE | {"pooler": "warning"}
        asyncio.run(refuse_grave(settings))


def variables(settings):
    return {"CUMPANA_KAFKA": settings.kafka, "CUMPANA_POSTGRES": settings.postgres}


def test_a_server_that_is_down_or_frozen_is_a_finding(platform, tmp_path):
    nobody = f"{LOOPBACK}:{remembered_ports(tmp_path / 'ports.json', ['closed'])['closed']}"
    down = Settings(nobody, f"postgresql://postgres@{nobody}/cumpana")
    done = cumpana("doctor", check=False, env=os.environ | variables(down))
    assert (done.returncode, done.stderr) == (1, "")
    assert [json.loads(line)["check"] for line in done.stdout.splitlines()] == ["kafka", "postgres"]
    for malformed in (f"{LOOPBACK}:port", f"{LOOPBACK}:99999", "a..b:1", ","):
        assert remarkable(replace(platform.settings, kafka=malformed)) == {"kafka": "grave", "standby": "note"}
    assert remarkable(replace(platform.settings, kafka=f"{nobody},{platform.settings.kafka}")) == LONE
    with pytest.raises(KafkaConnectionError):
        asyncio.run(refuse_grave(replace(platform.settings, kafka=nobody)))

    servers = platform.servers.kafka, platform.servers.postgres
    for server in servers:
        server.freeze()
    try:
        impatient = replace(platform.settings, postgres=f"{platform.settings.postgres}&connect_timeout=2")
        assert remarkable(impatient) == {"kafka": "grave", "postgres": "grave"}
    finally:
        for server in servers:
            server.thaw()
    eventually(lambda: remarkable(platform.settings) == LONE)


async def test_subscribers_behind_an_open_transaction_are_found_and_watched(platform):
    def held_seconds():
        return {sample.labels["topic"]: sample.value for sample in OPEN_TRANSACTION.collect()[0].samples}

    def begin():
        sender.init_transactions()
        sender.begin_transaction()
        sender.produce("dispatch", b"{}")
        sender.flush()

    sender = platform.producer(**{"transactional.id": "slow-desk", "transaction.timeout.ms": 600_000})
    watch = asyncio.create_task(watch_open_transactions(platform.settings, every_seconds=0.1))
    try:
        await asyncio.to_thread(begin)
        [stuck] = [each for each in await examine(platform.settings) if each.check == "open-transactions"]
        assert (stuck.severity, stuck.topics) == ("warning", ("dispatch",))
        await asyncio.to_thread(eventually, lambda: held_seconds().get("dispatch", 0) > 1)
        assert [topic for topic, seconds in held_seconds().items() if seconds] == ["dispatch"]
        await asyncio.to_thread(sender.abort_transaction)
        await asyncio.to_thread(eventually, lambda: held_seconds()["dispatch"] == 0)
    finally:
        watch.cancel()


async def test_the_watch_rides_out_an_outage(tmp_path, caplog):
    nobody = f"{LOOPBACK}:{remembered_ports(tmp_path / 'ports.json', ['closed'])['closed']}"
    watch = asyncio.create_task(watch_open_transactions(Settings(nobody, ""), every_seconds=0.01))
    await asyncio.to_thread(eventually, lambda: caplog.messages.count("cannot look for open transactions") > 2)
    assert watch.cancel()


def test_a_standby_is_told_from_an_asynchronous_or_absent_one(tmp_path):
    def found(dsn, judge=judge_standbys):
        return " ".join(remark.found for remark in judge(asyncio.run(describe_database(dsn))[1]))

    databases = Databases(tmp_path)
    try:
        databases.start()
        databases.primary.ask("CREATE ROLE plain LOGIN")
        plain = databases.primary.dsn.replace("postgres@", "plain@")
        assert found(databases.dsn) == ""
        assert "may not see" in found(plain)
        assert "is a standby" in found(databases.standby.dsn, judge_database)
        databases.commit_alone()
        eventually(lambda: "Replication is asynchronous" in found(plain))
        databases.rejoin()
        databases.standby.stop()
        eventually(lambda: "0 of 1 are there" in found(plain))
    finally:
        databases.stop()
