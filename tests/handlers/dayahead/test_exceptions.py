"""The second auction, decoupling, and the fallback when no valid result is found."""

from datetime import date

import pytest

from handlers.dayahead import auction
from handlers.dayahead.earlier_day import reference_day
from infra.scenario import read_scenario
from streams.replay import Replay
from tests.handlers.dayahead.trading import DAY, Trading, executed, hour, reason, result


def scarce():
    """Hour 0 clears at the threshold of 500; hour 1 at 30."""
    day = Trading().sell("s0", (100, 50), (500, 100)).buy("b0", (900, 100))
    return day.sell("s1", (30, 100), at=1).buy("b1", (900, 50), at=1)


def test_a_price_at_a_threshold_is_provisional_and_trades_nothing_yet():
    outputs = scarce().tick("10:09").run()
    assert (result(outputs)["status"], result(outputs, 1)["status"]) == ("second_auction",) * 2
    assert not outputs.all("dayahead-trades")
    announced = outputs.one("dayahead-auctions")
    assert (announced["phase"], announced["closes_at"]) == ("second_auction", "2026-05-04T10:10:00Z")
    assert announced["breaches"] == [{"zone": "RO", "start": hour(0), "threshold": "max"}]


def test_the_second_result_is_final_whatever_its_price():
    outputs = scarce().close()
    assert [(v["status"], v["price_eur"]) for v in outputs.revisions("dayahead-results", f"RO/{hour(0)}")] == [
        ("second_auction", "500.00"),
        ("final", "500.00"),
    ]


def test_the_book_reopens_for_ten_minutes():
    outputs = scarce().at("10:10").sell("t", (200, 80), by="T").sell("late", (1, 80), by="C").close()
    assert (result(outputs)["price_eur"], executed(outputs, "t"), reason(outputs, "late")) == (
        "200.00",
        [50],
        "gate_closed",
    )


@pytest.mark.parametrize(
    ("change", "admitted"),
    [
        (lambda day: day.sell("x", (100, 50), (400, 100)), True),
        (lambda day: day.sell("x", (500, 50), (2500, 101), currency="RON"), True),
        (lambda day: day.buy("x", (900, 60)), True),
        (lambda day: day.buy("x", (300, 100)), True),
        (lambda day: day.sell("x", (10, 5), zone="HU"), True),
        (lambda day: day.block("x", "sell", 100, 10, 10), True),
        (lambda day: day.cancel("b0", by="B"), True),
        (lambda day: day.sell("x", (100, 40), (200, 500)), False),
        (lambda day: day.sell("x", (101, 50), (500, 100)), False),
        (lambda day: day.buy("x", (901, 10)), False),
        (lambda day: day.buy("x", (10, 1), by="C"), True),
        (lambda day: day.sell("x", (1, 500), at=1), False),
        (lambda day: day.block("x", "buy", 100, 10, 10), True),
        (lambda day: day.cancel("s0"), False),
    ],
)
def test_at_high_prices_a_standing_offer_changes_only_to_lower_them(change, admitted):
    assert change(scarce().at("10:05")).run().all("acks")[-1]["reason"] == (None if admitted else "not_relieving")


def test_at_low_prices_a_standing_offer_changes_only_to_raise_them():
    day = Trading().sell("s", (-150, 100)).buy("b", (50, 10)).at("10:05")
    outputs = day.sell("more", (-150, 105)).buy("c", (20, 200), by="C").close()
    assert (reason(outputs, "more"), result(outputs)["price_eur"]) == ("not_relieving", "20.00")


def test_a_provisional_result_turns_final_even_if_every_order_is_withdrawn():
    outputs = Trading().buy("b", (900, 10)).at("10:05").cancel("b", by="B").close()
    assert [(v["status"], v["price_eur"]) for v in outputs.revisions("dayahead-results", f"RO/{hour(0)}")] == [
        ("second_auction", "700.00"),
        ("final", None),
    ]


def coupled():
    day = Trading().line("RO", "HU", 50).sell("s", (20, 200)).buy("b", (100, 100))
    return day.sell("hs", (80, 200), zone="HU").buy("hb", (100, 150), zone="HU")


def shadow_bid(day, participant, price, mw):
    border = {"from_zone": "RO", "to_zone": "HU", "start": hour(0)}
    pairs = [{"price": price, "mw": mw}]
    return day.send("shadow_bid", id=f"shadow-{participant}", participant=participant, pairs=pairs, **border)


def test_shadow_bids_sleep_while_the_coupling_works():
    outputs = shadow_bid(coupled(), "T", 9, 30).close()
    assert (reason(outputs, "shadow-T"), outputs.all("shadow-results")) == (None, [])


def test_decoupling_sells_the_capacity_reopens_the_book_and_clears_each_zone_apart():
    day = shadow_bid(shadow_bid(coupled(), "T", 9, 30), "C", 4, 40)
    day.at("09:55").send("dayahead_decoupling", id="d", day=DAY, reason="the coordinator is down")
    outputs = shadow_bid(day, "S", 99, 1).at("10:15").buy("export", (60, 30), by="T").close()
    auctioned = outputs.one("shadow-results", start=hour(0))
    assert (auctioned["awarded_mw"], auctioned["price_eur"]) == ("50.000", "4.00")
    rights = {right["participant"]: (right["mw"], right["payable_eur"]) for right in outputs.all("shadow-rights")}
    assert rights == {"T": ("30.000", "120.00"), "C": ("20.000", "80.00")}
    assert (reason(outputs, "shadow-S"), executed(outputs, "export")) == ("gate_closed", [30])
    assert (result(outputs)["net_position_mw"], outputs.all("dayahead-flows")) == ("0.000", [])
    assert not outputs.all("dayahead-notes", participant=None)


def test_final_results_cannot_be_decoupled():
    outputs = coupled().at("10:01").send("dayahead_decoupling", id="d", day=DAY, reason="too late").close()
    assert (reason(outputs, "d"), result(outputs)["net_position_mw"]) == ("gate_closed", "50.000")


def test_a_result_that_fails_the_check_is_never_published_and_the_day_decouples(monkeypatch):
    honest = auction.clear

    def overloading(task):
        outcome, prices = honest(task)
        for flow in outcome.flows:
            flow.mw += 1
        return outcome, prices

    monkeypatch.setattr(auction, "clear", overloading)
    outputs = coupled().close()
    assert "Art. 130" in outputs.one("alarms", kind="auction_failed")["detail"]
    assert [v["net_position_mw"] for v in outputs.revisions("dayahead-results", f"RO/{hour(0)}")] == ["0.000"]
    assert outputs.one("dayahead-auctions")["coupled"] is False


def test_when_local_matching_fails_too_the_earlier_days_prices_are_declared(monkeypatch):
    honest = auction.clear
    monkeypatch.setattr(auction, "clear", lambda task: honest(task) if str(task.terms.day) == DAY else 1 / 0)
    day = Trading().sell("s", (42, 99)).buy("b", (99, 9)).sell("s2", (1, 9), at=24).buy("b2", (99, 9), at=24)
    outputs = day.tick("2026-05-05T11:00:00Z").run()
    declared = result(outputs, 24)
    assert (declared["price_eur"], declared["rule"], executed(outputs, "s2")) == ("42.00", "earlier_day", [0])
    assert {alarm["kind"] for alarm in outputs.all("alarms")} == {"auction_failed", "decoupled", "market_not_closed"}


def test_an_outage_declares_hourly_prices_for_quarter_hours_and_nothing_where_none_is_known():
    day = Trading().sell("s", (42, 99)).buy("b", (99, 9)).send("rules", from_="2026-05-06", dayahead_minutes=15)
    outputs = day.at("2026-05-05T09:00:00Z").send("dayahead_outage", id="o", day="2026-05-06", reason="fire").close()
    assert [result(outputs, at)["price"] for at in (24, 24.75, 25)] == ["210.00", "210.00", None]


@pytest.mark.parametrize(
    ("day", "earlier"),
    [("2026-05-05", "2026-05-04"), ("2026-05-04", "2026-04-30"), ("2026-05-09", "2026-05-03")],
)
def test_the_earlier_day_is_of_the_same_kind(day, earlier):
    assert str(reference_day(date.fromisoformat(day))) == earlier


def test_a_rebuilt_book_takes_the_journaled_answer_and_never_solves_again(monkeypatch):
    run = Replay()
    for record in read_scenario(scarce().tick("10:05").lines, "scenario"):
        run.feed([record])
    run.take()
    run._books.clear()
    monkeypatch.setattr(auction, "clear", lambda task: pytest.fail("solved again"))
    for record in read_scenario(scarce().at("10:06").buy("more", (900, 101)).lines[-1:], "scenario"):
        run.feed([record])
    run.settle()
    assert [output.reason for output in run.take() if output.topic == "acks"] == ["not_relieving"]


def test_a_dated_rule_switches_the_second_auction_off():
    outputs = scarce().send("dayahead_rules", from_=DAY, second_auction=False).close()
    assert [v["status"] for v in outputs.revisions("dayahead-results", f"RO/{hour(0)}")] == ["final"]
