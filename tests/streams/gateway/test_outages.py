import asyncio

from tests.streams.gateway.market import OPEN


def exchange(id):
    return {"type": "exchange", "id": id, "interval": OPEN, "tso_mwh": 1}


async def until_status(user, path, status):
    async with asyncio.timeout(120):
        while (reply := await user.get(path)).status != status:
            await asyncio.sleep(0.1)
    return reply


async def send_until_acked(user, message):
    async with asyncio.timeout(120):
        while (await user.post("exchanges", message)).status != 200:
            await asyncio.sleep(0.1)


async def test_a_feed_stays_open_through_an_outage_of_postgresql(platform, users):
    async with users.operator.feed(topics="acks") as feed:
        await asyncio.to_thread(platform.servers.postgres.stop)
        try:
            assert "PostgreSQL" in (await until_status(users.public, "/readyz", 503)).json["reason"]
            reply = await users.operator.get("/api/acks")
            assert (reply.status, reply.json["error"]) == (503, "postgres_unavailable")
        finally:
            await asyncio.to_thread(platform.servers.postgres.start)
        await send_until_acked(users.operator, exchange("after-postgresql"))
        assert (await feed.next()).data["id"] == "after-postgresql"


async def test_reading_goes_on_through_an_outage_of_kafka_and_writing_comes_back(platform, users):
    await asyncio.to_thread(platform.servers.kafka.stop)
    try:
        assert "Kafka" in (await until_status(users.public, "/readyz", 503)).json["reason"]
        reply = await users.operator.post("exchanges", exchange("during-kafka"))
        assert (reply.status, reply.json["detail"]) == (503, "Kafka cannot be reached; nothing was stored")
        assert await users.public.items("imbalance-prices")
    finally:
        await asyncio.to_thread(platform.servers.kafka.start)
    await send_until_acked(users.operator, exchange("after-kafka"))
    assert await users.operator.items("acks", id="during-kafka") == []
