"""Order 127/2021, Art. 105-135."""

from datetime import datetime
from decimal import Decimal

import pytest

from handlers.journal.open_book import OpenBook
from handlers.register.history import RegisterHistory
from schemas.handover import BorderRights, ExchangeTrades
from schemas.journal import Entry
from schemas.register import Participant
from schemas.schedules import Schedule
from streams.markets import all_markets
from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, pick, rows


def parties(start="2026-05-03T08:00:00Z"):
    return Month(start).brp("Y", "Z")


def schedule(month, brp):
    return month.run().one("schedules", participant=brp, interval=INTERVAL)


def matched(month, brp):
    return {trade["counterparty"]: trade["matched_mw"] for trade in schedule(month, brp)["trades"]}


def warnings(month, brp):
    return [warning["kind"] for warning in schedule(month, brp)["warnings"]]


@pytest.mark.parametrize(
    ("sold", "bought", "mw", "warned"),
    [(10, -10, "10.000", False), (10, -7, "7.000", True), (7, -10, "7.000", True), (10, 10, "0.000", True)],
)
def test_trades_match_at_the_smaller_quantity_and_at_zero_if_directions_conflict(sold, bought, mw, warned):
    month = parties().schedule("Y", trades={"Z": [sold]}).schedule("Z", trades={"Y": [bought]})
    assert matched(month, "Y") == {"Z": mw}
    assert Decimal(matched(month, "Z")["Y"]) == -Decimal(mw)
    assert warnings(month, "Y") == warnings(month, "Z") == ["mismatch"] * warned


def test_silent_side_has_the_default_zero_schedule_and_both_are_warned_until_it_answers():
    month = parties().schedule("Y", trades={"Z": [10]})
    assert pick(schedule(month, "Z"), "submission", "net_sale_mw") == ("default", "0.000")
    assert warnings(month, "Y") == warnings(month, "Z") == ["mismatch"]
    month.at("2026-05-04T09:59:00Z").schedule("Z", trades={"Y": [-10]})
    assert warnings(month, "Y") == warnings(month, "Z") == []
    assert [schedule(month, brp)["submission"] for brp in "YZ"] == ["in_time", "late"]


def test_later_schedule_replaces_the_whole_earlier_one_for_its_own_intervals_only():
    month = parties().trade("Y", "Z", 10, 20).schedule("Y", production_mw=[0])
    assert matched(month, "Z") == {"Y": "-10.000"}
    assert matched(month.schedule("Z", production_mw=[0]), "Z") == {}
    assert month.run().one("schedules", participant="Z", interval="2026-05-04T10:15:00Z")["net_sale_mw"] == "-20.000"


def test_schedules_are_taken_from_thirty_days_ahead_until_the_interval_starts_and_acked_for_each():
    for time, reason in (
        ("2026-04-03T20:59:59.999Z", "too_early"),
        ("2026-04-03T21:00:00Z", None),
        ("2026-05-04T10:00:00Z", None),
        ("2026-05-04T10:00:00.001Z", "gate_closed"),
    ):
        month = parties("2026-04-03T20:00:00Z" if "04-03" in time else "2026-05-04T09:00:00Z")
        assert last_ack(month.at(time).schedule("Y", trades={"Z": [1]}).run(), "schedule")["reason"] == reason
    acks = month.schedule("Y", id="two", trades={"Z": [1, 1]}).run().all("acks", id="two")
    assert [ack["status"] for ack in acks] == ["rejected", "accepted"]


def test_refused_schedule_is_not_settled():
    month = parties().trade("Y", "Z", 8).at("2026-05-04T10:01:00Z").trade("Y", "Z", 40)
    assert rows(month.settle().run(), "imbalances", "Y")[0]["trades_mwh"] == "2.000"


def test_production_closes_fifty_minutes_ahead_while_trades_stay_open():
    month = parties().schedule("Y", production_mw=[10]).at("2026-05-04T09:11:00Z")
    assert last_ack(month.schedule("Y", production_mw=[12]).run(), "schedule")["reason"] == "gate_closed"
    month.trade("Y", "Z", 10)
    assert pick(schedule(month, "Y"), "production_mw", "net_sale_mw", "warnings") == ("10.000", "10.000", [])


@pytest.mark.parametrize(
    ("brp", "fields", "reason"),
    [
        ("nobody", {}, "unknown_participant"),
        ("P", {}, "not_authorised"),
        ("Y", {"trades": {"Y": [1]}}, "invalid"),
        ("Y", {"start": "2026-05-04T10:01:00Z"}, "invalid"),
        ("Y", {"production_mw": [1] * 3001}, "invalid"),
    ],
)
def test_bad_schedule_is_refused_with_its_cause(brp, fields, reason):
    assert last_ack(parties().participant("P", ["bsp"]).schedule(brp, **fields).run(), "schedule")["reason"] == reason


def test_plan_is_held_against_availability_and_against_its_own_trades():
    month = Month("2026-05-03T08:00:00Z").participant("X").plant("A", 100)
    month.send("border_confirmation", zone="HU", start=INTERVAL, flows={"X": [150]})
    month.schedule("X", production_mw=[150], cross_border={"HU": [150]})
    assert warnings(month, "X") == []
    month.send("availability", unit="A", start=INTERVAL, min_mw=[0], max_mw=[120])
    assert warnings(month, "X") == ["exceeds_availability"]
    month.send("availability", unit="A", start=INTERVAL, min_mw=[0], max_mw=[200])
    assert warnings(month.schedule("X", production_mw=[160], cross_border={"HU": [150]}), "X") == ["unbalanced"]


def correct(month, brp, ground="aggregator_transfer", start=INTERVAL, **fields):
    return month.send("schedule_correction", brp=brp, start=start, ground=ground, **fields)


def test_late_correction_counts_once_both_sides_agree_until_the_tenth_working_day_of_the_next_month():
    start = "2026-05-31T10:00:00Z"
    month = parties("2026-05-31T08:00:00Z").trade("Y", "Z", 8, start=start).participant("X")
    month.unit("A", brp="Y").offer("A", "up", (500, 4), start=start).at("09:55").activate("d", "up", 4, interval=start)
    month.at("2026-06-15T20:59:00Z")
    one_sided = correct(month, "Y", start=start, trades={"Z": [12]}).run().one("schedules", participant="Z")
    assert (one_sided["net_sale_mw"], one_sided["warnings"][0]["kind"]) == ("-8.000", "correction_unmatched")
    correct(month, "Z", start=start, trades={"Y": [-12]})
    outputs = correct(month.at("21:01"), "Y", start=start, trades={"Z": [4]}).settle().run()
    assert pick(outputs.one("schedules", participant="Z"), "net_sale_mw", "warnings") == ("-12.000", [])
    assert last_ack(outputs, "schedule_correction")["reason"] == "gate_closed"
    assert rows(outputs, "imbalances", "Y")[0]["trades_mwh"] == "3.000"


def test_outage_may_change_the_plan_after_its_gate_but_not_the_trades():
    month = parties().schedule("Y", production_mw=[10]).at("2026-05-04T09:40:00Z")
    assert schedule(correct(month, "Y", "outage", production_mw=[4]), "Y")["production_mw"] == "4.000"
    assert (
        last_ack(correct(month, "Y", "outage", trades={"Z": [1]}).run(), "schedule_correction")["reason"] == "invalid"
    )


def after(*messages):
    """Y's schedule once its interval's accounts have had these messages."""
    start, history = datetime.fromisoformat(INTERVAL), RegisterHistory()
    history.add(Participant(code="Y", name="Y", roles=["brp"]), start.replace(hour=0))
    book = OpenBook(f"accounts/{INTERVAL}", all_markets(), history)
    for seq, (kind, fields) in enumerate(messages):
        body = kind(brp="Y", start=start, **fields) if kind is Schedule else kind(as_of=start, **fields)
        book.apply(Entry(seq, start.replace(hour=1), book.out.book, body, 1))
    return next(output for output in book.out.take().outputs if output.topic == "schedules")


def test_exchanges_value_prevails():
    exchange = ExchangeTrades, {"sold_mw": {"Y": Decimal(30)}, "coupled_export_mw": {}}
    assert (after(exchange).net_sale_mw, after(exchange).warnings) == (30, [])
    disputed = after(exchange, (Schedule, {"trades": {"PRE-PZU": [Decimal(20)]}}))
    assert (disputed.net_sale_mw, disputed.warnings[0].kind) == (30, "mismatch")


@pytest.mark.parametrize(
    ("zones", "nominated", "stated", "counted"),
    [
        (("RO", "RS"), None, 50, 40),
        (("RO", "RS"), {"Y": Decimal(25)}, 50, 25),
        (("RO", "RS"), {"other": Decimal(25)}, 50, 0),
        (("RO", "RS"), {}, 50, 0),
        (("RS", "RO"), None, 50, 0),
        (("RS", "RO"), None, -50, -40),
        (("RO", "BG"), None, 50, 50),
    ],
)
def test_rights_and_then_nominations_bound_a_cross_border_schedule(zones, nominated, stated, counted):
    rights = {"from_zone": zones[0], "to_zone": zones[1], "rights_mw": {"Y": Decimal(40)}, "nominated_mw": nominated}
    result = after((Schedule, {"cross_border": {"RS": [Decimal(stated)]}}), (BorderRights, rights))
    assert result.net_sale_mw == counted
    assert [warning.kind for warning in result.warnings] == (
        ["unconfirmed_border"] if "RS" not in zones else ["exceeds_rights"] * (counted != stated)
    )
