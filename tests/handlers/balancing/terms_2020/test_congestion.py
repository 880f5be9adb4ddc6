"""Order 61/2020, Art. 143-150."""

import pytest

from tests.handlers.balancing.fleet import Fleet, alarms, estimate, marginal, steps, taken, verdict


def three_units():
    return Fleet().add("A", [(400, 20)], [(50, 10), (120, 10)]).add("B", [(500, 20)]).add("C", [(650, 30)])


def lines(outputs, *fields, **where):
    return sorted(tuple(t[name] for name in fields) for t in outputs.all("transactions", **where))


def test_cancelled_pair_still_sets_the_marginal_price_and_is_virtual():
    day = three_units().at("09:55").activate("d1", "up", 30)
    outputs = day.order("congestion_cancellation", "d2", activation="d1", unit="B").ended()
    assert lines(outputs, "unit", "purpose", "status", "mw", "price") == [
        ("A", "balancing", "committed", "20.000", "500.00"),
        ("B", "balancing", "cancelled", "10.000", "500.00"),
        ("B", "virtual", "committed", "10.000", "500.00"),
        ("C", "replacement", "committed", "10.000", "650.00"),
    ]
    assert (marginal(outputs, "mfrr", "up"), estimate(outputs)) == (
        ("500.00", "7.500"),
        ("500.000", "up_only", "-7.500"),
    )
    assert [point["mw"] for point in outputs.one("dispatch-orders", unit="B")["setpoints"]] == ["100.000"]


def test_cancellation_bars_the_unit_in_that_direction_only():
    day = (
        three_units()
        .at("09:55")
        .activate("d1", "up", 5)
        .order("congestion_cancellation", "d2", activation="d1", unit="A")
    )
    day.activate("d3", "up", 5).activate("d4", "down", 5).order("redispatch", "d5", unit="A", direction="up", mw=1)
    outputs = day.ended()
    assert (taken(outputs, "d3"), taken(outputs, "d4"), verdict(outputs, "d5")) == ({"B": 5}, {"A": 5}, "unit_barred")
    assert (marginal(outputs, "mfrr", "up")[0], lines(outputs, "price", dispatch_id="d3", unit="B")) == (
        "400.00",
        [("500.00",)],
    )


def test_replacement_of_rr_comes_from_the_mfrr_order_for_the_rest_of_the_span_and_the_same_product():
    day = three_units().add("SLOW", [(450, 50)], products=["rr"]).at("09:30").activate("d1", "up", 10, "rr")
    outputs = day.at("10:06").order("congestion_cancellation", "d2", activation="d1", unit="A").ended()
    assert lines(outputs, "unit", "product", "mwh", "price", dispatch_id="d2") == [("B", "rr", "1.500", "500.00")]


def test_replacement_can_itself_be_cancelled_and_may_fall_short():
    day = three_units().at("09:55").activate("d1", "up", 40)
    day.order("congestion_cancellation", "d2", activation="d1", unit="A")
    outputs = day.order("congestion_cancellation", "d3", activation="d2", unit="C").ended()
    assert (taken(outputs, "d2"), taken(outputs, "d3")) == ({}, {})
    assert (alarms(outputs), estimate(outputs)[2]) == ([("activation_shortfall", "d3")], "-5.000")


@pytest.mark.parametrize(
    ("activation", "unit", "reason"),
    [("no", "A", "unknown_activation"), ("d1", "C", "invalid"), ("d1", "Z", "unknown_unit")],
)
def test_cancellation_needs_a_standing_transaction(activation, unit, reason):
    day = three_units().at("09:55").activate("d1", "up", 5)
    outputs = day.order("congestion_cancellation", "d2", activation=activation, unit=unit).ended()
    assert (verdict(outputs, "d2"), taken(outputs, "d1")) == (reason, {"A": 5})


@pytest.mark.parametrize(("time", "product", "mwh"), [("09:30", "rr", "2.500"), ("10:09", "mfrr", "1.000")])
def test_redispatch_takes_the_units_pairs_at_their_own_prices(time, product, mwh):
    outputs = three_units().at(time).order("redispatch", "d1", unit="A", direction="down", mw=25).ended()
    assert lines(outputs, "purpose", "product", "mwh", "price") == [
        ("congestion", product, mwh, "120.00"),
        ("congestion", product, mwh, "50.00"),
    ]
    assert (outputs.all("marginal-prices"), alarms(outputs)[0]) == ([], ("activation_shortfall", "d1"))
    assert estimate(outputs)[:2] == ("260.000", "no_activation")


def test_pair_used_for_the_network_is_virtual_where_balancing_would_have_taken_it():
    day = three_units().at("09:30").order("redispatch", "d1", unit="A", direction="up", mw=15)
    outputs = day.at("09:55").activate("d2", "up", 20).ended()
    assert lines(outputs, "unit", "purpose", "mw", "price", dispatch_id="d2") == [
        ("A", "balancing", "5.000", "400.00"),
        ("A", "virtual", "15.000", "400.00"),
        ("B", "balancing", "15.000", "500.00"),
    ]
    assert estimate(outputs) == ("400.000", "up_only", "-8.750")


def test_compensation_is_outside_the_market_and_uses_the_units_room():
    day = three_units().at("09:30").order("redispatch", "d1", unit="C", direction="up", mw=90, compensation=70)
    outputs = day.order("redispatch", "d2", unit="B", direction="down", mw=120, compensation=90).ended()
    assert lines(outputs, "purpose", "offer_price", "price") == [
        ("compensation", None, "-90.00"),
        ("compensation", None, "70.00"),
    ]
    assert (steps(outputs, "rr", "up")[-1], alarms(outputs)) == (("C", 650, 10), [("activation_shortfall", "d2")])
    assert taken(outputs, "d2") == {"B": 100}


def test_redispatch_waits_for_the_gate():
    assert verdict(three_units().order("redispatch", "d1", unit="A", direction="up", mw=1).ended(), "d1") == "gate_open"
