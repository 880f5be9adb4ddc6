"""The sequencer's writer in this process, on real servers, so that a test can put a bug in its way."""

import asyncio

import pytest

from handlers.journal.intake import read
from handlers.register.history import RegisterHistory
from infra.kafka.clients import producer, started
from infra.postgres.connection import Fenced, connected
from infra.postgres.platform import read_platform
from infra.postgres.writes import sequencing
from infra.scenario import read_scenario
from schemas.balancing import Exchange
from schemas.codec import decode_entry
from streams.markets import all_markets
from streams.sequencer.writer import JournalWriter
from tests.support.platform import Platform
from tests.support.scenario import INTERVAL, Scenario


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("writer"), "replay", roles=()) as platform:
        yield platform


async def write(settings, scenario, *, overtaken=False):
    async with connected(settings.postgres) as connection, started(producer(settings)) as kafka:
        resumed = await sequencing.resume(connection)
        writer = JournalWriter(connection, kafka, await read_platform(connection), RegisterHistory(), resumed)
        if overtaken:
            await sequencing.resume(connection)
        await writer.admit([(record, read(record)) for record in read_scenario(scenario.lines, "scenario")])
        await writer.commit()


def journaled(platform):
    return [decode_entry(row["entry"]).body for row in platform.sql("SELECT entry FROM journal ORDER BY seq")]


def test_a_bug_in_a_route_costs_one_dead_letter_and_the_message_can_be_sent_again(platform, monkeypatch):
    scenario = Scenario().send("exchange", id="x", interval=INTERVAL, tso_mwh=1).participant("X", id="next")
    with monkeypatch.context() as patch:
        patch.setitem(all_markets().routes, Exchange, [lambda message, arrival: 1 / 0])
        asyncio.run(write(platform.settings, scenario))
    asyncio.run(write(platform.settings, scenario))

    unreadable, fault, following, again = journaled(platform)
    assert (unreadable.letter.reason, fault.kind) == ("internal_error", "message_failed")
    assert "ZeroDivisionError" in fault.detail
    assert (following.id, again.id) == ("next", "x")


def test_a_sequencer_that_has_been_overtaken_writes_nothing(platform):
    before = journaled(platform)
    with pytest.raises(Fenced):
        asyncio.run(write(platform.settings, Scenario().participant("STALE"), overtaken=True))
    assert journaled(platform) == before
