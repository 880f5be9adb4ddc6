"""One delivery hour, from the capacity auction to the settlement notes, with figures that can be checked by hand.

GEN generates, CON consumes, and TRADER exports to Serbia. The hour is 10:00 UTC on 5 May 2026, and a euro is 5 lei.
"""

import pytest

from tests.support.platform import CORE_ROLES, Platform
from tests.support.settlement import Month, pick, rows

HOUR = "2026-05-05T10:00:00Z"
TO_SERBIA = {"from_zone": "RO", "to_zone": "RS"}


def whole_day():
    day = Month("2026-05-04T06:00:00Z")
    day.participant("GEN", ["bsp", "brp", "dayahead"]).unit("UNIT", "GEN", max_mw=300).point(
        "mUNIT", "GEN", unit="UNIT"
    )
    day.brp("CON", roles=["brp", "dayahead"]).participant("TRADER", ["brp", "dayahead", "capacity"])
    day.participant("RIVAL", ["capacity"]).participant("HUN", ["dayahead"])

    day.send("capacity_offer", start=HOUR, mw=[50], **TO_SERBIA).at("07:15")
    for bidder, price, mw in (("TRADER", 5, 44), ("RIVAL", 3, 30)):
        bids = [{"hour": 13, "price": price, "mw": mw}]
        day.send("capacity_bid", id="bid", participant=bidder, day="2026-05-05", bids=bids, **TO_SERBIA)

    day.at("09:00").send("dayahead_capacity", from_zone="RO", to_zone="HU", start=HOUR, mw=[20])
    for party, zone, side, price, mw in (
        ("GEN", "RO", "sell", 250, 200),
        ("CON", "RO", "buy", 900, 100),
        ("TRADER", "RO", "buy", 600, 40),
        ("HUN", "HU", "buy", 500, 100),
    ):
        pairs = [{"price": price, "mw": mw}]
        day.send("dayahead_order", id="order", participant=party, zone=zone, side=side, start=HOUR, pairs=pairs)

    nomination = {"counterparty": "SERB", "start": HOUR, "mw": [40]} | TO_SERBIA
    day.at("11:00").send("capacity_nomination", id="nomination", participant="TRADER", **nomination)
    day.send("neighbour_nomination", romanian_party="TRADER", **nomination)

    # TRADER schedules all that it won, not what it nominated. GEN misstates its sale, and CON states nothing.
    day.at("13:00").schedule("TRADER", HOUR, cross_border={"RS": [44] * 4})
    day.schedule("GEN", HOUR, trades={"PRE-PZU": [150] * 4}).notify("UNIT", *[160] * 4, start=HOUR)
    day.offer("UNIT", "up", (400, 20), (500, 40), participant="GEN", start=HOUR)

    # In the first quarter CON takes 10 MWh more than it bought, and 40 MW of mFRR cover that.
    day.at("2026-05-05T09:55:00Z").activate("shortage", "up", 40, interval=HOUR)
    day.at("10:16").send("exchange", interval=HOUR, unintended_mwh=0, netting_mwh=0, frequency_mwh=0, tso_mwh=0, cost=0)
    day.at("11:05").read(HOUR, mUNIT=[50, 40, 40, 40], mCON=[-35, -25, -25, -25])
    return day.settle().tick("12:30")


@pytest.fixture(scope="module", params=["replay", "kafka"])
def outputs(request, tmp_path_factory):
    if request.param == "replay":
        return whole_day().run()
    with Platform(tmp_path_factory.mktemp("whole-day"), "replay", roles=CORE_ROLES) as platform:
        platform.play(whole_day().lines)
        return platform.outputs()


def test_nothing_is_rejected(outputs):
    assert outputs.all("acks", status="rejected") == outputs.all("dead-letters") == []


def test_capacity_is_won_at_the_last_accepted_price(outputs):
    assert pick(outputs.one("capacity-results", start=HOUR), "awarded_mw", "price") == ("50.000", "3.00")
    assert outputs.one("capacity-rights", start=HOUR, participant="TRADER")["awarded_mw"] == "44.000"


def test_the_day_ahead_market_sells_to_both_buyers_and_fills_the_line_to_hungary(outputs):
    result = outputs.one("dayahead-results", zone="RO", start=HOUR)
    assert pick(result, "price", "sold_mw", "net_position_mw") == ("250.00", "160.000", "20.000")
    # 20 MW from 50 EUR to 100.
    assert outputs.one("dayahead-flows", start=HOUR)["congestion_rent_eur"] == "1000.00"
    notes = {note["participant"]: note["net"] for note in outputs.all("dayahead-notes", zone="RO")}
    assert notes == {"GEN": "40000.00", "CON": "-25000.00", "TRADER": "-10000.00", None: "-5000.00"}


@pytest.mark.parametrize("interval", [HOUR, "2026-05-05T10:45:00Z"])
def test_the_exchanges_trades_prevail_and_the_nomination_bounds_the_export(outputs, interval):
    schedules = {schedule["participant"]: schedule for schedule in outputs.all("schedules", interval=interval)}
    net_sales = {party: schedule["net_sale_mw"] for party, schedule in schedules.items()}
    assert net_sales == {"GEN": "160.000", "CON": "-100.000", "TRADER": "0.000"}
    assert schedules["TRADER"]["cross_border"] == [{"zone": "RS", "stated_mw": "44.000", "matched_mw": "40.000"}]


def test_the_shortage_is_balanced_at_the_marginal_price(outputs):
    assert [pick(t, "mwh", "price") for t in outputs.all("transactions")] == [("5.000", "500.00")] * 2
    estimate = outputs.one("imbalance-prices", interval=HOUR)
    assert pick(estimate, "system_imbalance_mwh", "price") == ("-10.000", "500.000")


def test_the_consumer_pays_what_the_provider_earns_and_nobody_else_is_out_of_balance(outputs):
    assert outputs.one("final-prices", interval=HOUR)["deficit_price"] == "500.00"
    imbalances = [(party, row) for party in ("GEN", "CON", "TRADER") for row in rows(outputs, "imbalances", party)]
    assert [(party, row["imbalance_mwh"]) for party, row in imbalances if float(row["imbalance_mwh"])] == [
        ("CON", "-10.000")
    ]
    assert pick(outputs.one("statements", kind="brp", party="CON"), "payable", "redistribution") == ("5000.00", "0.00")
    assert pick(outputs.one("statements", kind="bsp", party="GEN"), "receivable", "penalty") == ("5000.00", "0.00")
