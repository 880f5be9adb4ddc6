"""What parties see during the day, as readings arrive."""

from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, pick, short_consumer

FIGURES = ("measured_mwh", "contractual_mwh", "imbalance_mwh", "price", "amount", "missing_readings")


def indicative(month, brp):
    return pick(month.run().one("indicative-imbalances", participant=brp), *FIGURES)


def test_brp_sees_its_imbalance_and_its_cost_at_the_estimated_price():
    assert indicative(short_consumer(), "Y") == ("-35.000", "-25.000", "-10.000", "500.000", "-5000.00", 0)
    assert indicative(short_consumer(), "X") == ("35.000", "35.000", "0.000", "500.000", "0.00", 0)


def test_later_reading_corrects_and_an_approved_one_is_preferred():
    month = short_consumer().read(mY=-30)
    assert indicative(month, "Y")[2] == "-5.000"
    assert indicative(month.read(approved=True, mY=-26).read(mY=-99), "Y")[2] == "-1.000"


def test_imbalance_says_how_many_readings_it_still_lacks_and_has_no_cost_without_a_price():
    month = Month().brp("Y").point("second", "Y").at("10:20").read(mY=-4)
    assert indicative(month, "Y") == ("-4.000", "0.000", "-4.000", None, None, 1)


def test_trader_with_no_meter_has_an_imbalance_as_soon_as_the_interval_ends():
    month = Month().participant("X").plant("A", 100).participant("T", ["brp"]).trade("X", "T", 8)
    month.offer("A", "up", (500, 40)).tick("10:15")
    assert indicative(month, "T") == ("0.000", "-2.000", "2.000", "500.000", "1000.00", 0)


def test_delivery_is_unknown_until_the_unit_is_read_and_then_sums_its_points():
    month = Month().participant("X").plant("A", 100).point("aux", "X", unit="A").offer("A", "up", (500, 40))
    month.at("09:55").activate("d", "up", 40).tick("10:16")
    names = "ordered_mwh", "measured_mwh", "delivered_mwh", "undelivered_mwh"
    assert pick(month.run().one("deliveries")["units"][0], *names) == ("10.000", None, None, None)
    outputs = month.read(mA=34, aux=-1).run()
    assert pick(outputs.one("deliveries")["units"][0], *names) == ("10.000", "33.000", "8.000", "2.000")
    assert outputs.one("meter-totals")["units_mwh"] == {"A": "33.000"}


def test_reading_of_an_unknown_point_is_reported_and_counted_once_it_is_registered():
    month = short_consumer().read(extra=-2).tick("10:30").settle("10:31")
    assert "extra" in month.run().one("alarms", kind="unknown_point", status="active")["detail"]
    outputs = month.point("extra", "Y").run()
    assert outputs.one("alarms", kind="unknown_point")["status"] == "cleared"
    assert outputs.one("indicative-imbalances", participant="Y")["imbalance_mwh"] == "-12.000"


def test_backdated_change_of_brp_moves_the_readings_already_counted():
    month = Month().brp("Y", "Z").at("10:20").read(mY=-4, mZ=-1).tick("10:30")
    outputs = month.point("mY", "Z", from_="2026-05-04").tick("10:32").run()
    totals = {total["participant"]: total["brp_mwh"] for total in outputs.all("meter-totals", interval=INTERVAL)}
    assert totals == {"Y": None, "Z": "-5.000"}


def test_backdated_change_of_role_revalues_the_intervals_already_counted():
    month = Month().brp("Y").at("10:20").read(mY=4).tick("10:30")
    assert indicative(month, "Y")[2] == "4.000"
    assert indicative(month.participant("Y", ["trial"], from_="2026-05-04").tick("10:32"), "Y")[2] == "0.000"
