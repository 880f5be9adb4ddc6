import asyncio
import gzip
import os
import signal

import pytest

from infra.postgres.connection import open_pool
from infra.postgres.reads.receipts import acks_of
from schemas.codec import MAX_RECORD_BYTES
from tests.streams.gateway.market import NOW, RUNNING
from tests.streams.gateway.staged import Stage

LATER = "2026-05-04T14:00:00Z"


def offer(id, start=LATER, **fields):
    usual = {"type": "offer", "id": id, "participant": "ALFA", "unit": "A1", "direction": "up", "start": start}
    return usual | {"pairs": [{"price": "310.50", "mw": 5}]} | fields


async def test_an_offer_is_answered_with_an_ack_for_each_interval(users):
    reply = await users.alfa.post("offers", offer("two", intervals=2))
    assert reply.status == 200
    assert [(ack["id"], ack["interval"], ack["status"]) for ack in reply.json["items"]] == [
        ("two", LATER, "accepted"),
        ("two", "2026-05-04T14:15:00Z", "accepted"),
    ]
    [in_force] = await users.alfa.items("offers", interval="2026-05-04T14:15:00Z")
    assert in_force["pairs"][0]["price"] == "310.50"


async def test_a_broken_rule_is_answered_with_a_rejecting_ack(users):
    [ack] = (await users.alfa.post("offers", offer("late", RUNNING))).json["items"]
    assert (ack["status"], ack["reason"]) == ("rejected", "gate_closed")


async def test_the_same_message_again_gets_the_first_ack_and_other_content_is_rejected(users):
    first = await users.alfa.post("offers", offer("again"))
    assert (await users.alfa.post("offers", offer("again"))).json == first.json
    [ack] = (await users.alfa.post("offers", offer("again", direction="down"))).json["items"]
    assert ack["reason"] == "duplicate_id"


async def test_a_message_with_no_id_is_given_one(users):
    reply = await users.alfa.post("notifications", {"type": "notification", "unit": "A1", "start": LATER, "mw": [50]})
    [ack] = reply.json["items"]
    assert ack["status"] == "accepted"
    assert ack["id"] == reply.json["id"] is not None


async def test_offering_anothers_unit_in_ones_own_name_is_rejected(users):
    """BETA sends it: the ack repeats the unit's code, and other tests take BETA's in ALFA's acks for a leak."""
    [ack] = (await users.beta.post("offers", offer("theirs", participant="BETA"))).json["items"]
    assert ack["reason"] == "not_owner"
    assert "ALFA" not in ack["detail"]


async def test_a_burst_of_offers_is_answered_each_with_its_own_ack(users):
    replies = await asyncio.gather(*(users.alfa.post("offers", offer(f"burst-{n}")) for n in range(300)))
    assert [[ack["id"] for ack in reply.json["items"]] for reply in replies] == [[f"burst-{n}"] for n in range(300)]


async def test_a_meter_reading_is_stored_with_no_ack(users):
    reading = {"type": "meter_reading", "point": "P1", "start": RUNNING, "mwh": [1]}
    reply = await users.operator.post("meter-readings", reading)
    assert (reply.status, reply.json["items"]) == (200, [])


async def test_a_message_marked_ahead_is_stored_and_answered_after_the_tick(users):
    mark, exchange = NOW.replace(":00Z", ":01Z"), {"type": "exchange", "id": "ahead", "interval": LATER, "tso_mwh": 1}
    async with users.operator.feed(topics="acks") as feed:
        reply = await users.operator.post("exchanges", exchange, at=mark)
        assert (reply.status, reply.json["items"]) == (202, [])
        assert "stored" in reply.json["detail"]
        assert (await users.operator.post("clock", {"type": "tick"}, at=mark)).status == 200
        ack = (await feed.until(lambda event: event.data["id"] == "ahead"))[-1].data
    assert ack["time_mark"] == mark


@pytest.fixture
async def hasty(platform, session, tmp_path):
    """A client of a second gateway of the platform, which waits for no ack."""
    async with await open_pool(platform.settings.postgres) as database:
        gateway = Stage(platform.settings, database, session, tmp_path)
        await gateway.restart(ack_seconds=0)
        yield await gateway.client()
        await gateway.stop()


async def test_a_message_whose_ack_does_not_come_in_time_is_stored_and_answered_when_sent_again(platform, hasty, users):
    notification = {"type": "notification", "unit": "A1", "start": RUNNING, "mw": [50]}
    async with users.alfa.feed(topics="acks") as feed:
        sequencer = platform.roles["sequencer"].pid
        os.kill(sequencer, signal.SIGSTOP)
        try:
            reply = await hasty.post("notifications", notification)
        finally:
            os.kill(sequencer, signal.SIGCONT)
        assert (reply.status, reply.json["items"]) == (202, [])
        assert "stored, but no ack came" in reply.json["detail"]
        ack = (await feed.until(lambda event: event.data["id"] == reply.json["id"]))[-1].data
    again = await users.alfa.post("notifications", notification | {"id": reply.json["id"]})
    assert (again.status, again.json["items"]) == (200, [ack])


async def test_a_message_to_a_halted_book_is_not_taken_for_answered(stage):
    await stage.database.execute(
        """INSERT INTO positions VALUES ('offers', 0, 1);
           INSERT INTO inputs VALUES ('offers', 0, 0, 1, now(), 7, 7, '{}');
           INSERT INTO journal VALUES (7, 0, 'book', now(), '', '');
           UPDATE lanes SET position = 8;
           INSERT INTO halted_books VALUES ('book', 0, 7)"""
    )
    assert await acks_of(stage.database, "offers", 0, 0) is None
    await stage.database.execute("UPDATE halted_books SET seq = 8")
    assert await acks_of(stage.database, "offers", 0, 0) == []


async def test_a_participant_cannot_choose_its_time_mark(users):
    assert (await users.alfa.post("offers", offer("early", RUNNING), at="2026-05-04T08:00:00Z")).status == 403


@pytest.mark.parametrize(
    ("body", "status", "error", "cause"),
    [
        (b"", 400, "not_json", "empty"),
        (b"{nope", 400, "not_json", "JSON"),
        (b'{"type": "offer", "id": "x"}', 400, "invalid", "missing required field"),
        (b'{"type": "tick"}', 400, "wrong_topic", "clock"),
        (b" " * (MAX_RECORD_BYTES + 1), 413, "oversized", str(MAX_RECORD_BYTES)),
    ],
    ids=["empty", "not JSON", "incomplete", "wrong topic", "oversized"],
)
async def test_an_unreadable_body_is_refused_with_the_cause(users, body, status, error, cause):
    reply = await users.alfa.request("POST", "/api/offers", data=body)
    assert (reply.status, reply.json["error"]) == (status, error)
    assert cause in reply.json["detail"]


async def test_the_size_limit_holds_for_a_compressed_body(users):
    packed = gzip.compress(b" " * 4 * MAX_RECORD_BYTES)
    reply = await users.alfa.request("POST", "/api/offers", data=packed, headers={"Content-Encoding": "gzip"})
    assert reply.status == 413


async def test_nothing_is_stored_before_the_replay_clock_starts(stage):
    await stage.database.execute("UPDATE sequencer SET clock = NULL")
    reply = await (await stage.client()).post("offers", offer("unstarted"))
    assert (reply.status, reply.json["error"]) == (409, "clock_not_started")


async def test_an_unknown_field_reaches_the_ack(users):
    [misspelt] = (await users.alfa.post("offers", offer("misspelt", interval=2))).json["items"]
    assert (misspelt["reason"], misspelt["detail"]) == ("invalid", "'interval' is no field: did you mean intervals?")
    [other] = (await users.alfa.post("offers", offer("annotated", desk="night"))).json["items"]
    assert (other["status"], "left out unknown fields: 'desk'" in other["detail"]) == ("accepted", True)


async def test_a_reading_with_a_misspelt_field_is_refused_since_it_gets_no_ack(users):
    reading = {"type": "meter_reading", "point": "P1", "start": RUNNING, "mwh": [1], "aproved": True}
    reply = await users.operator.post("meter-readings", reading)
    assert (reply.status, "did you mean approved?" in reply.json["detail"]) == (400, True)
