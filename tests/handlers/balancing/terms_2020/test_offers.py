"""Order 61/2020, Art. 39-70."""

from datetime import date

import pytest

from schemas.calendar import intervals_of, stamp
from tests.handlers.balancing.fleet import Fleet, alarms, estimate, steps, taken, verdict
from tests.support.scenario import INTERVAL

ELEVEN = [(price, 1) for price in range(11)]


@pytest.mark.parametrize(
    ("pairs", "reason"),
    [
        ([], "invalid"),
        (ELEVEN[:10], "accepted"),
        (ELEVEN, "too_many_pairs"),
        ([(5, 1), (4, 1)], "prices_not_monotonic"),
        ([(5, 1), ("5.00", 1)], "prices_not_monotonic"),
        ([("5.001", 1)], "invalid"),
        ([("5.010", "1.0000")], "accepted"),
        ([(5, 0)], "invalid"),
        ([(5, -1)], "invalid"),
        ([(5, "0.0005")], "invalid"),
        ([(-499995, 1), (499995, 1)], "accepted"),
        ([("499995.01", 1)], "price_out_of_range"),
        ([("-499995.01", 1)], "price_out_of_range"),
        ([(5, 60), (6, 40)], "accepted"),
        ([(5, 60), (6, "40.001")], "exceeds_capacity"),
    ],
)
@pytest.mark.parametrize("direction", ["up", "down"])
def test_pairs_are_validated(pairs, reason, direction):
    assert verdict(Fleet().add("A").offer("A", direction, *pairs, id="o").ended(), "o") == reason


def test_only_a_registered_provider_offers_and_only_for_its_own_unit():
    day = Fleet().participant("Y").participant("B", roles=["brp"]).add("A").add("C", participant="B")
    for id, unit, participant in (("1", "A", "Q"), ("2", "Z", "X"), ("3", "A", "Y"), ("4", "C", "B")):
        day.offer(unit, "up", (1, 1), id=id, participant=participant)
    day.send("offer_cancellation", id="5", participant="Y", unit="A", direction="up", start=INTERVAL)
    outputs = day.ended()
    reasons = ["unknown_participant", "unknown_unit", "not_owner", "not_authorised", "not_owner"]
    assert [verdict(outputs, id) for id in "12345"] == reasons


def test_valid_offer_replaces_the_earlier_and_an_invalid_one_leaves_it():
    day = Fleet().add("A", [(400, 20), (500, 20)], [(100, 5)]).offer("A", "up", (300, 5)).offer("A", "up", (1, 500))
    outputs = day.ended()
    assert (steps(outputs, "mfrr", "up"), steps(outputs, "mfrr", "down")) == ([("A", 300, 5)], [("A", 100, 5)])


def test_cancellation_withdraws_one_direction_and_only_before_the_gate():
    day = Fleet().add("A", [(400, 20)], [(100, 5)])
    day.send("offer_cancellation", id="c1", participant="X", unit="A", direction="up", start=INTERVAL)
    day.at("09:11").send("offer_cancellation", id="c2", participant="X", unit="A", direction="down", start=INTERVAL)
    outputs = day.ended()
    assert (steps(outputs, "rr", "up"), steps(outputs, "rr", "down")) == ([], [("A", 100, 5)])
    assert verdict(outputs, "c2") == "gate_closed"


def test_series_is_answered_interval_by_interval():
    outputs = Fleet().add("A").at("09:20").offer("A", "up", (1, 5), id="o", intervals=3).ended()
    assert [ack["reason"] for ack in outputs.all("acks", id="o")] == ["gate_closed", None, None]


def test_message_marked_exactly_at_the_gate_is_in_time():
    day = Fleet().unit("A").at("09:10").notify("A", 50).at("09:10").offer("A", "down", (1, 50), id="last")
    outputs = day.offer("A", "down", (2, 5), id="late").notify("A", 10).ended()
    assert (verdict(outputs, "last"), verdict(outputs, "late")) == ("accepted", "gate_closed")
    assert [ack["reason"] for ack in outputs.all("acks", message="notification")] == [None, "gate_closed"]


def test_missing_notification_counts_as_zero_at_the_gate_and_draws_a_second_ack():
    outputs = Fleet().add("A", [(400, 200)], [(100, 5)], notified=None).ended()
    acks = [value for topic, _, value in outputs.lines if topic == "acks" and value["id"] == "A-down"]
    assert [(ack["reason"], ack["revision"]) for ack in acks] == [(None, 1), ("exceeds_capacity", 2)]
    assert (steps(outputs, "rr", "up"), steps(outputs, "rr", "down")) == ([("A", 400, 200)], [])


def test_availability_lost_before_the_gate_rejects_the_offer_at_the_gate():
    assert verdict(Fleet().add("A", [(400, 20)]).available("A", 0, 119).ended(), "A-up") == "exceeds_capacity"


def test_price_limit_is_checked_again_at_the_gate_at_the_rate_of_the_day_before():
    day = Fleet().send("exchange_rate", day="2026-05-01", ron_per_eur="5.2").add("A", [(515000, 1)])
    day.send("exchange_rate", day="2026-05-04", ron_per_eur=6)
    assert verdict(day.run(), "A-up") == "accepted"
    day.send("exchange_rate", day="2026-05-03", ron_per_eur="5.1")
    assert verdict(day.ended(), "A-up") == "price_out_of_range"


def test_offer_of_a_unit_that_changed_hands_fails_at_the_gate():
    assert verdict(Fleet().participant("Y").add("A", [(1, 1)]).unit("A", "Y").ended(), "A-up") == "not_owner"


@pytest.mark.parametrize(("first_day", "reason"), [("2026-05-04", "accepted"), ("2026-05-05", "gate_closed")])
def test_gate_follows_the_rules_of_the_delivery_day(first_day, reason):
    day = Fleet().add("A").send("rules", from_=first_day, balancing_gate_minutes=25)
    outputs = day.at("09:35").offer("A", "up", (1, 1), id="o").offer("A", "up", (2, 1), id="late").ended()
    assert (verdict(outputs, "o"), verdict(outputs, "late")) == (reason, "gate_closed")


def test_lost_availability_trims_from_the_worst_pair_and_its_return_restores_it():
    day = Fleet().add("A", [(400, 20), (600, 30)], [(50, 20), (100, 10)]).at("09:30").available("A", 85, 125)
    outputs = day.run()
    assert steps(outputs, "rr", "up") == [("A", 400, 20), ("A", 600, 5)]
    assert steps(outputs, "rr", "down") == [("A", 100, 10), ("A", 50, 5)]
    assert steps(day.available("A", 0, 200).run(), "rr", "up") == [("A", 400, 20), ("A", 600, 30)]


def test_lost_availability_leaves_what_is_ordered_and_raises_an_alarm():
    day = Fleet().add("A", [(400, 20)]).at("09:55").activate("d1", "up", 15).at("10:03").available("A", 0, 110)
    outputs = day.run()
    assert (taken(outputs, "d1"), alarms(outputs)) == ({"A": 15}, [("room_lost", "A/up")])
    assert alarms(day.available("A", 0, 115).run()) == []


def test_notification_outside_the_limits_is_accepted_with_a_remark():
    ack = Fleet().add("A", notified=250).run().one("acks", message="notification")
    assert (ack["status"], ack["detail"]) == ("accepted", "250 MW is outside the unit's limits, 0 to 200 MW")


def test_repeated_message_has_no_effect_and_other_content_under_its_id_is_rejected():
    day = Fleet().participant("Y").add("A", [(400, 20)]).add("B", participant="Y")
    day.offer("A", "up", (300, 5), id="newer").offer("A", "up", ("400.00", "20.0"), id="A-up")
    day.offer("A", "up", (1, 1), id="newer").offer("B", "up", (900, 1), id="A-up", participant="Y")
    outputs = day.at("09:55").activate("d1", "up", 2).activate("d1", "up", 2).activate("d1", "up", 1).ended()
    assert steps(outputs, "rr", "up") == [("A", 300, 3), ("B", 900, 1)]
    assert len(outputs.all("acks", id="A-up", participant="X")) == 1
    for id in ("newer", "d1"):
        assert [ack["reason"] for ack in outputs.all("acks", id=id)] == [None, "duplicate_id"]


@pytest.mark.parametrize(
    ("day", "count", "opens"), [("2026-03-29", 92, "2026-03-21T22:00:00Z"), ("2026-10-25", 100, "2026-10-17T21:00:00Z")]
)
def test_clock_change_day_opens_at_local_midnight_and_prices_every_interval(day, count, opens):
    intervals = [stamp(interval) for interval in intervals_of(date.fromisoformat(day))]
    fleet = Fleet(opens)
    fleet.add("A", notified=None).offer("A", "up", (400, 20), id="o", start=intervals[0], intervals=count + 1)
    outputs = fleet.tick(f"{day}T23:00:00Z").run()
    assert [ack["reason"] for ack in outputs.all("acks", id="o")] == [None] * count + ["too_early"]
    priced = outputs.all("imbalance-prices", status="estimated", price="400.000")
    assert [price["interval"] for price in priced] == intervals


def test_offer_trimmed_to_nothing_does_not_set_the_price_of_an_idle_interval():
    day = Fleet().add("A", [(100, 5)]).add("B", [(300, 5)]).at("09:30").available("A", 0, 100)
    assert estimate(day.ended()) == ("300.000", "no_activation", "0.000")


def test_merit_order_is_published_again_as_the_interval_ends():
    day = Fleet().add("A", [(400, 20)])
    before, after = (
        day.tick(time).run().one("merit-orders", product="rr", direction="up") for time in ("10:14", "10:15")
    )
    assert after == before | {"revision": before["revision"] + 1}
