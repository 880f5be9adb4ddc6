"""Order 61/2020, Art. 74-94, 187 and 191."""

import pytest

from tests.handlers.balancing.fleet import Fleet, alarms, bands, estimate, marginal, steps, taken, verdict
from tests.support.scenario import INTERVAL


def two_units(band=20):
    day = Fleet().regulating("P", [(500, 20)], [(300, 20)]).regulating("Q", [(800, 20)], [(100, 20)])
    return day.reserve(afrr_band_mw=band)


def energy(outputs, interval=INTERVAL):
    found = outputs.all("transactions", interval=interval, product="afrr", status="committed")
    return {(t["unit"], t["direction"]): t["mwh"] for t in found}


def test_equivalent_pairs_match_best_with_best_and_stop_at_half_the_units_band():
    day = Fleet().regulating("P", [(500, 4), (700, 30)], [(100, 30), (300, 7)], band=30)
    day.regulating("ONE-WAY", [(1, 5)], []).add("NOT-QUALIFIED", [(1, 5)], [(1, 5)], afrr_band_mw=10)
    assert steps(day.ended(), "afrr", "both") == [("P", 200, 4), ("P", 400, 3), ("P", 600, 8)]


def test_band_is_selected_at_the_gate_and_held_from_tertiary():
    assert bands(two_units(50).tick("09:09").run()) == {}
    outputs = two_units(50).at("09:55").activate("d1", "up", 100).ended()
    assert (bands(outputs), taken(outputs, "d1")) == ({"P": 40, "Q": 10}, {"Q": 15})
    assert (marginal(outputs, "afrr", "up"), marginal(outputs, "afrr", "down")) == (
        ("800.00", "0.000"),
        ("100.00", "0.000"),
    )


def test_tie_goes_to_the_unit_whose_later_offer_came_first():
    day = Fleet().regulating("A", [(500, 10)], []).regulating("B", [(600, 10)], [(400, 10)])
    assert bands(day.offer("A", "down", (300, 10)).reserve(afrr_band_mw=30).ended()) == {"B": 20, "A": 10}


def test_tie_of_equal_time_marks_goes_by_unit_code():
    day = Fleet().regulating("B", [(500, 10)], []).regulating("A", [(500, 10)], [])
    day.at("09:00").offer("B", "down", (300, 10)).at("09:00").offer("A", "down", (300, 10))
    assert bands(day.reserve(afrr_band_mw=20).ended()) == {"A": 20}


@pytest.mark.parametrize(("time", "selected"), [("09:30", {"Q": 20}), ("10:00", {"Q": 20}), ("10:00:01", {"P": 20})])
def test_lost_availability_reselects_the_band_until_the_start(time, selected):
    assert bands(two_units().at(time).available("P", 0, 100).ended()) == selected


@pytest.mark.parametrize(("time", "price"), [("09:30", "800.00"), ("10:01", "500.00")])
def test_new_reserve_reselects_the_band_until_the_start(time, price):
    assert marginal(two_units().at(time).reserve(afrr_band_mw=60).ended(), "afrr", "up")[0] == price


def test_released_band_returns_to_the_merit_order_and_has_no_price():
    outputs = two_units().at("09:30").reserve(afrr_band_mw=0).ended()
    assert (bands(outputs), marginal(outputs, "afrr", "up")[0]) == ({}, None)
    assert steps(outputs, "mfrr", "up") == [("P", 500, 20), ("Q", 800, 20)]


def test_up_and_down_are_summed_apart_and_rounded_once():
    day = two_units().at("10:01")
    for second in range(0, 12, 4):
        day.signal(f"10:01:{second:02}", 4, P="0.4")
    outputs = day.signal("10:02:00", 36, P=-10).ended()
    assert energy(outputs) == {("P", "up"): "0.001", ("P", "down"): "0.100"}
    assert {t["direction"]: t["price"] for t in outputs.all("transactions")} == {"up": "500.00", "down": "300.00"}
    assert alarms(outputs) == []


def test_signal_replaces_only_the_same_unit_and_start():
    day = two_units(60).at("10:01").signal("10:01:00", 36, P=10, Q=5).tick("10:03").signal("10:01:00", 72, P=-10)
    outputs = day.ended()
    assert energy(outputs) == {("Q", "up"): "0.050", ("P", "down"): "0.200"}
    assert outputs.one("transactions", unit="P", direction="up")["status"] == "cancelled"


def test_signal_is_split_at_the_end_and_a_shorter_one_takes_the_rest_back():
    day, following = two_units().at("10:14").signal("10:14:24", 108, P=10), "2026-05-04T10:15:00Z"
    outputs = day.tick("10:30").run()
    assert (energy(outputs), energy(outputs, following)) == ({("P", "up"): "0.100"}, {("P", "up"): "0.200"})
    outputs = day.signal("10:14:24", 18, P=10).run()
    assert (energy(outputs), energy(outputs, following)) == ({("P", "up"): "0.050"}, {})
    assert outputs.one("imbalance-prices", interval=following)["system_imbalance_mwh"] == "0.000"


def test_signal_outside_the_band_counts_and_raises_an_alarm():
    outputs = two_units().at("10:01").signal("10:01:00", 36, P=11, Q=-1).ended()
    assert energy(outputs) == {("P", "up"): "0.110", ("Q", "down"): "0.010"}
    assert alarms(outputs) == [("signal_out_of_band", "P"), ("signal_out_of_band", "Q")]
    assert outputs.one("transactions", unit="Q")["price"] == "300.00"


def test_energy_with_no_marginal_price_counts_in_the_imbalance_only():
    day = two_units(0).at("09:55").activate("d1", "down", 4).at("10:01").signal("10:01:00", 720, P=10)
    assert estimate(day.ended()) == ("300.000", "down_only", "-1.000")


def test_unknown_unit_is_left_out_of_a_signal_and_reported():
    outputs = two_units().at("10:01").signal("10:01:00", 36, P=10, Z=3).ended()
    assert (energy(outputs), alarms(outputs)) == ({("P", "up"): "0.100"}, [("unknown_unit", "Z")])
    assert verdict(outputs, None, message="regulator_signal") == "unknown_unit"


def test_price_follows_each_signal_and_transactions_each_minute():
    day = two_units().at("10:01:10").signal("10:01:10", 36, P=10)
    assert (estimate(day.run()), energy(day.run())) == (("500.000", "up_only", "-0.100"), {})
    assert energy(day.tick("10:02").run()) == {("P", "up"): "0.100"}


def test_cover_is_provisional_before_the_gate_and_a_shortfall_alarms_after_it():
    day = two_units(60).reserve(mfrr_up_mw=15, mfrr_down_mw=10)
    cover = day.run().one("reserve-cover")
    assert [cover[name] for name in ("gate_closed", "afrr", "mfrr_up", "mfrr_down")] == [
        False,
        {"required_mw": "60.000", "available_mw": "80.000", "covered": True},
        {"required_mw": "15.000", "available_mw": "10.000", "covered": False},
        {"required_mw": "10.000", "available_mw": "10.000", "covered": True},
    ]
    assert alarms(day.run()) == []
    assert alarms(day.tick("09:10").run()) == [("reserve_shortfall", "mfrr_up")]
    outputs = day.reserve(afrr_band_mw=50).run()
    assert (alarms(outputs), alarms(outputs, "cleared")) == ([], [("reserve_shortfall", "mfrr_up")])


def test_band_that_the_offers_cannot_cover_takes_what_there_is():
    outputs = two_units(100).ended()
    assert (bands(outputs), alarms(outputs)) == ({"P": 40, "Q": 40}, [("reserve_shortfall", "afrr")])
