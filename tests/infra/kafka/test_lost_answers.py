"""Kafka is killed after it has stored a batch, and before the sender has heard so."""

import asyncio
import json

import pytest

from infra.kafka.clients import producer, started
from infra.kafka.following import follow
from infra.kafka.sending import Sender
from infra.scenario import read_scenario
from ops.drill.judge import discrepancies
from tests.support.platform import CORE_ROLES, Platform
from tests.support.scenario import INTERVAL, Scenario, replayed


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("answers"), "replay", CORE_ROLES) as platform:
        yield platform


async def stored(settings, topic):
    return [json.loads(r.value) async for records in follow(settings, [topic], to_end=True) for r in records]


async def send_through_a_crash(platform, heard, unheard, later):
    async with started(producer(platform.settings, request_timeout_ms=60_000)) as kafka:
        sender = Sender(kafka)

        async def send(scenario):
            for record in read_scenario(scenario.lines, "scenario"):
                await sender.send(record.topic, record.data, record.mark_ms)

        await send(heard)
        await sender.flush()
        await asyncio.to_thread(platform.catch_up)
        sockets = [connection._writer.transport for connection in kafka.client._conns.values()]
        for socket in sockets:
            socket.pause_reading()
        await send(unheard)
        while len(await stored(platform.settings, "notifications")) < 3:
            await asyncio.sleep(0.05)
        # The first copies are journaled by one sequencer, and the second by another.
        await asyncio.to_thread(platform.play, Scenario().tick("08:03").lines)
        await asyncio.to_thread(platform.stop_roles)
        platform.servers.kafka.kill()
        for socket in sockets:
            socket.abort()
        await asyncio.to_thread(platform.servers.kafka.start)
        await send(later)
        await sender.flush()


def test_a_batch_that_kafka_stores_twice_counts_once(platform):
    heard = Scenario().participant("X").unit("A").notify("A", 100).tick("08:01")
    unheard = Scenario("2026-05-04T08:02:00Z").notify("A", 110).notify("A", 120)
    later = Scenario("2026-05-04T08:04:00Z").notify("A", 120).offer("A", "up", (400, 20)).tick("08:05")
    asyncio.run(asyncio.wait_for(send_through_a_crash(platform, heard, unheard, later), 300))
    platform.start_roles(*CORE_ROLES)
    platform.catch_up()

    notified = [value["mw"] for value in asyncio.run(stored(platform.settings, "notifications"))]
    assert notified == [[100], [110], [120], [110], [120], [120]]
    assert discrepancies(platform.outputs().lines, replayed(heard.lines + unheard.lines + later.lines).lines) == []
    platform.cumpana("verify")


def test_a_header_that_is_no_serial_number_costs_no_record(platform):
    junk = [None, b"", b"\xff\x00", b"a" * 32 + b"/", b"a" * 32 + b"/" + b"9" * 5000, b"someone/1", b"someone/1"]
    scenario = Scenario("2026-05-04T08:10:00Z").send("exchange", interval=INTERVAL, tso_mwh=1)
    [record] = read_scenario(scenario.lines, "scenario")
    kafka = platform.producer()
    for value in junk:
        kafka.produce(record.topic, record.data, timestamp=record.mark_ms, headers=[("cumpana-serial", value)])
    kafka.flush()
    platform.play(Scenario().tick("08:11").lines)
    assert len(platform.outputs("acks").all("acks", time_mark="2026-05-04T08:10:00Z")) == len(junk)
