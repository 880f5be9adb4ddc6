"""No order is for the past, for a unit that is out, below a technical minimum or against a redispatch."""

import pytest

from tests.handlers.balancing.fleet import Fleet, alarms, bands, estimate, taken, verdict
from tests.support.scenario import INTERVAL


def setpoints(outputs, unit):
    return [(p["start"][11:16], float(p["mw"])) for p in outputs.one("dispatch-orders", unit=unit)["setpoints"]]


def at_rest():
    return Fleet().add("COLD", [(300, 100)], notified=0, min_mw=40).add("B", [(500, 50)])


@pytest.mark.parametrize(("declared", "mw"), [((0, 500), 100), ((0, 130), 30), ((300, 400), 0), ((0, 0), 0)])
def test_availability_narrows_the_registered_limits_and_never_widens_them(declared, mw):
    day = Fleet().add("A", [(400, 100)]).at("09:30").available("A", *declared)
    day.at("09:55").order("redispatch", "d1", unit="A", direction="up", mw=150, compensation=10)
    assert taken(day.ended(), "d1") == ({"A": mw} if mw else {})


def test_availability_beyond_the_register_is_answered_with_what_counts():
    ack = Fleet().add("A").available("A", 0, 500).run().one("acks", message="availability")
    assert ack["detail"] == "within the registered 0 to 200 MW, 0 to 200 MW count"


@pytest.mark.parametrize(("need", "shares"), [(30, {"B": 30}), (40, {"COLD": 40}), (120, {"COLD": 100, "B": 20})])
def test_a_unit_at_rest_is_taken_for_its_minimum_or_skipped(need, shares):
    assert taken(at_rest().at("09:55").activate("d1", "up", need).ended(), "d1") == shares


def test_a_unit_that_an_order_has_started_can_be_raised_by_any_amount():
    assert taken(at_rest().at("09:55").activate("d1", "up", 40).activate("d2", "up", 5).ended(), "d2") == {"COLD": 5}


@pytest.mark.parametrize(("revoked", "left"), [(20, 40), (30, 40), (60, 0)])
def test_a_revocation_keeps_a_started_unit_at_its_minimum_or_stops_it(revoked, left):
    day = at_rest().at("09:55").activate("d1", "up", 60).at("10:05")
    outputs = day.order("revocation", "d2", activation="d1", mw=revoked).ended()
    assert setpoints(outputs, "COLD") == [("10:00", 60), ("10:05", left)]


def test_an_offer_that_could_never_reach_the_minimum_sets_no_price():
    day = Fleet().add("COLD", [(1, 10)], notified=0, min_mw=40).add("B", [(500, 50)])
    assert estimate(day.ended())[0] == "500.000"


def test_an_order_on_a_unit_that_has_tripped_can_be_revoked():
    day = Fleet().add("A", [(400, 50)]).at("09:55").activate("d1", "up", 30).at("10:04").available("A", 0, 0)
    outputs = day.at("10:05").order("revocation", "d2", activation="d1").ended()
    assert outputs.one("transactions")["mwh"] == "2.500"


def running():
    return Fleet().add("A", [(400, 30)]).add("B", [(500, 50)]).at("09:55").activate("d1", "up", 30).at("10:10")


@pytest.mark.parametrize(
    ("given", "kept", "replaced"), [({}, "5.000", "2.500"), ({"from_": "2026-05-04T10:05:00Z"}, "2.500", "5.000")]
)
def test_a_cancellation_acts_from_its_mark_unless_it_records_an_order_already_given(given, kept, replaced):
    outputs = running().order("congestion_cancellation", "d2", activation="d1", unit="A", **given).ended()
    by_purpose = {t["purpose"]: (t["unit"], t["mwh"]) for t in outputs.all("transactions", status="committed")}
    assert by_purpose == {"balancing": ("A", kept), "replacement": ("B", replaced), "virtual": ("A", replaced)}


@pytest.mark.parametrize(
    "order",
    [
        {"message_type": "congestion_cancellation", "activation": "d1", "unit": "A"},
        {"message_type": "redispatch", "unit": "B", "direction": "up", "mw": 5},
    ],
)
def test_after_the_interval_congestion_is_only_recorded_with_the_time_at_which_it_was_ordered(order):
    day = running().at("10:20").order(id="bare", **order).order(id="dated", from_="2026-05-04T10:05:00Z", **order)
    outputs = day.ended()
    assert (verdict(outputs, "bare"), verdict(outputs, "dated")) == ("gate_closed", "accepted")


@pytest.mark.parametrize(("time", "after"), [("09:58", {"S": 20}), ("10:05", {})])
def test_a_barred_unit_gives_up_its_band_which_is_selected_again_until_the_start(time, after):
    day = Fleet().regulating("R", [(400, 40)], [(100, 20)]).regulating("S", [(500, 40)], [(100, 20)])
    day.reserve(afrr_band_mw=20).at("09:55").activate("d1", "up", 10)
    assert bands(day.run()) == {"R": 20}
    assert bands(day.at(time).order("congestion_cancellation", "d2", activation="d1", unit="R").ended()) == after


@pytest.mark.parametrize(
    ("strict", "shares", "raised"), [(False, {"A": 50}, ["beyond_ramp"]), (True, {"A": 40, "B": 10}, [])]
)
def test_an_order_beyond_the_ramp_warns_or_is_held_to_it(strict, shares, raised):
    day = Fleet().send("rules", from_="2026-05-01", strict_ramps=strict).add("A", [(400, 90)]).add("B", [(500, 50)])
    outputs = day.at("09:58").activate("d1", "up", 50).ended()
    assert (taken(outputs, "d1"), [kind for kind, _ in alarms(outputs)]) == (shares, raised)


@pytest.mark.parametrize(("first_at", "mw"), [("09:50", 40), ("09:57", 20)])
def test_ramp_is_used_up_only_while_a_unit_still_moves_for_an_earlier_order(first_at, mw):
    day = Fleet().send("rules", from_="2026-05-01", strict_ramps=True).add("A", [(400, 100)])
    outputs = day.at(first_at).activate("d1", "up", 40).at("09:58").activate("d2", "up", 60).ended()
    assert taken(outputs, "d2") == {"A": mw}


def test_afrr_energy_with_no_price_raises_a_critical_alarm():
    outputs = Fleet().regulating("R", (), ()).at("10:01").signal("10:01:00", 360, R=10).ended()
    alarm = outputs.one("alarms", kind="afrr_unpriced")
    assert (outputs.one("transactions")["price"], alarm["severity"], alarm["interval"]) == (None, "critical", INTERVAL)
    assert "R" in alarm["detail"]


def test_the_regulators_view_follows_a_band_that_is_given_up_after_the_last_signal():
    day = (
        Fleet().regulating("R", [(400, 40)], [(100, 20)]).reserve(afrr_band_mw=20).at("09:55").activate("d1", "up", 10)
    )
    day.at("10:01").signal("10:01:00", 4, R=5).tick("10:03")
    outputs = day.at("10:05").order("congestion_cancellation", "d2", activation="d1", unit="R").ended()
    assert outputs.one("regulation")["half_band_mw"] == "0.000"
