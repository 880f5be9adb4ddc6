"""Corners of `cumpana journal` and `cumpana verify`. A whole day's audit is in tests/streams/audit."""

from handlers.accounts.metering.intake import batch_readings
from handlers.journal.intake import read
from handlers.journal.market import Evidence
from handlers.journal.open_book import OpenBook
from handlers.journal.sequence import Sequence, SequenceState
from handlers.register.history import RegisterHistory
from infra.scenario import read_scenario
from schemas.codec import encode
from schemas.journal import FollowUp
from streams.audit.period import Period
from streams.audit.verify import verify
from streams.encoded_books import EncodedBooks
from streams.markets import all_markets
from tests.streams.gateway.test_submitting import offer
from tests.support.scenario import Scenario, replayed


async def test_an_exported_period_still_rejects_an_id_that_another_period_used_first(platform, users):
    first, second = "2026-05-04T16:00:00Z", "2026-05-04T17:00:00Z"
    for start in (first, second):
        await users.alfa.post("offers", offer("reused", start))
    exported = platform.cumpana("journal", "--from", second, "--to", "2026-05-04T17:15:00Z").stdout
    again = replayed(exported.encode().splitlines())
    assert again.one("acks", id="reused", interval=second)["reason"] == "duplicate_id"
    assert again.all("merit-orders", interval=second) == []


def test_a_period_outside_the_calendar_is_refused(platform):
    assert "2000 to 2099" in platform.cumpana("verify", "--day", "9999-12-31", check=False).stderr


def overlapping_runs():
    """As the live clock can have it: a reading for the second run is journaled after the first run's answer."""
    scenario = Scenario("2026-04-30T22:00:00Z").participant("X").send("metering_point", code="P", brp="X")
    scenario.send("settlement_run", id="1", month="2026-05", basis="measured")
    scenario.send("meter_reading", point="P", start="2026-04-30T21:00:00Z", mwh=[5])
    scenario.send("settlement_run", id="2", month="2026-05", basis="measured")
    *first, reading, second = read_scenario(scenario.lines, "scenario")
    history, markets = RegisterHistory(), all_markets()
    sequence = Sequence(markets, history, {}, SequenceState())
    for record in (*first, second):
        sequence.advance(record.mark, inclusive=False)
        sequence.admit(read(record))
    entries = sequence.take()
    month = OpenBook(entries[-1].book, markets, history)
    for entry in entries[-2:]:
        month.apply(entry)
    for (task, cause), readings in zip(month.out.take().tasks, ([], batch_readings([reading])), strict=True):
        for batch in readings:
            sequence.relay(batch)
        entries += sequence.take()
        rows = {name: [encode(entry) for entry in entries if entry.book == name] for name in task.reads}
        answer = markets.tasks[type(task)](task, Evidence(history.latest, EncodedBooks(task.reads, rows)))
        sequence.relay(FollowUp(cause.book, answer, cause.mark))
    return entries + sequence.take()


async def test_verify_redoes_a_run_that_was_ordered_while_another_was_in_progress(stage):
    entries, differences = overlapping_runs(), []
    rows = [(entry.seq, entry.book, entry.mark, encode(entry)) for entry in entries]
    async with stage.database.acquire() as connection:
        await connection.executemany("INSERT INTO journal VALUES ($1, 0, $2, $3, $4, '')", rows)
        await connection.execute("UPDATE lanes SET position = $1", len(rows))
        await verify(connection, Period(), differences.append)
        assert [found for found in differences if found.where == entries[-1].book] == []

        await connection.execute("DELETE FROM journal WHERE seq = $1", entries[-2].seq)
        await verify(connection, Period(), differences.append)
        [found] = [found for found in differences if found.where == entries[-1].book]
        assert "no journaled answer equals the settle_day" in found.what
