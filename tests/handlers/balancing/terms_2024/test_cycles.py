import pytest

from tests.handlers.balancing.fleet import alarms, estimate, marginal
from tests.handlers.balancing.terms_2024.market import NEXT, Market, down, paid, up
from tests.support.scenario import INTERVAL


def bids():
    day = Market().bid("A", "afrr", up("a", 100, 10), down("a-", 50, 10), intervals=2)
    return day.bid("B", "afrr", up("b", 400, 30), down("b-", -20, 30), intervals=2)


def cycle(outputs, start):
    value = outputs.one("afrr-cycles", **{"from": f"2026-05-04T{start}Z"})
    return value["price"], value["requested_mw"], value["covered_mw"]


def test_each_direction_has_its_own_cycles_and_price():
    outputs = bids().at("10:00").cycle("10:00:00", 10, 360).cycle("10:06:00", -20, 360).cycle("10:12:00", 0).ended()
    assert cycle(outputs, "10:06:00") == ("-20.00", "-20.000", "-20.000")
    assert cycle(outputs, "10:12:00") == (None, "0.000", "0.000")
    assert (marginal(outputs, "afrr", "up"), marginal(outputs, "afrr", "down")) == (
        ("100.00", "1.000"),
        ("-20.00", "2.000"),
    )
    assert paid(outputs, unit="A", direction="down") == ("1.000", "-20.00")
    assert outputs.all("acks", message="afrr_demand") == []


def test_a_tie_is_shared_in_tenths_whatever_the_priority_and_time_mark():
    day = Market().provider("W", priority="wind")
    for unit in "WBA":
        day.bid(unit, "afrr", up("x", 100, 10))
    outputs = day.at("10:00").cycle("10:00:00", 10, 900).ended()
    assert {t["unit"]: t["mw"] for t in outputs.all("transactions")} == {"A": "3.400", "B": "3.300", "W": "3.300"}


def test_a_demand_beyond_the_bids_takes_what_there_is_and_raises_one_alarm():
    outputs = bids().at("10:00").cycle("10:00:00", 50).cycle("10:00:04", 60).ended()
    assert cycle(outputs, "10:00:04") == ("400.00", "60.000", "40.000")
    assert [(a["subject"], a["revision"]) for a in outputs.all("alarms")] == [("afrr/up", 1)]


@pytest.mark.parametrize("again", [5, 20])
def test_a_cycle_sent_again_replaces_the_first_for_every_unit(again):
    once = bids().at("10:00").cycle("10:00:00", again, 450).ended()
    twice = bids().at("10:00").cycle("10:00:00", 20, 900).at("10:20").cycle("10:00:00", again, 450).ended()
    assert marginal(twice, "afrr", "up") == marginal(once, "afrr", "up")
    assert paid(twice, unit="A") == paid(once, unit="A")
    assert cycle(twice, "10:00:00") == cycle(once, "10:00:00")


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_cycles_that_overlap_each_second_counts_once_at_the_later(order):
    day = bids().at("10:10")
    for start, mw, seconds in [("10:00:00", 40, 900), ("10:06:00", 10, 540)][::order]:
        day.cycle(start, mw, seconds)
    outputs = day.ended()
    assert (paid(outputs, unit="A"), paid(outputs, unit="B")) == (("2.500", "220.00"), ("3.000", "400.00"))


def test_a_cycle_that_crosses_an_intervals_end_meets_each_intervals_bids():
    day = bids().bid("A", "afrr", up("a", 300, 10), start=NEXT).at("10:09").cycle("10:09:00", 10, 720)
    outputs = day.ended()
    assert (paid(outputs, interval=INTERVAL), paid(outputs, interval=NEXT)) == (
        ("1.000", "100.00"),
        ("1.000", "300.00"),
    )
    outputs = day.cycle("10:09:00", 10, 360).run()
    assert outputs.one("transactions", interval=NEXT)["status"] == "cancelled"
    assert cycle(outputs, "10:15:00") == (None, "0.000", "0.000")


@pytest.mark.parametrize("sent", ["09:00", "09:59", "10:14", "10:40"])
def test_a_cancellation_counts_from_the_next_cycle_whenever_the_cycles_are_sent(sent):
    day = bids()
    for time in sorted((sent, "10:05")):
        day.at(time)
        day.bid("A", "afrr") if time == "10:05" else day.cycle("10:00:00", 10, 360).cycle("10:06:00", 10, 360)
    outputs = day.ended()
    assert (paid(outputs, unit="A"), paid(outputs, unit="B")) == (("1.000", "100.00"), ("1.000", "400.00"))
    assert cycle(outputs, "10:06:00")[0] == "400.00"


def test_a_cycle_sent_before_the_gate_shows_no_price_until_then():
    outputs = bids().cycle("10:00:00", 10).tick("09:34").run()
    assert outputs.all("afrr-cycles") == []
    assert {each["price"] for each in outputs.all("marginal-prices")} <= {None}


def test_a_unit_that_goes_out_leaves_the_next_cycles():
    day = bids().at("10:00").cycle("10:00:00", 10, 360).at("10:05").out("A").at("10:06").cycle("10:06:00", 10, 360)
    assert paid(day.ended(), unit="B") == ("1.000", "400.00")


def test_setpoints_both_ways_have_a_price_each_way():
    outputs = bids().at("10:00").signal("10:00:00", 900, A=4, B=-8).ended()
    shown = outputs.one("afrr-cycles")
    assert (shown["price"], shown["up_price"], shown["down_price"]) == ("-20.00", "100.00", "-20.00")
    assert estimate(outputs) == ("-20.000", "surplus", "1.000")


def test_setpoints_sent_unit_by_unit_make_one_cycle():
    outputs = bids().at("10:00").signal("10:00:00", 900, B=4).signal("10:00:00", 900, A=4).ended()
    assert (paid(outputs, unit="A"), cycle(outputs, "10:00:00")) == (("1.000", "400.00"), ("400.00", "8.000", "8.000"))


def test_setpoints_replace_the_demand_of_their_cycle():
    outputs = bids().at("10:00").cycle("10:00:00", 40, 900).signal("10:00:00", 900, A=4).ended()
    assert paid(outputs) == ("1.000", "100.00")


def test_a_setpoint_beyond_its_bids_counts_at_the_cycles_price_and_raises_an_alarm():
    outputs = bids().at("10:00").signal("10:00:00", 900, A=12, C=4).ended()
    assert (paid(outputs, unit="A"), paid(outputs, unit="C")) == (("3.000", "100.00"), ("1.000", "100.00"))
    assert cycle(outputs, "10:00:00") == ("100.00", "16.000", "10.000")
    assert alarms(outputs) == [("signal_out_of_band", "A"), ("signal_out_of_band", "C")]


def test_energy_that_reaches_no_bid_has_no_price():
    outputs = Market().at("10:00").signal("10:00:00", 900, C=4).ended()
    assert paid(outputs) == ("1.000", None)
    assert ("afrr_unpriced", "up") in alarms(outputs)
