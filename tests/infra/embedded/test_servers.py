import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import asyncpg
import psutil
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from infra.embedded.broker_settings import broker_properties
from infra.embedded.ports import remembered_ports
from infra.embedded.processes import account
from infra.embedded.servers import KafkaServer, PostgresServer, ServerError, Servers
from infra.postgres.programs import installed
from tests.infra.embedded.processes import listening, survivors

OWNER = """
import pathlib, sys
from infra.embedded.servers import Servers
with Servers(pathlib.Path(sys.argv[1])) as servers:
    print(servers.kafka.address, servers.postgres.dsn, flush=True)
    sys.stdin.read()
"""
LARGE_RECORD = b"x" * 5_000_000


def psql(dsn: str, sql: str) -> str:
    return subprocess.check_output([installed()[0].folder / "psql", "-XAtqc", sql, dsn], text=True).strip()


async def write_record(address: str) -> None:
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    await admin.create_topics([NewTopic("kept", 1, 1)])
    await admin.close()
    async with AIOKafkaProducer(bootstrap_servers=address, max_request_size=2 * len(LARGE_RECORD)) as producer:
        await producer.send_and_wait("kept", LARGE_RECORD)


async def read_record(address: str) -> bytes:
    async with AIOKafkaConsumer("kept", bootstrap_servers=address, auto_offset_reset="earliest") as consumer:
        return bytes((await consumer.getone()).value)


async def test_servers_die_with_their_owner_and_carry_on_where_they_were(tmp_path: Path) -> None:
    """One story, because every start of Kafka costs seconds."""
    data = tmp_path / ("a long name, with spaces și diacritice " * 3) / "data"
    for interrupted in (data / "postgres.new" / "PG_VERSION", data / "kafka" / "store.new" / "meta.properties"):
        interrupted.parent.mkdir(parents=True)
        interrupted.write_text("half made")
    root = Path(__file__).parents[3]
    command = [sys.executable, "-c", OWNER, os.path.relpath(data, root)]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as owner:
        assert owner.stdout is not None
        address, dsn = owner.stdout.readline().split()
        await write_record(address)
        psql(dsn, "CREATE TABLE kept AS SELECT 42 AS answer")
        with pytest.raises(ServerError, match=f"in use by process {owner.pid}"), Servers(data):
            pass
        family = psutil.Process(owner.pid).children(recursive=True)
        assert listening(family) == ["127.0.0.1"] * 2
        owner.kill()
    assert survivors(family) == []

    others = psutil.Process().children()
    with Servers(data) as servers:
        assert (servers.kafka.address, servers.postgres.dsn) == (address, dsn)
        for server in (servers.kafka, servers.postgres):
            server.kill()
            assert not server.alive
            server.start()
        assert await read_record(address) == LARGE_RECORD
        connection = await asyncpg.connect(dsn)
        assert await connection.fetchval("SELECT answer FROM kept") == 42
        await connection.close()
        family = [process for process in psutil.Process().children() if process not in others]
        assert {"java", "postgres"} <= {process.name() for process in family}
    assert survivors(family) == []


def test_failure_names_its_cause_from_the_log(tmp_path: Path) -> None:
    with pytest.raises(ServerError, match=r"(?s)kafka\.log.*num\.io\.threads"):
        KafkaServer(tmp_path, settings={"num.io.threads": "many"}).start()


@pytest.mark.skipif(os.geteuid() != 0 or sys.platform != "linux", reason="needs root on Linux")
def test_root_needs_no_user_namespace_and_opens_no_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    tmp_path.chmod(0o700)
    server = PostgresServer(tmp_path / "data")
    for ways in (account.WAYS[1:], ("override",), account.WAYS):
        monkeypatch.setattr(account, "WAYS", ways)
        server.start()
        try:
            assert psql(server.dsn, "SELECT current_database()") == "cumpana"
        finally:
            server.stop()
        # As after a crash and a reboot, when the recorded process id belongs to another program.
        (tmp_path / "data" / "postgres" / "postmaster.pid").write_text(f"{os.getpid()}\n")
    assert tmp_path.stat().st_mode & 0o777 == 0o700
    monkeypatch.setattr(account, "WAYS", ("plain",))
    with pytest.raises(ServerError, match="ordinary user"):
        server.start()


def test_port_that_was_taken_meanwhile_is_replaced(tmp_path: Path) -> None:
    before = remembered_ports(tmp_path / "ports", ("broker", "controller"))
    with socket.create_server(("127.0.0.1", before["broker"])):
        after = remembered_ports(tmp_path / "ports", ("broker", "controller"))
    assert after["broker"] != before["broker"]
    assert after["controller"] == before["controller"]


def test_port_whose_server_has_not_started_yet_is_given_to_no_other(tmp_path: Path) -> None:
    first = remembered_ports(tmp_path / "first", ["http"])
    for name in ("here", "elsewhere"):
        (tmp_path / name).write_text(json.dumps(first))
    assert remembered_ports(tmp_path / "here", ["http"]) != first
    code = "import pathlib, sys, infra.embedded.ports as p; p.remembered_ports(pathlib.Path(sys.argv[1]), ['http'])"
    subprocess.run([sys.executable, "-c", code, tmp_path / "elsewhere"], check=True)
    assert json.loads((tmp_path / "elsewhere").read_text()) != first


def test_extra_listener_joins_the_built_in_ones() -> None:
    lines = broker_properties("h:1", "h:2", "store", {"listeners": "SASL_SSL://h:3", "path": "ș\\"}).splitlines()
    assert "listeners=PLAINTEXT://h:1,CONTROLLER://h:2,SASL_SSL://h:3" in lines
    assert r"path=\u0219\u005c" in lines
