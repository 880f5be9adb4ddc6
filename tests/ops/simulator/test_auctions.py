from decimal import Decimal

from ops.simulator import simulate
from schemas.calendar import DAY, local, stamp
from tests.ops.simulator.playing import MAY_DAY, Played, whole_day


def test_the_day_ahead_market_clears_every_hour_with_the_line_now_full_and_now_not():
    outputs = whole_day().outputs
    results = outputs.all("dayahead-results", zone="RO", status="final", rule="auction")
    assert len(results) == 24
    assert all(50 < Decimal(result["price"]) < 1500 and 800 < Decimal(result["sold_mw"]) < 4000 for result in results)
    assert 0 < sum(flow["congestion_rent_eur"] != "0.00" for flow in outputs.all("dayahead-flows")) < 24
    assert {block["mwh"] == "0.000" for block in outputs.all("dayahead-trades", kind="block")} == {True, False}


def test_both_borders_capacity_is_sold_and_scheduled():
    outputs = whole_day().outputs
    assert len(outputs.all("capacity-results")) == 4 * 24
    flows = [flow for schedule in outputs.all("schedules") for flow in schedule["cross_border"]]
    assert {flow["zone"] for flow in flows if Decimal(flow["matched_mw"])} == {"RS", "BG"}


def test_every_schedule_matches_the_auctions_results_across_midnight_too():
    played = Played(MAY_DAY, 5, units=6, brps=4, days=2, signal_seconds=900)
    # The auctions' last CET hour lies beyond the days played, and nobody schedules it.
    schedules = [each for each in played.outputs.all("schedules") if each["interval"] < stamp(local(MAY_DAY + 2 * DAY))]
    assert [schedule for schedule in schedules if schedule["warnings"]] == []
    after_midnight = played.outputs.all("schedules", interval=stamp(local(MAY_DAY + DAY)))
    assert all("PRE-PZU" in [trade["counterparty"] for trade in schedule["trades"]] for schedule in after_midnight)
    assert len(after_midnight) == 4


def test_the_auctions_can_be_left_out():
    topics = {message.topic for _, message in simulate(MAY_DAY, 1, units=3, intervals=8, auctions=False)}
    assert "offers" in topics
    assert topics.isdisjoint({"dayahead-orders", "capacity", "capacity-bids"})
