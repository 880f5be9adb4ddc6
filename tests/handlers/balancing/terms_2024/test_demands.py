import pytest

from tests.handlers.balancing.fleet import alarms, estimate, marginal, verdict
from tests.handlers.balancing.terms_2024.market import Market, down, paid, took, up
from tests.support.scenario import INTERVAL


@pytest.mark.parametrize(("product", "closes", "clears"), [("rr", "09:25", "09:28"), ("mfrr", "09:48", "09:52")])
def test_a_demand_waits_for_its_clearing(product, closes, clears):
    day = Market().bid("A", product, up("a", 100, 20)).at(closes)
    day.demand("on", 8, product=product).demand("late", 20, product=product)
    waiting = day.run()
    assert (waiting.one("demands")["status"], waiting.all("transactions")) == ("waiting", [])
    outputs = day.ended()
    assert verdict(outputs, "late") == "gate_closed"
    assert outputs.one("transactions", mwh="2.000")["accepted_at"] == f"2026-05-04T{clears}:00Z"
    assert outputs.one("demands", status="cleared", taken_mw="8.000")["price"] == "100.00"
    assert outputs.one("dispatch-orders")["setpoints"] == [{"start": INTERVAL, "mw": "8.000"}]


def test_zero_withdraws_a_demand_in_its_own_direction():
    day = Market().bid("A", "mfrr", up("a", 100, 20), down("d", 50, 20))
    outputs = day.demand("up", 8).demand("down", 8, "down").demand("none", 0).ended()
    assert (took(outputs, "up"), took(outputs, "down")) == ({}, {"d": 8})
    assert outputs.one("demands", direction="up")["status"] == "withdrawn"


def test_down_takes_the_highest_prices_and_the_lowest_taken_is_paid():
    day = Market().bid("A", "mfrr", down("a", 50, 10), down("b", -20, 10), down("c", -30, 10)).demand("d", 12, "down")
    outputs = day.ended()
    assert took(outputs, "d", price="-20.00") == {"a": 10, "b": 2}
    assert estimate(outputs) == ("-20.000", "down_only", "3.000")


@pytest.mark.parametrize(("direction", "bid", "prices"), [("up", up, (100, 101)), ("down", down, (100, 99))])
def test_a_price_limit_is_the_worst_price_taken_and_no_shortfall(direction, bid, prices):
    day = Market().bid("A", "mfrr", bid("a", prices[0], 5), bid("b", prices[1], 5))
    outputs = day.demand("d", 10, direction, price_limit=100).ended()
    assert (took(outputs, "d"), alarms(outputs)) == ({"a": 5}, [("dispatch_warning", "d")])


def test_at_one_price_the_type_goes_before_the_time_mark():
    kinds = {"5": {"min_mw": 10}, "4": {"multipart": "g"}, "3": {"exclusive": "g"}, "2": {"min_mw": 1}, "1": {}}
    for count in range(1, 6):
        day = Market()
        for code, fields in kinds.items():
            day.provider(f"U{code}").bid(f"U{code}", "mfrr", up(code, 100, 10, **fields))
        assert sorted(took(day.demand("d", 10 * count).ended(), "d")) == list("12345"[:count])


@pytest.mark.parametrize(("direction", "bid", "first"), [("up", up, "wind"), ("down", down, "other")])
def test_priority_dispatch_goes_first_upward_and_last_downward(direction, bid, first):
    day = Market().provider("W", priority="wind")
    sets = [("A", "other"), ("W", "wind")]
    for unit, code in sets if direction == "up" else sets[::-1]:
        day.bid(unit, "mfrr", bid(code, 100, 10))
    assert took(day.demand("d", 10, direction).ended(), "d") == {first: 10}


def test_units_of_one_priority_share_in_tenths_whenever_they_bid():
    day = Market()
    for code in "WVU":
        day.provider(code, priority="wind").bid(code, "mfrr", up(code, 100, 10))
    assert took(day.demand("d", 10).ended(), "d") == {"U": 3.4, "V": 3.3, "W": 3.3}


def test_others_share_only_with_the_same_time_mark():
    day = Market().bid("B", "mfrr", up("b", 100, 30)).together().bid("C", "mfrr", up("c", 100, 10))
    assert took(day.bid("A", "mfrr", up("a", 100, 10)).demand("d", 10).ended(), "d") == {"b": 7.5, "c": 2.5}


def test_bids_with_a_minimum_that_tie_go_by_unit():
    day = Market().bid("B", "mfrr", up("b", 100, 10, min_mw=2)).together().bid("A", "mfrr", up("a", 100, 10, min_mw=2))
    assert took(day.demand("d", 13).ended(), "d") == {"a": 10, "b": 3}


@pytest.mark.parametrize(("overshoot", "taken", "alarmed"), [(False, {"a": 10}, 1), (True, {"a": 10, "b": 6}, 0)])
def test_a_minimum_beyond_the_need_stops_the_selection_or_is_taken(overshoot, taken, alarmed):
    day = Market().bid("A", "mfrr", up("a", 1, 10), up("b", 2, 20, min_mw=6), up("c", 3, 20))
    outputs = day.demand("d", 15, overshoot=overshoot).ended()
    assert (took(outputs, "d"), len(alarms(outputs))) == (taken, alarmed)


def test_a_multipart_bid_goes_in_order_of_price_however_it_is_listed():
    parts = up("dear", 300, 10, multipart="g"), up("base", 100, 20, min_mw=20, multipart="g")
    assert took(Market().bid("A", "mfrr", *parts).demand("d", 25).ended(), "d") == {"base": 20, "dear": 5}
    assert took(Market().bid("A", "mfrr", *parts).demand("d", 15).ended(), "d") == {}


def test_up_clears_before_down_and_uses_up_an_exclusive_group():
    day = Market().bid("A", "mfrr", up("u", 100, 10, exclusive="g"), down("d", 90, 10, exclusive="g"))
    outputs = day.bid("B", "mfrr", down("b", 10, 10)).demand("down", 10, "down").demand("up", 10).ended()
    assert (took(outputs, "up"), took(outputs, "down")) == ({"u": 10}, {"b": 10})


def test_two_units_may_give_their_groups_one_name():
    day = Market().bid("A", "mfrr", up("a", 1, 10, exclusive="g")).bid("B", "mfrr", up("b", 2, 10, exclusive="g"))
    assert took(day.demand("d", 20).ended(), "d") == {"a": 10, "b": 10}


def test_each_product_has_its_own_price_and_the_estimate_weighs_them():
    day = Market().bid("A", "rr", up("a", 200, 40)).bid("A", "mfrr", up("a", 600, 40))
    outputs = day.demand("slow", 30, product="rr").demand("fast", 10).ended()
    assert (paid(outputs, product="rr"), marginal(outputs, "mfrr", "up")) == (("7.500", "200.00"), ("600.00", "2.500"))
    assert estimate(outputs) == ("300.000", "up_only", "-10.000")


def test_with_nothing_activated_the_best_available_bids_set_the_price():
    day = Market().bid("A", "rr", up("a", 200, 5)).bid("B", "afrr", down("b", -40, 5)).bid("C", "mfrr", up("c", 1, 5))
    assert estimate(day.at("10:05").out("C").ended()) == ("120.000", "no_activation", "0.000")


def test_no_imbalance_price_is_published_while_providers_can_still_bid():
    day = Market().bid("A", "rr", up("a", 200, 40)).demand("d", 30, product="rr").tick("09:34")
    assert (len(day.run().all("transactions")), day.run().all("imbalance-prices", interval=INTERVAL)) == (1, [])
    assert estimate(day.tick("09:35").run())[0] == "200.000"


def test_the_deadlines_are_dated_rules():
    day = Market(mfrr_demand_minutes=5, mfrr_congestion_minutes=5, mfrr_clearing_minutes=2)
    outputs = day.bid("A", "mfrr", up("a", 1, 5)).at("09:55").demand("d", 5).ended()
    assert outputs.one("transactions")["accepted_at"] == "2026-05-04T09:58:00Z"


def test_rules_that_contradict_each_other_on_any_day_are_refused():
    day = Market().send("rules", id="order", from_="2026-06-01", rr_clearing_minutes=40)
    day.send("rules", id="july", from_="2026-07-01", dayahead_max_eur=100)
    outputs = day.send("rules", id="june", from_="2026-06-01", dayahead_min_eur=200).run()
    assert [verdict(outputs, id) for id in ("order", "july", "june")] == ["invalid", "accepted", "invalid"]
