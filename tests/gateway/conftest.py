"""One platform for the package. Its clock stands in the interval of 10:00, and no test moves it out of that."""

import itertools
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from infra.postgres.connection import connect, open_pool
from infra.postgres.tokens import create_token
from tests.gateway.client import Client, new_session
from tests.gateway.market import morning
from tests.gateway.staged import Stage
from tests.support.platform import Platform

_databases = itertools.count()


@pytest.fixture(scope="package")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("gateway"), "replay") as running:
        running.play(morning().lines)
        yield running


@pytest.fixture
async def session():
    async with new_session() as opened:
        yield opened


@pytest.fixture
async def users(platform, session):
    connection = await connect(platform.settings.postgres)
    holders = {"operator": None, "alfa": "ALFA", "beta": "BETA"}
    tokens = {name: await create_token(connection, code) for name, code in holders.items()} | {"public": None}
    await connection.close()
    return SimpleNamespace(**{name: Client(session, platform.settings.http, token) for name, token in tokens.items()})


@pytest.fixture
async def stage(platform, session, tmp_path):
    """It shares the platform's Kafka, so a test here must submit nothing that is taken."""
    name = f"staged_{next(_databases)}"
    connection = await connect(platform.settings.postgres)
    await connection.execute(f"CREATE DATABASE {name}")
    await connection.close()
    address = urlsplit(platform.settings.postgres)
    dsn = f"{address.scheme}://{address.netloc}/{name}?{address.query}"
    async with await open_pool(dsn) as database:
        staged = Stage(replace(platform.settings, postgres=dsn), database, session, tmp_path)
        await staged.restart()
        await staged.set_clock("2026-05-04T10:05:00Z")
        yield staged
        await staged.stop()
