from datetime import datetime, timedelta

import pytest

from tests.handlers.capacity.auctions import DAY, FIRM, H1, OPEN, Auction, rights, verdict


def test_before_the_cut_off_rights_and_long_term_schedules_are_cut_alike_and_rounded_down():
    out = Auction().long_term("C", 50).sold().curtail(100).run()
    assert rights(out) == {"A": "40.000", "B": "26.000"}
    assert out.one("capacity-long-term")["mw"] == "33.000"
    notice = out.one("capacity-curtailments")
    assert (notice["before_mw"], notice["after_mw"], notice["applied_to"]) == ("150.000", "99.000", "rights")
    assert out.one("capacity-results")["awarded_mw"] == "100.000"


def test_a_limit_above_what_is_held_cuts_nothing():
    out = Auction().sold().curtail(100).run()
    assert rights(out, field="curtailed_mw") == {"A": "0.000", "B": "0.000"}
    assert not out.all("capacity-compensations")


def test_a_second_curtailment_cuts_what_the_first_left():
    out = Auction().sold().curtail(50).curtail(80).curtail(25).run()
    assert rights(out) == {"A": "15.000", "B": "10.000"}
    assert rights(out, field="compensation_eur") == {"A": "135.00", "B": "90.00"}


def test_nominations_made_before_a_curtailment_may_be_lowered_after_the_gate_or_are_cut_to_the_rights():
    s = Auction().sold().both_sides("A", "X", 30).both_sides("A", "Y", 30).both_sides("B", "X", 40)
    out = s.at("12:45").curtail(50).both_sides("A", "X", 5).both_sides("A", "Y", 25).tick("13:30").run()
    assert [n["mw"] for n in out.all("capacity-nominations")] == ["5.000", "25.000", "20.000"]


def test_after_the_cut_off_only_schedules_are_cut_and_lost_rights_earn_nothing():
    s = Auction("BG").long_term("C", 10).sold().both_sides("A", "X", 21).both_sides("A", "Y", 9)
    out = s.at("15:00").curtail(21, cause="force_majeure").run()
    assert [(n["mw"], n["curtailed_mw"]) for n in out.all("capacity-nominations")] == [
        ("11.000", "10.000"),
        ("4.000", "5.000"),
    ]
    assert out.one("capacity-long-term")["mw"] == "5.000"
    assert rights(out, field="lost_mw") == {"A": "30.000", "B": "40.000"}
    assert rights(out, field="compensation_eur") == {"A": "45.00", "B": "0.00"}


@pytest.mark.parametrize(
    ("border", "time", "cause", "spread", "paid"),
    [
        ("RS", FIRM, "emergency", 20, "90.00"),
        ("RS", FIRM, "force_majeure", 20, "90.00"),
        ("RS", "08:00:00.001", "emergency", 20, "0.00"),
        ("RS", "08:00:00.001", "force_majeure", 20, "0.00"),
        ("BG", FIRM, "emergency", 20, "90.00"),
        ("BG", "08:00:00.001", "emergency", 20, "600.00"),
        ("BG", "08:00:00.001", "emergency", -20, "0.00"),
        ("BG", "08:00:00.001", "emergency", None, "90.00"),
        ("BG", "08:00:00.001", "force_majeure", 20, "90.00"),
    ],
)
def test_each_border_compensates_by_its_own_rule(border, time, cause, spread, paid):
    s = Auction(border).sold().at(time).curtail(50, cause=cause).at("11:00")
    if spread is not None:
        s.on_border("capacity_spread", start=H1, spread_eur=[spread])
    out = s.run()
    assert rights(out, field="compensation_eur")["A"] == paid
    assert out.one("capacity-compensations", participant="A")["amount_eur"] == paid
    assert out.one("capacity-invoices", participant="A")["amount_eur"] == "180.00"


def test_a_dated_rule_can_refund_late_curtailments_on_the_serbian_border():
    s = Auction().send("capacity_rules", from_="2026-01-01", border="RS", firm_compensation="auction_price")
    assert rights(s.sold().at("09:00").curtail(50).run(), field="compensation_eur")["A"] == "90.00"


@pytest.mark.parametrize(
    ("minutes", "home", "abroad", "paid"),
    [(60, [100], [112], "360.00"), (15, [100] * 4, [110, 90, "100.01", 130], "300.08"), (60, [100], [], "90.00")],
)
def test_the_spread_comes_from_the_day_ahead_markets_periods(minutes, home, abroad, paid):
    s = Auction("BG").send("rules", from_=DAY, dayahead_minutes=minutes).participant("D", ["dayahead"])
    s.participant("E", ["dayahead"]).sold().at("09:00").curtail(50)
    for zone, prices in {"RO": home, "BG": abroad}.items():
        for period, price in enumerate(prices):
            start = datetime.fromisoformat(H1) + timedelta(minutes=period * minutes)
            order = {"zone": zone, "currency": "EUR", "start": start.isoformat(), "pairs": [{"price": price, "mw": 10}]}
            s.send("dayahead_order", id=f"{zone}{period}", participant="D", side="sell", **order)
            s.send("dayahead_order", id=f"{zone}{period}", participant="E", side="buy", **order)
    out = s.tick("11:00").run()
    assert not out.all("acks", status="rejected")
    assert rights(out, field="compensation_eur")["A"] == paid


def test_a_price_declared_for_want_of_a_trade_gives_no_spread():
    s = Auction("BG").participant("D", ["dayahead"]).sold().at("09:00").curtail(50)
    for zone, side, price in (("RO", "sell", 100), ("RO", "buy", 100), ("BG", "buy", 120)):
        order = {"zone": zone, "side": side, "currency": "EUR", "start": H1, "pairs": [{"price": price, "mw": 10}]}
        s.send("dayahead_order", id=zone + side, participant="D", **order)
    out = s.tick("11:00").run()
    assert out.one("dayahead-results", zone="BG", start=H1)["price_eur"] == "310.00"
    assert rights(out, field="compensation_eur")["A"] == "90.00"


def test_a_curtailment_comes_after_the_auction_and_before_the_hour_and_gives_its_reason():
    s = Auction().offered(100).at(OPEN).curtail(50, id="w").at("09:00").curtail(50, id="x", reason="")
    out = s.at(H1).curtail(50, id="y").curtail(50, id="z").run()
    assert [verdict(out, id) for id in "wxyz"] == ["gate_open", "invalid", "accepted", "gate_closed"]
