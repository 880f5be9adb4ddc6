"""One platform for the package. Its clock stands in the interval of 10:00, and no test moves it out of that."""

import asyncio
import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest

from infra.embedded.servers import KafkaServer
from infra.postgres.connection import connected, open_pool
from infra.postgres.tokens import create_token
from tests.streams.gateway.client import Client, new_session
from tests.streams.gateway.market import morning
from tests.streams.gateway.patient import PatientPlatform
from tests.streams.gateway.staged import Stage

_databases = itertools.count()


@pytest.fixture(scope="package")
def platform(tmp_path_factory):
    with PatientPlatform(tmp_path_factory.mktemp("gateway"), "replay") as running:
        running.play(morning().lines)
        yield running


@pytest.fixture
async def session():
    async with new_session() as opened:
        yield opened


@pytest.fixture
async def users(platform, session):
    holders = {"operator": None, "alfa": "ALFA", "beta": "BETA"}
    async with connected(platform.settings.postgres) as connection:
        tokens = {name: await create_token(connection, code) for name, code in holders.items()} | {"public": None}
    return SimpleNamespace(**{name: Client(session, platform.settings.http, token) for name, token in tokens.items()})


@pytest.fixture(scope="package")
def idle_kafka(tmp_path_factory):
    """Beside the platform's Kafka, which holds outputs, an empty database would be one that has lost them."""
    kafka = KafkaServer(tmp_path_factory.mktemp("idle"))
    try:
        kafka.start()
        yield kafka.address
    finally:
        kafka.stop()


@pytest.fixture
async def stage(platform, idle_kafka, session, tmp_path):
    """All stages share one Kafka, which no sequencer reads."""
    dsn = await asyncio.to_thread(platform.new_database, f"staged_{next(_databases)}")
    async with await open_pool(dsn) as database:
        staged = Stage(replace(platform.settings, kafka=idle_kafka, postgres=dsn), database, session, tmp_path)
        await staged.restart()
        await staged.set_clock("2026-05-04T10:05:00Z")
        yield staged
        await staged.stop()
