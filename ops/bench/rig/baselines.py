"""The least that could be done on the same servers, each run as a process of its own, as our roles are."""

import asyncio
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import msgspec
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic

from infra.embedded.processes.child import Child
from infra.kafka.clients import admin, consumer, partitions_of, producer, started
from infra.postgres.connection import connect
from infra.postgres.writes.sequencing import columns
from infra.settings import Settings
from ops.local import LocalPlatform
from schemas.metering import MeterReading
from schemas.topics import METER_READINGS

HOP_IN, HOP_OUT = "bench-hop-in", "bench-hop-out"


@contextmanager
def baseline(platform: LocalPlatform, name: str, *arguments: object) -> Iterator[Child]:
    """One that measures itself prints its seconds as the last line of its log."""
    command = [sys.executable, "-P", "-m", __name__, name, *map(str, arguments)]
    environment = os.environ | {
        "CUMPANA_KAFKA": platform.settings.kafka,
        "CUMPANA_POSTGRES": platform.settings.postgres,
    }
    child = Child(name, command, platform.data / "logs" / f"{name}.log", environment)
    try:
        child.start()
        yield child
    finally:
        child.kill()


async def make_hop_topics(settings: Settings) -> None:
    async with started(admin(settings)) as kafka:
        await kafka.create_topics([NewTopic(name, 1, 1) for name in (HOP_IN, HOP_OUT)])


async def _hop(settings: Settings) -> None:
    """Reads a record, commits it to PostgreSQL, and publishes it in a Kafka transaction."""
    database = await connect(settings.postgres)
    await database.execute("CREATE TABLE bench_hop (body bytea)")
    async with started(consumer(settings)) as reader, started(producer(settings, transactional_id="hop")) as writer:
        reader.assign([TopicPartition(HOP_IN, 0)])
        async for record in reader:
            await database.execute("INSERT INTO bench_hop VALUES ($1)", record.value)
            async with writer.transaction():
                await writer.send_and_wait(HOP_OUT, record.value)


async def _upsert(settings: Settings, count: int) -> None:
    """Decodes each batch of readings and upserts it in one statement. It totals and publishes nothing."""
    database = await connect(settings.postgres)
    await database.execute(
        "CREATE TABLE bench_readings (point text, start timestamptz, mwh numeric, PRIMARY KEY (point, start))"
    )
    decode = msgspec.json.Decoder(MeterReading).decode
    async with started(consumer(settings)) as reader:
        reader.assign(await partitions_of(settings, [METER_READINGS]))
        began = perf_counter()
        while count > 0:
            fetched = await reader.getmany(timeout_ms=100)
            readings = [decode(record.value) for records in fetched.values() for record in records]
            await database.execute(
                """INSERT INTO bench_readings SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::numeric[])
                   ON CONFLICT (point, start) DO UPDATE SET mwh = excluded.mwh""",
                *columns(((reading.point, reading.start, reading.mwh[0]) for reading in readings), 3),
            )
            count -= len(readings)
        print(perf_counter() - began, flush=True)


async def _faust_agent(settings: Settings, count: int) -> None:
    """An agent as Faust's manual writes it, which counts events and stores nothing."""
    import faust

    done = asyncio.Event()
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"topic_allow_declare": False, "topic_disable_leader": True, "web_enabled": False}
        app = faust.App(
            "bench-agent",
            broker=f"kafka://{settings.kafka}",
            datadir=folder,
            loop=asyncio.get_running_loop(),
            **options,
        )

        async def count_events(stream: Any) -> None:
            seen, began = 0, 0.0
            async for _ in stream:
                seen, began = seen + 1, began or perf_counter()
                if seen == count:
                    print(perf_counter() - began, flush=True)
                    done.set()

        app.agent(app.topic(METER_READINGS), name="count_events")(count_events)
        await app.start()
        await done.wait()
    os._exit(0)


if __name__ == "__main__":
    baselines: dict[str, Any] = {"hop": _hop, "upsert": _upsert, "faust-agent": _faust_agent}
    asyncio.run(baselines[sys.argv[1]](Settings.find(), *map(int, sys.argv[2:])))
