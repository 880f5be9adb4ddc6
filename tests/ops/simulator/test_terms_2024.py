from collections import Counter
from datetime import date
from decimal import Decimal
from functools import cache
from statistics import median

import pytest

from ops.simulator import simulate
from schemas.bids import AfrrDemand, BidFilter, EnergyBids
from schemas.calendar import MINUTE, intervals_of, parse_stamp, stamp
from schemas.codes import DIRECTIONS, TRADED
from schemas.dayahead import DayaheadOrder
from schemas.errors import UserError
from tests.ops.simulator.playing import MAY_DAY, Played, assert_imbalances_add_up

BALANCING = {"terms": "2024", "auctions": False}
FAULTS = ["exceeds_capacity", "gate_closed", "invalid", "other_terms", "price_out_of_range", "unknown_unit"]


@cache
def whole_day():
    return Played(MAY_DAY, 2, units=16, brps=6, signal_seconds=60, settle=True, terms="2024")


def assert_only_the_faults_are_refused(played, days=1):
    rejected = played.outputs.all("acks", status="rejected")
    assert [ack for ack in rejected if not (ack["id"] or "").startswith("faulty")] == []
    assert sorted(ack["reason"] for ack in rejected) == sorted(FAULTS * days)
    assert played.outputs.all("dead-letters") == []
    # A failed unit may have been activated, and a selection may stop at a bid's minimum.
    alarms = played.outputs.all("alarms", severity="critical")
    assert {alarm["kind"] for alarm in alarms} <= {"room_lost", "activation_shortfall"} and len(alarms) <= 6 * days


def kinds(bid):
    if 0 < bid.min_mw < bid.mw:
        yield "minimum"
    yield "indivisible" if bid.min_mw == bid.mw else "divisible"
    yield from (name for name in ("direct", "exclusive", "multipart", "link") if getattr(bid, name))
    yield from (each.condition for each in bid.conditions)


def test_only_the_deliberate_faults_are_rejected():
    assert_only_the_faults_are_refused(whole_day())


def test_meters_follow_the_orders_so_brp_imbalances_add_up_to_the_system_imbalance():
    assert_imbalances_add_up(whole_day())


def test_every_kind_of_bid_is_taken():
    played = whole_day()
    sent = {(m.unit, m.product, m.start, bid.code): bid for m in played.messages(EnergyBids) for bid in m.bids}
    taken = [
        sent.get((t["unit"], t["product"], parse_stamp(t["interval"]), t.get("bid")))
        for t in played.outputs.all("transactions")
    ]
    found = {kind for bid in filter(None, taken) for kind in kinds(bid)}
    assert found == {"divisible", "minimum", "indivisible", "direct", "exclusive", "multipart", "link", "A55", "A69"}


def test_a_day_holds_every_kind_of_dispatch():
    played = whole_day()
    transactions = played.outputs.all("transactions")
    assert {(t["product"], t["direction"]) for t in transactions} == {(p, d) for p in TRADED for d in DIRECTIONS}
    assert {t["direction"] for t in transactions if (t["dispatch_id"] or "").startswith("redispatch")} == {*DIRECTIONS}
    [barred] = played.messages(BidFilter)
    where = {"interval": stamp(barred.interval), "unit": barred.unit, "direction": "up"}
    assert [t for t in played.outputs.all("transactions", **where) if t["product"] != "rr"] == []


def test_bids_of_every_product_are_cancelled_after_their_gate():
    late = {
        m.product
        for mark, m in whole_day().sent
        if isinstance(m, EnergyBids) and not m.id.startswith("faulty")
        if mark > m.start - (50 if m.product == "rr" else 25) * MINUTE
    }
    assert late == {"afrr", "mfrr", "rr"}


def test_every_reserve_is_bought_and_a_few_duties_are_fined():
    outputs = whole_day().outputs
    results = Counter((each["product"], each["direction"]) for each in outputs.all("reserve-results"))
    assert results == dict.fromkeys(
        [("fcr", "both"), *((p, d) for p in ("afrr", "mfrr", "rr") for d in DIRECTIONS)], 96
    )
    awards = outputs.all("reserve-awards")
    assert 4 <= sum(Decimal(award["fine"]) > 0 for award in awards) < 0.05 * len(awards)


def test_the_day_ahead_market_clears_quarter_hours_from_orders_of_three_lengths():
    played = whole_day()
    assert {order.minutes or 15 for order in played.messages(DayaheadOrder)} == {15, 30, 60}
    results = played.outputs.all("dayahead-results", zone="RO", status="final", rule="auction")
    assert len(results) == 96
    assert all(50 < Decimal(result["price"]) < 1500 for result in results)
    day = {stamp(interval) for interval in intervals_of(MAY_DAY)}
    assert [each for each in played.outputs.all("schedules") if each["interval"] in day and each["warnings"]] == []


def test_prices_are_plausible_and_the_month_settles():
    played = whole_day()
    prices = [Decimal(estimate["price"]) for estimate in played.estimates()]
    assert len(prices) == 96 and min(prices) < 0 and max(prices) > 1000
    assert median(map(abs, prices)) < 1500
    outcome = played.outputs.one("settlement-runs", month="2026-05")["outcome"]
    brps = played.outputs.all("statements", month="2026-05", kind="brp")
    assert Decimal(outcome["totals"]["balancing_cost"]) == -sum(Decimal(note["net"]) for note in brps) != 0


def test_the_regulator_asks_every_four_seconds_and_each_cycle_is_covered_and_priced():
    played = Played(MAY_DAY, 1, units=30, intervals=2, **BALANCING)
    demands = played.messages(AfrrDemand)
    assert [(each.from_ - demands[0].from_).seconds for each in demands] == list(range(0, 1800, 4))
    cycles = played.outputs.all("afrr-cycles")
    assert [Decimal(cycle["covered_mw"]) for cycle in cycles] == [each.mw for each in demands]
    assert len({cycle["price"] for cycle in cycles}) > 5


def test_orders_and_meters_carry_on_across_midnight_and_a_clock_change():
    played = Played(date(2026, 10, 25), 4, units=2, brps=2, days=2, intervals=104, signal_seconds=900, **BALANCING)
    assert len(played.estimates()) == 100 + 4
    assert_only_the_faults_are_refused(played, days=2)
    assert_imbalances_add_up(played)


@pytest.mark.parametrize(("seed", "units"), list(enumerate([1, 2, 2, 4, 6, 6, 9, 200])))
def test_any_fleet_plays_through_its_outage_and_congestion(seed, units):
    intervals = 2 if units > 100 else 10
    played = Played(MAY_DAY, seed, units=units, intervals=intervals, signal_seconds=300, **BALANCING)
    assert_only_the_faults_are_refused(played)
    assert_imbalances_add_up(played)


def test_unknown_terms_are_refused():
    with pytest.raises(UserError, match="'2020' or '2024', not 2024"):
        simulate(MAY_DAY, 1, terms=2024)
