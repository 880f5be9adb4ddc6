import asyncio
import random
import socket
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from msgspec.structs import replace

import ops
from infra.postgres.tokens import find_token, revoke_token
from schemas.balancing_results import ImbalancePrice, MeritOrder
from schemas.notices import Alarm
from tests.streams.gateway.specimens import specimen
from tests.streams.gateway.staged import BULK_LANE, price

PRICES = "marginal-prices"


def revisions(events):
    return [event.data["revision"] for event in events]


def alarms(count, size):
    alarm = replace(specimen(Alarm), detail="x" * size)
    return [replace(alarm, revision=number) for number in range(1, count + 1)]


async def until_metric(stage, name, value):
    async with asyncio.timeout(60):
        while await stage.metric(name) != value:
            await asyncio.sleep(0.05)


async def test_a_feed_gives_only_what_is_new_on_its_topics_and_in_its_time(stage):
    await stage.publish(price(1))
    async with (await stage.client()).feed(topics=PRICES, day="2026-05-04") as feed:
        await stage.publish(*alarms(1, 1), price(2, "2026-05-05T10:00:00Z"), price(3))
        event = await feed.next()
    assert (event.name, event.data["revision"], event.data["price"]) == (PRICES, 3, "100.00")


async def test_a_feed_resumes_across_a_restart_with_no_gap_or_repeat(stage):
    async with stage.public.feed(topics=PRICES) as feed:
        await stage.publish(price(1), price(2), price(3))
        first = await feed.next()
        await stage.stop()
    await stage.publish(price(4))
    await stage.restart()
    async with stage.public.feed(first.id, topics=PRICES) as feed:
        await stage.publish(price(5))
        assert revisions(await feed.take(4)) == [2, 3, 4, 5]


async def test_a_client_that_keeps_reconnecting_while_all_lanes_publish_gets_each_event_once(stage):
    chance, lanes, each = random.Random(4), range(8), 900

    async def publish(lane):
        interval = f"2026-05-04T0{lane}:00:00Z"
        for first in range(0, each, 30):
            await stage.publish(*(price(first + n, interval) for n in range(30)), *alarms(2, 1), lane=lane)
            await asyncio.sleep(0.02)

    last_id, seen = (await stage.public.read(f"/api/{PRICES}"))["cursor"], []
    publishing = asyncio.gather(*map(publish, lanes))
    while left := len(lanes) * each - len(seen):
        async with stage.public.feed(last_id, topics=PRICES) as feed:
            seen += await feed.take(min(left, chance.randint(1, 400)))
        last_id = seen[-1].id
    await publishing
    for lane in lanes:
        assert revisions(e for e in seen if e.data["interval"][12] == str(lane)) == list(range(each))


async def test_a_lists_cursor_starts_a_feed_that_misses_nothing(stage):
    await stage.publish(price(1))
    page = await stage.public.read(f"/api/{PRICES}")
    await stage.publish(price(2))
    async with stage.public.feed(topics=PRICES, after=page["cursor"]) as feed:
        assert revisions([await feed.next()]) == [2]


async def test_an_id_that_cannot_be_resumed_is_said_so(stage):
    origin = (await stage.public.read("/api/status"))["cursor"].partition("-")[0]
    cases = [("17", 400), ("00000000-0.0.0.0.0.0.0.0", 410), (f"{origin}-0.0", 410), (f"{origin}-9.0.0.0.0.0.0.0", 410)]
    for event_id, status in cases:
        reply = await stage.public.request("GET", "/api/feed", headers={"Last-Event-ID": event_id})
        assert reply.status == status, reply.body


async def test_heartbeats_carry_the_market_time_and_an_id_to_resume_from(stage):
    async with stage.public.feed(topics=PRICES, heartbeat="true") as feed:
        first = await feed.next()
        assert (first.name, first.data["market_time"]) == ("heartbeat", "2026-05-04T10:05:00Z")
        await stage.set_clock("2026-05-04T10:16:00Z")
        await feed.until(lambda event: event.data["interval"] == "2026-05-04T10:15:00Z")
    await stage.publish(price(1))
    async with stage.public.feed(first.id, topics=PRICES) as feed:
        assert revisions([await feed.next()]) == [1]


async def test_a_client_that_stops_reading_is_dropped_and_the_others_stay(stage):
    await stage.restart(feed_stall_seconds=1)
    operator, dropped = await stage.client(), await stage.metric("cumpana_feed_dropped_clients_total")
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", stage.port))
        stalled.sendall(f"GET /api/feed HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {operator.token}\r\n\r\n".encode())
        await until_metric(stage, "cumpana_feed_clients", 1)
        # It is sent too little to wait on its socket, so a busy machine cannot get it dropped too.
        async with operator.feed(topics=PRICES) as healthy:
            await stage.publish(*alarms(300, 50_000), price(1))
            await until_metric(stage, "cumpana_feed_dropped_clients_total", dropped + 1)
            await stage.publish(price(2))
            assert revisions(await healthy.take(2)) == [1, 2]
            assert await stage.metric("cumpana_feed_clients") == 1


async def test_a_client_that_pauses_through_a_flood_delays_no_other_and_loses_nothing(stage):
    async with (await stage.client()).feed(topics="alarms") as feed:
        await stage.publish(*alarms(400, 50_000), lane=BULK_LANE)
        async with stage.public.feed(topics=PRICES) as later:
            await stage.publish(price(1), lane=BULK_LANE)
            await later.next()
        assert revisions(await feed.take(400)) == list(range(1, 401))


async def test_a_live_price_overtakes_a_flood_on_a_bulk_lane(stage):
    flood = 2000
    async with (await stage.client()).feed() as everything, stage.public.feed(topics=PRICES) as prices:
        # In one commit, or a slow disk could let the flood pass before there is a price to overtake it.
        async with stage.database.acquire() as connection, connection.transaction():
            await stage.publish(*alarms(flood, 1), lane=BULK_LANE, transaction=connection)
            await stage.publish(price(1), transaction=connection)
        assert (await prices.next()).name == PRICES
        before_the_price = await everything.until(lambda event: event.name == PRICES)
        assert len(before_the_price) < flood
        rest = await everything.take(flood + 1 - len(before_the_price))
    assert revisions(before_the_price[:-1] + rest) == list(range(1, flood + 1))


async def test_the_public_feed_gets_a_merit_order_only_once_its_interval_has_ended(stage):
    order = specimen(MeritOrder)
    async with stage.public.feed(topics=f"merit-orders,{PRICES}") as feed:
        await stage.publish(order, price(1))
        assert (await feed.next()).name == PRICES
        await stage.set_clock("2026-05-04T10:15:00Z")
        await stage.publish(order)
        assert [step["unit"] for step in (await feed.next()).data["steps"]] == [None]


async def test_revoking_a_token_closes_its_feed(stage):
    alfa = await stage.client("ALFA")
    async with alfa.feed() as feed:
        await revoke_token(stage.database, (await find_token(stage.database, alfa.token)).id)
        assert await feed.next() is None


async def test_feeds_are_limited_for_each_caller_and_a_closed_one_frees_its_place(stage):
    await stage.restart(feeds_per_caller=2)
    async with AsyncExitStack() as feeds:
        for user in (stage.public, stage.public, await stage.client("ALFA")):
            await feeds.enter_async_context(user.feed())
        assert (await stage.public.get("/api/feed")).status == 429
    await until_metric(stage, "cumpana_feed_clients", 0)


async def test_the_example_subscriber_prints_a_price(stage):
    example = Path(ops.__file__).parent / "examples" / "subscriber.py"
    assert len(example.read_text().splitlines()) <= 10
    process = await asyncio.create_subprocess_exec(
        sys.executable, example, stage.public.url, stdout=asyncio.subprocess.PIPE, env={}
    )
    try:
        await until_metric(stage, "cumpana_feed_clients", 1)
        await stage.publish(replace(specimen(ImbalancePrice), status="estimated"))
        assert await process.stdout.readline() == b"2026-05-04T10:00:00Z estimated 7777.77 lei/MWh\n"
    finally:
        process.kill()
        await process.wait()
