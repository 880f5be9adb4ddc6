"""Small days whose figures follow from the articles alone."""

import pytest

from tests.handlers.dayahead.trading import DAY, Trading, executed, hour, reason, result


def figures(outputs, at=0, zone="RO"):
    found = result(outputs, at, zone)
    return found["price_eur"], float(found["sold_mw"]), float(found["bought_mw"])


def both_hours(supply, demand):
    day = Trading()
    for at in range(2):
        day.sell(f"s{at}", *supply, at=at).buy(f"b{at}", *demand, at=at)
    return day


def test_a_reopened_book_takes_a_relieving_replacement_and_any_new_order():
    day = Trading().sell("s", (100, 50), (600, 100)).buy("b", (900, 100)).at("10:03")
    day.sell("cheaper", (100, 50), (300, 100)).buy("c", (400, 20), by="C")
    outputs = day.sell("s5", (10, 7), at=5).buy("b5", (30, 7), at=5).close()
    assert [v["price_eur"] for v in outputs.revisions("dayahead-results", f"RO/{hour(0)}")] == ["600.00", "300.00"]
    assert (figures(outputs), figures(outputs, 5)) == (("300.00", 120, 120), ("20.00", 7, 7))
    assert {found["status"] for found in outputs.all("dayahead-results")} == {"final"}


@pytest.mark.parametrize(
    ("price", "status"),
    [("499.99", "final"), (500, "second_auction"), ("-149.99", "final"), (-150, "second_auction")],
)
def test_the_threshold_itself_calls_a_second_auction(price, status):
    assert result(Trading().sell("s", (price, 20)).buy("b", (900, 10)).tick("10:01").run())["status"] == status


def test_only_a_valid_order_in_time_replaces_and_only_on_its_own_side():
    day = Trading().buy("b", (90, 100)).sell("first", (10, 200)).sell("second", (30, 200)).buy("own", (80, 5), by="S")
    day.sell("bad", (20, 5), (10, 5)).sell("gone", (1, 50), by="T").cancel("gone", by="T")
    outputs = day.at("10:01").sell("late", (5, 200)).close()
    assert figures(outputs) == ("30.00", 105, 105)
    assert (reason(outputs, "bad"), reason(outputs, "late")) == ("prices_not_monotonic", "gate_closed")


def test_buyers_at_the_price_share_what_dearer_bids_leave():
    outputs = Trading().sell("s", (10, 100)).buy("b", (70, 40), (50, 30)).buy("c", (50, 90), by="C").close()
    assert (figures(outputs), executed(outputs, "b"), executed(outputs, "c")) == (("50.00", 100, 100), [55], [45])


def test_a_child_in_other_hours_carries_its_parent():
    day = both_hours([(40, 200)], [(90, 100)]).block("p", "sell", 45, 10, 10)
    for at in (2, 3):
        day.sell(f"s{at}", (40, 200), at=at).buy(f"b{at}", (90, 100), at=at)
    outputs = day.block("c", "sell", 30, parent="p", mw={hour(2): 20, hour(3): 20}).close()
    assert (executed(outputs, "p"), executed(outputs, "c"), executed(outputs, "s2")) == ([10, 10], [20, 20], [80])


def test_a_block_in_part_keeps_its_profile_and_earns_its_price_on_average():
    # Hour 0 takes only 100 of 200 MW. With hour 1 at 40, a mean of 30 needs 25 in hour 0.
    outputs = both_hours([(40, 200)], [(90, 100)]).block("k", "sell", 30, 200, 100, min_ratio="0.4").close()
    assert executed(outputs, "k") == [100, 50]
    assert (figures(outputs), figures(outputs, 1)) == (("25.00", 100, 100), ("40.00", 100, 100))


def test_an_executed_block_shifts_the_curves_whose_middle_is_taken():
    outputs = both_hours([(20, 60), (60, 100)], [(90, 100)]).block("k", "sell", 10, 40, 40).close()
    assert (executed(outputs, "k"), figures(outputs)) == ([40, 40], ("40.00", 100, 100))


def test_zones_joined_by_a_line_with_room_take_the_middle_of_their_common_range():
    day = Trading().line("RO", "HU", 500).line("HU", "RO", 500).sell("s", (10, 100), (70, 50)).buy("b", (90, 40))
    outputs = day.buy("hb", (80, 60), (30, 50), zone="HU").close()
    assert (figures(outputs), figures(outputs, zone="HU")) == (("50.00", 100, 40), ("50.00", 0, 60))
    assert result(outputs, zone="HU")["net_position_mw"] == "-60.000"


def test_quarter_hours_clear_apart_and_a_block_spans_them():
    day = Trading().send("rules", from_=DAY, dayahead_minutes=15).line("RO", "HU", 10, 30)
    for at in (0, 0.25):
        day.buy(f"b{at}", (80, 50), at=at, zone="HU").sell(f"s{at}", (20, 99), at=at)
    outputs = day.block("k", "sell", 5, mw={hour(0): 4, hour(0.25): 8}).close()
    assert (executed(outputs, "s0"), executed(outputs, "s0.25"), executed(outputs, "k")) == ([6], [22], [4, 8])
    assert (figures(outputs, 0.25), figures(outputs, 0.25, "HU")) == (("20.00", 30, 0), ("80.00", 0, 30))


def test_lei_meet_euros_at_the_latest_rate_up_to_the_trading_day():
    day = Trading().send("exchange_rate", day="2026-04-30", ron_per_eur=4)
    found = result(
        day.send("exchange_rate", day=DAY, ron_per_eur=6)
        .sell("s", (100, 10), currency="RON")
        .buy("b", (50, 10))
        .close()
    )
    assert (found["price_eur"], found["price"]) == ("37.50", "150.00")


@pytest.mark.parametrize(
    ("eve", "gate", "last"),
    [("2026-03-28", "11:00", "2026-03-29T21:00:00Z"), ("2026-10-24", "10:00", "2026-10-25T22:00:00Z")],
)
def test_the_last_hour_of_a_clock_change_day_trades_until_noon_cet(eve, gate, last):
    day = Trading(f"{eve}T08:00:00Z").sell("s", (20, 8), start=last).at(gate).buy("b", (40, 8), start=last)
    outputs = day.at("11:01").buy("late", (90, 8), start=last, by="C").tick("12:00").run()
    assert (outputs.one("dayahead-results", start=last)["price_eur"], reason(outputs, "late")) == (
        "30.00",
        "gate_closed",
    )


def test_curves_that_do_not_cross_confirm_every_order_and_block_at_nothing():
    outputs = both_hours([(60, 10), (70, 10)], [(40, 10), (30, 10)]).block("k", "sell", 45, 5, 5).close()
    assert figures(outputs) == ("42.50", 0, 0)
    confirmed = {trade["id"]: executed(outputs, trade["id"]) for trade in outputs.all("dayahead-trades")}
    assert confirmed == {"s0": [0], "s1": [0], "b0": [0], "b1": [0], "k": [0, 0]}


def test_each_fault_has_its_reason():
    day = Trading().sell("many", *((price, 1) for price in range(33))).sell("dear", ("15000.01", 1), currency="RON")
    day.buy("rising", (10, 1), (20, 1)).sell("fine", (10, "1.25")).block("lone", "sell", 10, 5)
    outputs = day.sell("top", (15000, 1), currency="RON").sell("top", (1, 1)).run()
    assert [ack["reason"] for ack in outputs.all("acks", id="top")].count(None) == 1
    assert [reason(outputs, id) for id in ("many", "dear", "rising", "fine", "lone", "top")] == [
        "too_many_pairs",
        "price_out_of_range",
        "prices_not_monotonic",
        "invalid",
        "invalid",
        "duplicate_id",
    ]
