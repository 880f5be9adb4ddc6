"""What a message says and the platform does not do is said in its answer."""

import pytest

from tests.handlers.balancing.fleet import Fleet, taken, verdict
from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, pick


def activated():
    return Fleet().add("A", [(400, 50)]).at("09:55").activate("d1", "up", 30).at("10:05")


@pytest.mark.parametrize("name", ["MW", "Mw", "m_w", "wm"])
def test_a_misspelt_quantity_revokes_nothing_and_leaves_the_id_free(name):
    day = activated().order("revocation", "d2", activation="d1", **{name: 5})
    outputs = day.run()
    assert pick(outputs.one("acks", id="d2"), "reason", "detail") == (
        "invalid",
        f"'{name}' is no field: did you mean mw?",
    )
    assert outputs.one("transactions")["revoked_mw"] is None
    assert day.order("revocation", "d2", activation="d1", mw=5).run().one("transactions")["revoked_mw"] == "5.000"


@pytest.mark.parametrize("name", ["penalty_facter", "penaltyFactor", "strict_ramp", "balancing_gate"])
def test_a_mistyped_rule_is_refused(name):
    assert last_ack(Month().send("rules", from_="2026-06-01", **{name: 1}).run(), "rules")["reason"] == "invalid"


def test_a_field_that_resembles_none_is_left_out_and_named():
    outputs = activated().activate("d2", "up", 5, operator="night shift").run()
    assert pick(outputs.one("acks", id="d2"), "status", "detail") == ("accepted", "left out unknown fields: 'operator'")
    assert taken(outputs, "d2") == {"A": 5}


def test_a_misspelt_field_inside_a_list_is_found():
    pairs = [{"price": 400, "MW": 5}]
    day = Fleet().add("A").send("offer", id="o", participant="X", unit="A", direction="up", start=INTERVAL, pairs=pairs)
    assert "did you mean mw?" in day.run().one("dead-letters")["detail"]


def test_readings_get_no_ack_so_a_misspelt_field_is_a_dead_letter_and_another_an_alarm():
    month = Month().brp("Y", "Z").at("11:00")
    month.send("meter_reading", point="mY", start=INTERVAL, mwh=[1], aproved=True)
    outputs = month.send("meter_reading", point="mZ", start=INTERVAL, mwh=[2], quality="A").run()
    assert "did you mean approved?" in outputs.one("dead-letters")["detail"]
    assert [total["participant"] for total in outputs.all("meter-totals")] == ["Z"]
    assert "'quality'" in outputs.one("alarms", kind="unknown_fields")["detail"]


def test_an_offer_that_will_fail_at_the_gate_is_told_so_on_arrival():
    day = Fleet().add("A", [(400, 5000)], notified=None, max_mw=161)
    ack = day.run().one("acks", id="A-up")
    assert ack["status"] == "accepted" and "161" in ack["detail"] and "gate" in ack["detail"]
    assert verdict(day.ended(), "A-up") == "exceeds_capacity"


def test_a_notification_that_leaves_no_room_for_a_standing_offer_is_told_so():
    ack = last_ack(Fleet().add("A", [(400, 100)]).notify("A", 150).run(), "notification")
    assert ack["status"] == "accepted" and "gate" in ack["detail"]


def test_an_offer_that_will_pass_gets_no_remark():
    assert Fleet().add("A", [(400, 100)]).run().one("acks", id="A-up")["detail"] is None
