from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest

from ops.simulator import simulate
from schemas.balancing import Availability, Notification, Offer, OfferCancellation, RegulatorSignal
from schemas.calendar import INTERVAL, MINUTE, day_span, intervals_of, local, parse_stamp, stamp
from schemas.codes import SIGN
from schemas.journal import Tick
from schemas.metering import MeterReading
from schemas.register import MeteringPoint, Participant, Unit
from schemas.schedules import EXCHANGE_BRP, Schedule
from schemas.settlement import SettlementRun
from tests.ops.simulator.playing import (
    MAY_DAY,
    Played,
    assert_imbalances_add_up,
    brp_imbalances,
    readings,
    series,
    whole_day,
)

FAULTS = ["exceeds_capacity", "gate_closed", "price_out_of_range", "prices_not_monotonic", "too_many_pairs"]
FAULTS += ["unknown_unit"]


def assert_only_the_faults_are_refused(played, days=1):
    # The first of a nomination's two sides is told that the other is still to come.
    expected = {("capacity_nomination", "accepted"), ("neighbour_nomination", "accepted")}
    # A unit that fails is told that its offers no longer fit.
    expected |= {("availability", "accepted"), ("notification", "accepted")}
    remarked = [ack for ack in played.outputs.all("acks") if (ack["message"], ack["status"]) not in expected]
    assert [ack for ack in remarked if not (ack["id"] or "").startswith("faulty")] == []
    assert sorted(ack["reason"] for ack in remarked) == sorted(FAULTS * days)
    assert played.outputs.all("dead-letters") == []
    # Some needs are too urgent for the units' ramps.
    alarms = [alarm for alarm in played.outputs.all("alarms") if alarm["kind"] != "beyond_ramp"]
    # A failed unit may have held a part of the band, or been activated.
    assert [alarm for alarm in alarms if alarm["kind"] not in ("reserve_shortfall", "room_lost")] == []
    assert len(alarms) <= 6 * days


def test_only_the_deliberate_faults_are_rejected_and_the_regulator_keeps_to_its_band():
    assert_only_the_faults_are_refused(whole_day())


def test_brp_imbalances_add_up_to_the_system_imbalance():
    assert_imbalances_add_up(whole_day())


def test_brps_on_both_sides_of_the_system_imbalance_are_usual():
    imbalances = brp_imbalances(whole_day()).values()
    assert sum(min(each.values()) < 0 < max(each.values()) for each in imbalances) > 48


def test_a_day_holds_every_kind_of_dispatch():
    transactions = whole_day().outputs.all("transactions")
    assert {(t["product"], t["direction"]) for t in transactions if t["purpose"] == "balancing"} == {
        (product, direction) for product in ("afrr", "mfrr", "rr") for direction in ("up", "down")
    }
    assert {t["purpose"] for t in transactions} == {"balancing", "replacement", "congestion", "compensation", "virtual"}
    assert any(t["status"] == "cancelled" for t in transactions)
    assert any(t["revoked_mw"] for t in transactions)
    assert any((t["dispatch_id"] or "").startswith("counter") for t in transactions)


def test_most_offers_come_the_day_before_and_some_are_replaced_or_cancelled():
    played = whole_day()
    marks = [mark for mark, message in played.sent if isinstance(message, Offer)]
    assert sum(mark < local(MAY_DAY) for mark in marks) > 0.6 * len(marks)
    versions = Counter((offer.unit, offer.direction, offer.start) for offer in played.messages(Offer))
    assert sum(count > 1 for count in versions.values()) > 20
    assert played.messages(OfferCancellation)


def test_a_failed_unit_gives_only_what_it_declared_and_is_notified_again():
    played = whole_day()
    [(mark, failure)] = [(at, m) for at, m in played.sent if isinstance(m, Availability) and at > local(MAY_DAY)]
    assert failure.start < mark < failure.start + INTERVAL
    first, second = [n for n in played.messages(Notification) if n.unit == failure.unit]
    assert series([first], lambda n: n.mw)[failure.start] > failure.max_mw[0]
    assert set(second.mw) == {failure.max_mw[0]}
    assert readings(played)[f"MP-{failure.unit}", failure.start + INTERVAL] == failure.max_mw[0] / 4


def test_ordered_units_deliver_exactly_but_for_a_few():
    played = whole_day()
    ordered, tertiary = Counter(), set()
    for t in played.outputs.all("transactions", status="committed"):
        if t["purpose"] != "virtual":
            ordered[t["unit"], parse_stamp(t["interval"])] += SIGN[t["direction"]] * Decimal(t["mwh"])
            tertiary |= {(t["unit"], parse_stamp(t["interval"]))} if t["product"] != "afrr" else set()
    notified = {
        (n.unit, n.start + i * INTERVAL): mw for n in played.messages(Notification) for i, mw in enumerate(n.mw)
    }
    read = readings(played)
    off = [(u, i) for u, i in tertiary if read[f"MP-{u}", i] != notified[u, i] / 4 + ordered[u, i]]
    assert 0 < len(off) < 0.1 * len(tertiary)


def test_every_point_is_read_after_every_interval_and_a_few_are_corrected():
    played = whole_day()
    expected = 96 * len(played.messages(MeteringPoint))
    assert len(readings(played)) == expected
    assert 0 < len(played.messages(MeterReading)) - expected < 30
    assert all(mark > m.start + INTERVAL for mark, m in played.sent if isinstance(m, MeterReading))


def test_schedules_match_and_balance_each_brps_plan():
    sold = {}
    for schedule in whole_day().messages(Schedule):
        for n, (produced, consumed) in enumerate(zip(schedule.production_mw, schedule.consumption_mw, strict=True)):
            trades = {other: mw[n] for other, mw in schedule.trades.items()}
            assert sum(trades.values()) + sum(mw[n] for mw in schedule.cross_border.values()) == produced + consumed
            trades.pop(EXCHANGE_BRP, None)
            sold[schedule.brp, schedule.start + n * INTERVAL] = trades
    assert len(sold) == 8 * 96
    for (brp, interval), trades in sold.items():
        assert all(sold[other, interval].get(brp, 0) == -mw for other, mw in trades.items())


def test_the_clock_ticks_every_minute_of_delivery_and_has_the_last_word():
    sent = whole_day().sent
    start, end = day_span(MAY_DAY)
    ticks = [mark for mark, message in sent if isinstance(message, Tick) and mark >= start]
    assert ticks[0] == start and ticks[-1] > end and isinstance(sent[-1][1], Tick)
    assert all(later - earlier == MINUTE for earlier, later in pairwise(ticks))
    for (mark, message), (next_mark, _) in pairwise(sent):
        assert mark.microsecond % 1000 == 0
        assert mark < next_mark if isinstance(message, Tick) else mark <= next_mark


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)])
def test_a_clock_change_day_is_played_whole(day, count):
    played = Played(day, 2, units=12, brps=3, signal_seconds=300)
    assert sorted(e["interval"] for e in played.estimates()) == [stamp(interval) for interval in intervals_of(day)]
    assert sum(signal.seconds for signal in played.messages(RegulatorSignal)) == count * 900
    assert_only_the_faults_are_refused(played)
    assert_imbalances_add_up(played)


@pytest.mark.parametrize(("units", "brps"), [(1, 1), (1, 30), (2, 2), (5, 1), (9, 4), (150, 100), (600, 24)])
def test_any_fleet_makes_a_system_of_romanias_size(units, brps):
    played = Played(date(2026, 1, 14), units, units=units, brps=brps, intervals=3, signal_seconds=7)
    assert len(played.messages(Unit)) == units
    assert sum("brp" in party.roles for party in played.messages(Participant)) == brps
    assert all("fictional" in party.name for party in played.messages(Participant))
    assert len(played.estimates()) == 3
    assert 3000 < -4 * sum(mwh for mwh in readings(played).values() if mwh < 0) / 3 < 9000
    assert_only_the_faults_are_refused(played)
    assert_imbalances_add_up(played)


@pytest.mark.parametrize("seed", range(12))
def test_an_outage_at_any_minute_leaves_no_offer_to_fail_at_the_gate(seed):
    played = Played(MAY_DAY, seed, units=4, brps=2, intervals=14, signal_seconds=900, auctions=seed < 3)
    assert_only_the_faults_are_refused(played)


def test_each_month_played_is_settled_after_its_last_reading_and_leaves_the_tso_neutral():
    played = Played(date(2026, 4, 30), 3, units=3, brps=2, days=2, signal_seconds=900, settle=True)
    runs = {run.month: mark for mark, run in played.sent if isinstance(run, SettlementRun)}
    assert list(runs) == ["2026-04", "2026-05"]
    for mark, reading in played.sent:
        if isinstance(reading, MeterReading):
            assert mark < runs["2026-04" if reading.start < local(date(2026, 5, 1)) else "2026-05"]
    for month in runs:
        outcome = played.outputs.one("settlement-runs", month=month)["outcome"]
        brps = played.outputs.all("statements", month=month, kind="brp")
        assert Decimal(outcome["totals"]["balancing_cost"]) == -sum(Decimal(note["net"]) for note in brps) != 0
        assert (outcome["intervals"], outcome["unclosed_intervals"]) == (96, 0)
    assert len(played.estimates()) == 192
    assert_imbalances_add_up(played)


def test_the_sun_follows_the_clock_and_the_season():
    def solar_mw(day):
        sent = simulate(day, 1, units=4)
        return next(m.mw for _, m in sent if isinstance(m, Notification) and m.unit.startswith("SOLAR"))

    june, december = solar_mw(date(2026, 6, 21)), solar_mw(date(2026, 12, 21))
    assert 14 < sum(mw > 0 for mw in june) / 4 < 17
    assert 8 < sum(mw > 0 for mw in december) / 4 < 10
    assert 12 <= june.index(max(june)) / 4 <= 14
    assert sum(june) > 2 * sum(december)
