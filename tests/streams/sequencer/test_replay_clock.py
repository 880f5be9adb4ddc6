import json

import pytest

from tests.support.platform import CORE_ROLES, Platform, eventually
from tests.support.scenario import INTERVAL, Scenario


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("replay"), "replay", CORE_ROLES) as platform:
        platform.play(Scenario().participant("X").unit("A").notify("A", 100).tick("08:01").lines)
        yield platform


def test_nothing_passes_before_its_tick_and_garbage_from_the_future_holds_nothing_back(platform):
    producer = platform.producer()
    producer.produce("offers", b"garbage", timestamp=4_000_000_000_000)
    producer.produce("offers", b"{}", timestamp=5)
    producer.flush()
    platform.send(Scenario("2026-05-04T08:30:00Z").offer("A", "up", (400, 20), id="held").lines)
    eventually(lambda: len(platform.outputs("dead-letters").lines) == 2)
    assert platform.outputs("acks").all("acks", id="held") == []

    platform.play(Scenario().tick("08:30").lines)
    outputs = platform.outputs()
    assert outputs.one("acks", id="held")["time_mark"] == "2026-05-04T08:30:00Z"
    assert {letter["reason"] for letter in outputs.all("dead-letters")} == {"not_json", "bad_time_mark"}


def test_a_record_that_breaks_a_ticks_promise_counts_from_when_it_came(platform):
    platform.play(Scenario().tick("09:30").lines)
    platform.play(Scenario("2026-05-04T09:00:00Z").offer("A", "up", (1, 20), id="late").lines)
    ack = platform.outputs("acks").one("acks", id="late")
    assert (ack["reason"], ack["time_mark"]) == ("gate_closed", "2026-05-04T09:30:00Z")


def test_an_id_is_remembered_across_a_restart(platform):
    order = Scenario("2026-05-04T09:50:00Z").activate("once", "up", 10).tick("09:51")
    platform.play(order.lines)
    platform.stop_roles()
    platform.start_roles(*CORE_ROLES)
    again = Scenario("2026-05-04T09:52:00Z").activate("once", "up", "10.0").activate("once", "up", 11).tick("09:53")
    platform.play(again.lines)

    outputs = platform.outputs()
    assert [ack["reason"] for ack in outputs.all("acks", id="once")] == [None, "duplicate_id"]
    assert [value["mw"] for topic, _, value in outputs.lines if topic == "transactions"] == ["10.000"]


def test_a_worker_whose_producers_a_stale_one_has_fenced_takes_them_back(platform):
    for lane in range(8):
        platform.producer(**{"transactional.id": f"cumpana-lane-{lane}"}).init_transactions(30)
    burst = Scenario("2026-05-04T09:53:10Z").notify("A", *[10] * 900, start="2026-05-05T00:00:00Z").tick("09:53:20")
    platform.play(burst.lines)
    assert platform.roles["worker"].alive
    assert sum(value["time_mark"] == "2026-05-04T09:53:10Z" for _, _, value in platform.outputs("acks").lines) == 900


def test_merit_orders_that_a_dead_worker_owed_are_published_once(platform):
    """The database is put back to where it stands between the commit of a price and that of its merit orders."""
    platform.roles["worker"].stop()
    key = f"{INTERVAL}/mfrr/up"
    before = platform.outputs("merit-orders")
    [(lane,)] = platform.sql("DELETE FROM results WHERE topic = 'merit-orders' AND key = $1 RETURNING lane", key)
    platform.sql("UPDATE lanes SET owing = $2 WHERE lane = $1", lane, [f"interval/{INTERVAL}"])
    platform.start_roles("worker")
    platform.catch_up()
    assert platform.outputs("merit-orders").lines[len(before.lines) :] == [
        ("merit-orders", key, before.latest["merit-orders"][key])
    ]


def test_a_book_that_fails_is_halted_alone_and_resumes_once_mended(platform):
    """A row that the book cannot apply stands in for a bug, and putting the row right for the release that mends it."""
    platform.roles["worker"].stop()
    later = "2026-05-04T12:00:00Z"
    scenario = Scenario("2026-05-04T09:54:00Z").send("exchange", id="before", interval=INTERVAL, unintended_mwh=1)
    scenario.send("availability", id="poison", unit="A", start=INTERVAL, min_mw=[0], max_mw=[190])
    scenario.activate("after", "up", 2).notify("A", 50, start=later).tick("09:55")
    platform.send(scenario.lines)
    [(seq, entry)] = eventually(lambda: platform.sql("SELECT seq, entry FROM journal WHERE entry LIKE '%poison%'"))
    broken = json.loads(entry)
    broken["body"]["min_mw"] = []
    platform.sql("UPDATE journal SET entry = $2 WHERE seq = $1", seq, json.dumps(broken).encode())
    platform.start_roles("worker")
    platform.catch_up()

    outputs = platform.outputs()
    assert "IndexError" in outputs.one("alarms", kind="book_halted", status="active")["detail"]
    assert [bool(outputs.all("acks", id=name)) for name in ("before", "poison", "after")] == [True, False, False]
    assert outputs.one("acks", interval=later)["status"] == "accepted"

    platform.roles["worker"].stop()
    platform.sql("UPDATE journal SET entry = $2 WHERE seq = $1", seq, entry)
    platform.start_roles("worker")
    eventually(lambda: platform.outputs("alarms").all("alarms", kind="book_halted", status="cleared"))
    platform.catch_up()
    answered = [value["id"] for _, _, value in platform.outputs("acks").lines]
    assert answered[-2:] == ["poison", "after"]
    assert answered.count("before") == 1
    platform.cumpana("verify")
