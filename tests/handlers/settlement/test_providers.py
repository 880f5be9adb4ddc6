"""Order 61/2020, Art. 185-216."""

import pytest

from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, pick, rows, short_consumer

LIMITS = {"generator": (0, 200), "load": (-200, 0), "storage": (-200, 200)}


@pytest.mark.parametrize(
    ("article", "kind", "notified_mw", "direction", "measured_mwh", "delivered"),
    [
        ("192(b) less than ordered", "generator", 100, "up", 33, "8.000"),
        ("192(b) more than ordered", "generator", 100, "up", 37, "10.000"),
        ("192(c)", "generator", 100, "down", 27, "0.000"),
        ("192(d)", "generator", 100, "up", 23, "0.000"),
        ("192(e) less than ordered", "generator", 100, "down", 18, "-7.000"),
        ("192(e) more than ordered", "generator", 100, "down", 11, "-10.000"),
        ("193(b)", "load", -100, "up", -19, "6.000"),
        ("193(c)", "load", -100, "down", -19, "0.000"),
        ("193(d)", "load", -100, "up", -28, "0.000"),
        ("193(e)", "load", -100, "down", -28, "-3.000"),
        ("195(b)(i)", "storage", 100, "up", 29, "4.000"),
        ("195(b)(ii)", "storage", 100, "up", 21, "0.000"),
        ("195(b)(iii)", "storage", 100, "down", 29, "0.000"),
        ("195(b)(iv)", "storage", 100, "down", 21, "-4.000"),
        ("195(c)(i)", "storage", 12, "up", -2, "0.000"),
        ("195(c)(ii)", "storage", 12, "down", -2, "-5.000"),
        ("195(d)(i)", "storage", -100, "up", -20, "5.000"),
        ("195(d)(ii)", "storage", -100, "up", -30, "0.000"),
        ("195(d)(iii)", "storage", -100, "down", -30, "-5.000"),
        ("195(d)(iv)", "storage", -100, "down", -20, "0.000"),
        ("195(e)(i)", "storage", -12, "up", 4, "7.000"),
        ("195(e)(ii)", "storage", -12, "down", 4, "0.000"),
    ],
)
def test_each_sign_case_of_delivered_energy(article, kind, notified_mw, direction, measured_mwh, delivered):
    least, most = LIMITS[kind]
    month = Month().participant("X").plant("A", notified_mw, kind=kind, min_mw=least, max_mw=most)
    month.offer("A", direction, (300, 40)).at("09:55").activate("d", direction, 40)
    outputs = month.at("10:20").read(mA=measured_mwh).settle("2026-05-04T11:00:00Z").run()
    assert rows(outputs, "deliveries", "X")[0]["delivered_mwh"] == delivered
    assert outputs.one("deliveries")["units"][0]["delivered_mwh"] == delivered


def final(outputs):
    return [pick(row, "direction", "price", "delivered_mwh", "amount") for row in rows(outputs, "transactions", "X")]


def test_afrr_is_paid_in_full_and_is_taken_off_before_tertiary_delivery():
    month = Month().participant("X").plant("A", 100, products=["afrr", "mfrr"], afrr_band_mw=20)
    month.offer("A", "up", (400, 10), (500, 40)).offer("A", "down", (100, 10))
    month.send("reserve", id="r", start=INTERVAL, afrr_band_mw=20).at("09:55").activate("d", "up", 40)
    month.at("10:00").send("regulator_signal", from_=INTERVAL, seconds=900, setpoints={"A": 8})
    outputs = month.at("10:20").read(mA=26).settle().run()
    assert final(outputs) == [("up", "400.00", "2.000", "800.00"), ("up", "500.00", "0.000", "0.00")]
    # The system imbalance counts only what the meter shows of both (Order 127/2021, Art. 171).
    assert outputs.one("final-prices")["system_imbalance_mwh"] == "-1.000"


def test_transactions_against_the_net_direction_are_delivered_and_the_others_fill_best_price_first():
    month = Month().participant("X").plant("A", 100).offer("A", "up", (400, 20), (600, 20)).offer("A", "down", (90, 8))
    month.at("09:30").activate("slow", "up", 20, "rr").at("09:55").activate("fast", "up", 20).activate("d", "down", 8)
    outputs = month.at("10:20").read(mA=29).settle().run()
    assert final(outputs) == [
        ("down", "90.00", "2.000", "-180.00"),
        ("up", "400.00", "5.000", "2000.00"),
        ("up", "600.00", "1.000", "600.00"),
    ]
    assert pick(outputs.one("statements", kind="bsp"), "receivable", "payable") == ("2600.00", "180.00")


def test_down_at_a_negative_price_is_received_and_its_penalty_uses_the_surplus_price_and_the_lowest_offer():
    month = Month().participant("X").plant("A", 100).brp("Y").trade("X", "Y", 100)
    month.offer("A", "down", (-100, 20), (50, 20)).at("09:55").activate("d", "down", 40)
    outputs = month.at("10:20").read(mA=17, mY=-19).settle().run()
    assert outputs.one("final-prices")["surplus_price"] == "-125.00"  # 1000 lei over 8 MWh
    # 2 MWh × 0.1 × |-125 + |-125 + 100||
    assert pick(outputs.one("statements", kind="bsp"), "receivable", "payable", "penalty") == (
        "800.00",
        "0.00",
        "20.00",
    )


def test_order_outside_the_market_is_paid_as_delivered_without_penalty_and_is_no_balancing_cost():
    month = Month().participant("X").plant("A", 100).at("09:55")
    month.send("redispatch", id="r", interval=INTERVAL, unit="A", direction="down", mw=40, compensation=70)
    outputs = month.at("10:20").read(mA=19).settle().run()
    assert pick(outputs.one("statements", kind="bsp"), "receivable", "penalty") == ("420.00", "0.00")
    assert outputs.one("final-prices")["balancing_cost"] == "0.00"
    assert rows(outputs, "imbalances", "X")[0]["committed_mwh"] == "-10.000"


def test_cancelled_and_virtual_transactions_are_not_settled():
    month = Month().participant("X").plant("A", 100).plant("B", 100)
    month.offer("A", "up", (400, 40)).offer("B", "up", (600, 40)).at("09:55").activate("d", "up", 40)
    month.send("congestion_cancellation", id="c", interval=INTERVAL, activation="d", unit="A")
    outputs = month.at("10:20").read(mA=25, mB=35).settle("2026-05-05T08:00:00Z").run()
    assert final(outputs) == [("up", "600.00", "10.000", "6000.00")]
    assert pick(outputs.one("final-prices"), "balancing_cost", "up_mean_price") == ("4000.00", "400.00")
    assert outputs.one("regularisation-notes")["totals"]["remainders"]["congestion"] == "-2000.00"
    assert [t["status"] for t in outputs.one("confirmations", unit="A")["transactions"]] == ["cancelled"]


def contest(month, id="c1", participant="X"):
    fields = {"day": "2026-05-04", "unit": "A", "element": "d1", "reason": "the order came late"}
    return month.send("confirmation_contest", id=id, participant=participant, **fields)


def test_confirmation_goes_out_on_the_next_working_day_and_is_accepted_two_working_days_later():
    month = short_consumer().tick("2026-05-05T05:59:00Z")
    assert not month.run().all("confirmations")
    confirmation = month.tick("06:00").run().one("confirmations")
    assert pick(confirmation, "status", "contest_until") == ("open", "2026-05-07T21:00:00Z")
    assert pick(confirmation["transactions"][0], "mwh", "price") == ("10.000", "500.00")
    assert month.tick("2026-05-07T21:00:00Z").run().one("confirmations")["status"] == "accepted"
    assert last_ack(contest(month).run(), "confirmation_contest")["reason"] == "gate_closed"


def test_only_the_units_operator_contests_its_confirmation():
    month = contest(short_consumer().at("2026-05-06T08:00:00Z"), participant="Y")
    assert last_ack(month.run(), "confirmation_contest")["reason"] == "not_owner"


def test_upheld_contest_leads_to_a_corrected_confirmation_that_is_settled():
    month = contest(short_consumer().at("2026-05-07T21:00:00Z")).tick("2026-05-08T08:00:00Z")
    confirmation = month.run().one("confirmations")
    assert confirmation["status"] == "contested"
    fields = {"interval": INTERVAL, "transaction": confirmation["transactions"][0]["id"], "mwh": 6, "reason": "late"}
    outputs = month.decide(True, participant="X").send("transaction_correction", id="t", **fields).settle().run()
    assert outputs.one("contests")["answer_by"] == "2026-05-11T21:00:00Z"
    assert outputs.one("confirmations", status="open")["transactions"][0]["mwh"] == "6.000"
    assert outputs.one("statements", kind="bsp")["receivable"] == "3000.00"
