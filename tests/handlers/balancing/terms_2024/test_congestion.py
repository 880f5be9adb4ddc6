import pytest

from tests.handlers.balancing.fleet import alarms, estimate, marginal, verdict
from tests.handlers.balancing.terms_2024.market import BEFORE, NEXT, Market, down, paid, took, up, when


def bids(product="mfrr", **fields):
    day = Market().bid("A", product, up("a1", 100, 10, **fields), up("a2", 700, 10, **fields))
    return day.bid("B", product, up("b", 500, 40, **fields))


@pytest.mark.parametrize(
    ("fields", "taken"),
    [({}, {"b": 20}), ({"keep_mw": 4}, {"a1": 4, "b": 16}), ({"product": "rr"}, {"a1": 10, "b": 10})],
)
def test_filtered_bids_leave_the_merit_order(fields, taken):
    day = bids().order("bid_filter", "f", unit="A", direction="up", **fields).demand("d", 20)
    assert took(day.ended(), "d") == taken


def test_a_filter_outlasts_a_new_set_and_can_be_lifted():
    day = bids(direct=True).order("bid_filter", "f", unit="A", direction="up")
    day.bid("A", "mfrr", up("new", 1, 10, direct=True)).demand("s", 5).at("09:55")
    outputs = day.order("bid_filter", "lift", unit="A", direction="up", lifted=True).activate("d", "up", 5).ended()
    assert (took(outputs, "s"), took(outputs, "d")) == ({"b": 5}, {"new": 5})


def test_a_filter_does_not_cut_a_bid_below_its_minimum():
    day = Market().bid("A", "mfrr", up("p1", 1, 10, min_mw=8, multipart="g"), up("p2", 2, 10, multipart="g"))
    assert took(day.order("bid_filter", "f", unit="A", direction="up", keep_mw=5).demand("d", 5).ended(), "d") == {}


def test_a_filter_reaches_the_next_afrr_cycle():
    day = bids("afrr").at("10:00").cycle("10:00:00", 10, 360).order("bid_filter", "f", unit="A", direction="up")
    outputs = day.at("10:06").cycle("10:06:00", 10, 360).ended()
    assert (paid(outputs, unit="A"), paid(outputs, unit="B")) == (("1.000", "100.00"), ("1.000", "500.00"))


@pytest.mark.parametrize(("product", "time"), [("rr", "09:20"), ("mfrr", "09:40")])
def test_a_bid_activated_for_congestion_gets_the_better_of_its_own_and_the_marginal_price(product, time):
    day = bids(product).order("bid_filter", "f", unit="A", direction="up").demand("d", 10, product=product)
    outputs = day.at(time).order("redispatch", "r", unit="A", direction="up", mw=20).ended()
    lines = [(t["bid"], t["price"], t["purpose"]) for t in outputs.all("transactions", dispatch_id="r")]
    assert lines == [("a1", "500.00", "balancing"), ("a2", "700.00", "congestion")]
    assert marginal(outputs, product, "up") == ("500.00", "5.000")
    assert estimate(outputs) == ("500.000", "up_only", "-7.500")


def test_with_no_balancing_it_gets_its_own_price_and_sets_none():
    outputs = bids().at("09:40").order("redispatch", "r", unit="B", direction="up", mw=20).ended()
    assert (paid(outputs, purpose="congestion"), outputs.all("marginal-prices")) == (("5.000", "500.00"), [])


def test_bids_kept_for_a_redispatch_cannot_be_cancelled():
    day = bids().at("09:40").order("redispatch", "r", unit="B", direction="up", mw=20).bid("B", "mfrr", id="late")
    assert verdict(day.run(), "late") == "gate_closed"


def test_a_redispatch_does_not_take_what_the_interval_before_then_activates_directly():
    day = Market().bid("A", "mfrr", up("a", 1, 10, direct=True), start=BEFORE, intervals=2)
    day.at("09:36").order("redispatch", "r", unit="A", direction="up", mw=10)
    outputs = day.at("09:50").activate("d", "up", 10, interval=BEFORE).ended()
    assert (took(outputs, "r"), alarms(outputs)) == ({}, [("activation_shortfall", "r")])


def test_rr_does_not_wait_for_the_conditions_of_a_cancelled_bid():
    plain = up("a", 1, 10)
    day = (
        Market().bid("A", "rr", plain, up("b", 2, 10, conditions=[when("b", "A55")])).at("09:15").bid("A", "rr", plain)
    )
    assert took(day.order("redispatch", "r", unit="A", direction="up", mw=5).run(), "r") == {"a": 5}


def test_close_to_the_interval_it_is_a_direct_activation():
    outputs = bids(direct=True).at("10:00").order("redispatch", "r", unit="B", direction="up", mw=8).ended()
    assert paid(outputs, interval=NEXT, product="mfrr_direct", purpose="congestion") == ("2.000", "500.00")


@pytest.mark.parametrize(
    ("time", "unit", "answer"),
    [
        ("09:00", "A", "gate_open"),
        ("09:30", "A", "too_early"),
        ("09:40", "C", "not_qualified"),
        ("10:06", "A", "gate_closed"),
    ],
)
def test_a_redispatch_needs_bids_and_their_window(time, unit, answer):
    assert verdict(bids().at(time).order("redispatch", "r", unit=unit, direction="up", mw=5).run(), "r") == answer


def test_outside_the_market_a_unit_goes_as_far_as_it_can_and_is_not_balanced_back():
    day = bids().notify("A", -190).demand("d", 10).at("09:40")
    outputs = day.order("redispatch", "r", unit="A", direction="down", mw=20, compensation=80).ended()
    assert paid(outputs, purpose="compensation") == ("2.500", "-80.00")
    assert (took(outputs, "d"), alarms(outputs)) == ({"b": 10}, [("activation_shortfall", "r")])


def test_down_for_congestion_pays_the_lower_price():
    day = Market().bid("A", "mfrr", down("a", 90, 10)).bid("B", "mfrr", down("b", 40, 10)).demand("d", 10, "down")
    assert (
        paid(day.at("09:40").order("redispatch", "r", unit="A", direction="down", mw=10).ended(), unit="A")[1]
        == "40.00"
    )
