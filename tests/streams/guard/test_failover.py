"""A primary that freezes, and a standby that is promoted without its last commits."""

import asyncio
import json
import urllib.error
import urllib.request

import pytest

from infra.embedded.cluster.databases import Databases
from infra.postgres.connection import connect, connected
from ops.drill.judge import discrepancies
from ops.local import ALL_ROLES
from schemas.errors import UserError
from streams.lanes import Delivery, encode_delivery, lane_of, place_of
from tests.support.platform import Platform, eventually
from tests.support.roles import readiness
from tests.support.scenario import INTERVAL, Scenario, replayed

LIBPQ = (
    "connect_timeout=4&keepalives=1&keepalives_idle=5&keepalives_interval=2&keepalives_count=2&tcp_user_timeout=9000"
)


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failover")
    with Platform(folder, "replay", postgres=Databases(folder, synchronous=False)) as platform:
        platform.played = []
        scenario = Scenario().participant("X").unit("A").send("metering_point", code="m", brp="X").notify("A", 100)
        play(platform, scenario.offer("A", "up", (400, 50)).tick("08:01"))
        yield platform


def play(platform, scenario):
    platform.played += scenario.lines
    platform.play(scenario.lines)


def reading(at, mwh):
    return Scenario(f"2026-05-04T{at}:00Z").send("meter_reading", point="m", start=INTERVAL, mwh=[mwh]).tick(at)


def exchange(at, mwh):
    return Scenario(f"2026-05-04T{at}:00Z").send("exchange", id=at, interval=INTERVAL, unintended_mwh=mwh).tick(at)


async def test_libpq_s_options_are_taken_and_a_wrong_one_is_named(platform):
    dsn = platform.settings.postgres
    async with connected(f"{dsn}&{LIBPQ}&channel_binding=prefer&options=-c%20work_mem%3D7MB") as connection:
        assert await connection.fetchval("SHOW work_mem") == "7MB"
    for wrong, named in (("keepalive=1", '"keepalive"'), ("connect_timeout=soon", "connect_timeout is 'soon'")):
        with pytest.raises(UserError, match=named):
            await connect(f"{dsn}&{wrong}")


async def test_a_slow_query_goes_on_until_its_limit(platform):
    async with connected(platform.settings.postgres) as patient:
        hasty = await connect(platform.settings.postgres, query_seconds=1)
        slow, cut = await asyncio.gather(
            *(each.fetchval("SELECT 1 FROM pg_sleep($1)", seconds) for each, seconds in ((patient, 8), (hasty, 600))),
            return_exceptions=True,
        )
    assert slow == 1
    assert "has not answered a query" in str(cut)


def test_a_row_from_kafka_that_the_journal_lacks_is_not_applied(platform):
    book = f"interval/{INTERVAL}"
    play(platform, exchange("08:02", 3))
    [(seq, entry)] = platform.sql("SELECT seq, entry FROM journal WHERE book = $1 ORDER BY seq DESC LIMIT 1", book)
    lost = json.loads(entry) | {"seq": seq + 1}
    lost["body"]["unintended_mwh"] = "999"
    topic, partition = place_of(lane_of(book, 4), 4)
    kafka = platform.producer()
    kafka.produce(topic, encode_delivery(Delivery(seq, seq + 1, [json.dumps(lost).encode()])), partition=partition)
    kafka.flush()
    eventually(lambda: "other rows than it was given" in platform.roles["worker"].log.read_text())
    play(platform, exchange("08:03", 53))
    assert discrepancies(platform.outputs().lines, replayed(platform.played).lines) == []


def test_the_roles_leave_a_frozen_primary_and_start_beside_it(platform):
    databases = platform.servers.postgres
    databases.wait_until_in_sync()
    databases.primary.freeze()
    databases.promote()
    play(platform, exchange("08:04", 4))
    platform.stop_roles()
    platform.start_roles(*ALL_ROLES)
    # It wakes, and still takes itself for the primary.
    databases.standby.thaw()
    play(platform, exchange("08:05", 5))
    assert discrepancies(platform.outputs().lines, replayed(platform.played).lines) == []
    databases.rejoin()


def test_a_database_behind_kafka_stops_every_role_until_it_is_recovered(platform):
    databases = platform.servers.postgres
    databases.wait_until_in_sync()
    databases.hold_replication()
    play(platform, Scenario("2026-05-04T09:55:00Z").activate("d1", "up", 10).tick("09:56"))
    # One by one, so that read again together they make fewer revisions.
    for at, mwh in (("10:16", 1), ("10:17", 2), ("10:18", 3)):
        play(platform, reading(at, mwh))
    databases.primary.kill()
    databases.promote()
    for role in platform.roles.values():
        eventually(lambda role=role: "the database is behind Kafka" in readiness(role))
    with pytest.raises(urllib.error.HTTPError, match="503"):
        urllib.request.urlopen(f"{platform.settings.http}/api/imbalance-prices")
    meanwhile = exchange("10:19", 7)
    platform.send(meanwhile.lines)
    platform.played += meanwhile.lines

    assert "The roles can go on" in platform.cumpana("recover").stderr
    platform.catch_up()
    play(platform, reading("10:20", 4))
    assert discrepancies(platform.outputs().lines, replayed(platform.played).lines) == []
    for role in platform.roles.values():
        eventually(lambda role=role: readiness(role) == "ready")
    platform.cumpana("verify")
    listed = [json.loads(line) for line in platform.cumpana("recover", "--report").stdout.splitlines()]
    assert ("meter-totals", "revised") in {(each["topic"], each["status"]) for each in listed}
    assert {each["topic"] for each in listed}.isdisjoint({"acks", "transactions", "dispatch-orders"})
    assert "Nothing was changed" in platform.cumpana("recover").stderr
