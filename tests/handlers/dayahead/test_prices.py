import pytest

from tests.handlers.dayahead.trading import DAY, Trading, executed, hour, result


def prices(outputs, zone="RO", hours=2):
    return [result(outputs, at, zone)["price_eur"] for at in range(hours)]


def test_orders_at_the_price_share_pro_rata_to_the_kw():
    day = Trading().buy("b", (50, 100)).sell("s", (20, 100)).sell("t", (20, 100), by="T").sell("c", (20, 100), by="C")
    assert [executed(day.close(), id) for id in "cst"] == [[33.334], [33.333], [33.333]]


def test_tenths_of_a_mw_add_up_exactly():
    day = Trading().sell("s", (10, "0.1"), (20, "0.7"), (60, 5)).buy("b", (100, "0.8"))
    assert result(day.close())["price_eur"] == "40.00"


@pytest.mark.parametrize(("capacity", "sold"), [(500, [[25], [75]]), (60, [[40], [60]])])
def test_zones_at_one_price_share_pro_rata_as_far_as_the_line_allows(capacity, sold):
    day = Trading().line("HU", "RO", capacity).buy("b", (50, 100)).sell("ro", (20, 100))
    outputs = day.sell("hu", (20, 300), zone="HU").close()
    assert [executed(outputs, "ro"), executed(outputs, "hu")] == sold


def test_the_largest_volume_is_found_across_zones():
    outputs = Trading().line("RO", "HU", 70).sell("s", (20, 100)).buy("b", (20, 100), zone="HU").close()
    assert executed(outputs, "s") == executed(outputs, "b") == [70]


def test_a_zone_with_no_orders_carries_transit_at_the_common_price():
    day = Trading().line("RO", "HU", 50).line("HU", "SK", 50).sell("s", (20, 100)).buy("b", (90, 30), zone="SK")
    outputs = day.close()
    assert [result(outputs, zone=zone)["price_eur"] for zone in ("RO", "HU", "SK")] == ["20.00"] * 3
    assert [result(outputs, zone=zone)["net_position_mw"] for zone in ("RO", "HU")] == ["30.000", "0.000"]


def test_a_full_line_narrows_the_range_whose_middle_is_taken():
    day = Trading().line("RO", "HU", 50).sell("s", (20, 50), (100, 50))
    outputs = day.buy("b", (80, 50), (50, 50), zone="HU").close()
    assert (result(outputs)["price_eur"], result(outputs, zone="HU")["price_eur"]) == ("50.00", "65.00")


def test_capacity_may_run_over_several_days():
    day = Trading().line("RO", "HU", 10, 20, start=hour(23)).sell("s", (20, 99), at=24)
    outputs = day.buy("b", (90, 99), at=24, zone="HU").tick("2026-05-05T11:00:00Z").run()
    assert executed(outputs, "b") == [20]
    assert len(outputs.all("acks", message="dayahead_capacity")) == 1


@pytest.mark.parametrize(
    ("sell", "buy", "price", "rule"),
    [
        (50, None, "-50.00", "no_demand"),
        (None, 100, "300.00", "no_supply"),
        (100, 20, "60.00", "no_intersection"),
        (None, None, None, "no_orders"),
    ],
)
def test_price_where_nothing_can_trade(sell, buy, price, rule):
    day = Trading().sell("other-hour", (10, 1), at=1)
    if sell:
        day.sell("s", (sell, 10), (sell + 5, 10))
    if buy:
        day.buy("b", (buy, 10), (buy - 5, 10))
    found = result(day.close())
    assert (found["price_eur"], found["rule"], found["sold_mw"], found["status"]) == (price, rule, "0.000", "final")


def test_lei_convert_at_the_trading_days_rate_and_are_rounded_once():
    day = Trading().sell("s", ("100.01", 10), currency="RON").buy("b", ("100.02", 10), currency="RON")
    day.send("exchange_rate", day="2026-05-04", ron_per_eur="4.9771").send("exchange_rate", day=DAY, ron_per_eur=9)
    outputs = day.close()
    assert (result(outputs)["price"], result(outputs)["price_eur"]) == ("100.02", "20.10")
    auction = outputs.one("dayahead-auctions")
    assert (auction["min_price"], auction["max_price"]) == ("-2488.55", "14931.30")


def test_a_new_rate_keeps_a_buyer_on_the_scale_and_never_pays_a_seller_below_its_limit():
    day = Trading().buy("b", (15000, 10), currency="RON").sell("s", (100, 4), (15000, 10), currency="RON")
    outputs = day.send("exchange_rate", day="2026-05-04", ron_per_eur="4.9").close()
    assert (result(outputs)["price"], executed(outputs, "s")) == ("14700.00", [4])


def two_hours(*supply, demand=((50, 100),)):
    day = Trading()
    for at in range(2):
        day.buy(f"b{at}", *demand, at=at)
        if supply:
            day.sell(f"s{at}", *supply, at=at)
    return day


def test_a_block_that_the_middle_would_leave_at_a_loss_narrows_the_range():
    outputs = two_hours().block("k", "sell", 40, 100, 100).close()
    assert (executed(outputs, "k"), prices(outputs)) == ([100, 100], ["45.00", "45.00"])


def test_blocks_alone_meet_halfway():
    outputs = Trading().block("s", "sell", 30, 10, 20).block("b", "buy", 50, 10, 20, by="B").close()
    assert (executed(outputs, "b"), prices(outputs)) == ([10, 20], ["40.00", "40.00"])


def test_a_block_is_judged_by_its_weighted_mean_price():
    day = Trading().buy("b0", (100, 200)).buy("b1", (10, 200), at=1)
    outputs = day.block("fits", "sell", 70, 20, 10).block("dear", "sell", 70, 10, 20).close()
    assert (executed(outputs, "fits"), executed(outputs, "dear")) == ([20, 10], [0, 0])


@pytest.mark.parametrize(("min_ratio", "mw", "price"), [("0.5", 100, "30.00"), ("0.9", 0, "45.00")])
def test_a_block_is_executed_in_part_down_to_its_minimum_ratio(min_ratio, mw, price):
    outputs = two_hours((45, 200)).block("k", "sell", 30, 150, 150, min_ratio=min_ratio).close()
    assert (executed(outputs, "k"), prices(outputs)) == ([mw, mw], [price, price])


@pytest.mark.parametrize(("parent", "child", "mw"), [(50, 10, (10, 10)), (90, 10, (0, 0)), (10, 50, (10, 0))])
def test_a_child_may_carry_its_parent_but_not_the_parent_its_child(parent, child, mw):
    day = two_hours((45, 200)).block("p", "sell", parent, 10, 10).block("c", "sell", child, 10, 10, parent="p")
    outputs = day.close()
    assert (executed(outputs, "p")[0], executed(outputs, "c")[0]) == mw


def test_a_block_worth_far_more_than_the_curves_does_not_decouple_the_day():
    day = Trading().send("exchange_rate", day="2026-05-04", ron_per_eur="5.0963")
    day.sell("s", ("-1593.78", "0.1"), (0, "6032.5"), ("5584.86", 50_000), currency="RON")
    day.buy("b1", ("15288.90", "1146.7"), ("3419.26", "0.1"), at=1, currency="RON")
    day.buy("b2", ("2204.63", 50_000), ("2006.28", "0.1"), at=2).block("k", "sell", "2238.76", "0.1", 50_000, 50_000)
    outputs = day.block("m", "buy", "10025.03", 50_000, 50_000, currency="RON").close()
    assert (outputs.all("alarms"), executed(outputs, "k"), executed(outputs, "m")) == ([], [0, 0, 0], [0, 0])


def test_a_whole_block_is_not_shaved_by_the_solvers_tolerance():
    day = Trading().buy("b0", (100, 50_000)).buy("b1", (100, 60_000), at=1).block("whole", "sell", 10, 50_000, 7000)
    day.block("p", "sell", 90, 50_000, "0.1", min_ratio=0).block("c", "sell", 10, 0, 50_000, 1, parent="p")
    outputs = day.buy("b2", (100, 5), at=2).close()
    assert outputs.all("alarms") == []
    assert executed(outputs, "whole") in ([0, 0], [50_000, 7000])


@pytest.mark.parametrize(
    ("eve", "first", "minutes", "periods"),
    [
        ("2026-03-28", "2026-03-28T23:00:00Z", 60, 23),
        ("2026-10-24", "2026-10-24T22:00:00Z", 60, 25),
        ("2026-03-28", "2026-03-28T23:00:00Z", 15, 92),
        ("2026-10-24", "2026-10-24T22:00:00Z", 15, 100),
    ],
)
def test_clock_change_days_have_their_own_number_of_periods(eve, first, minutes, periods):
    day = Trading(f"{eve}T08:00:00Z").send("rules", from_=eve, dayahead_minutes=minutes)
    outputs = day.sell("s", (20, 8), start=first).buy("b", (20, 8), start=first).close()
    assert len(outputs.all("dayahead-results")) == periods
    assert outputs.one("dayahead-trades", id="s")["amount"] == f"{8 * 100 * minutes / 60:.2f}"
