"""Orders of 30 and 60 minutes in a market of quarter hours."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from schemas.calendar import stamp
from tests.handlers.dayahead.trading import DAY, Trading, executed, hour, reason, result

QUARTERS = (0, 0.25, 0.5, 0.75)


def quarterly(start="2026-05-04T08:00:00Z", **rules):
    return Trading(start).send("rules", from_="2026-01-01", dayahead_minutes=15, **rules)


def each_quarter(day, side, *curves, by=None, **fields):
    """One curve for all four quarters, or one for each."""
    by = by or {"sell": "S", "buy": "B"}[side]
    for at, pairs in zip(QUARTERS, curves * 4, strict=False):
        if pairs:
            day.order(f"{by}-{side}-{at}", by, side, *pairs, at=at, **fields)
    return day


def prices(outputs, zone="RO"):
    return [result(outputs, at, zone)["price_eur"] for at in QUARTERS]


def test_a_longer_order_executed_in_part_sets_the_mean_of_its_prices():
    day = each_quarter(quarterly(), "buy", [(400, 10)], *[[(120, 50)]] * 3)
    outputs = day.sell("hour", (100, 40), by="T", minutes=60).close()
    assert (executed(outputs, "hour"), prices(outputs)) == ([10] * 4, ["40.00", "120.00", "120.00", "120.00"])
    trade = outputs.one("dayahead-trades", id="hour")
    assert (trade["mwh"], trade["amount"], "cut_back" in trade) == ("10.000", "5000.00", False)
    note = outputs.one("dayahead-notes", participant="T")
    assert [line["amount"] for line in note["lines"]] == ["500.00", "1500.00", "1500.00", "1500.00"]
    assert outputs.one("dayahead-auctions")["indices"]["RO"] == {
        "base_eur": "100.00",
        "base": "500.00",
        "traded_mwh": "10.000",
    }


def test_one_dear_quarter_does_not_bring_in_an_order_that_is_out_of_the_money():
    day = each_quarter(each_quarter(quarterly(), "buy", [(400, 10)]), "sell", [(200, 50)], *[[(50, 50)]] * 3)
    outputs = day.sell("hour", (100, 5), by="T", minutes=60).sell("half", (100, 5), by="T", minutes=30).close()
    assert (executed(outputs, "hour"), executed(outputs, "half")) == ([0] * 4, [5] * 2)


def test_a_longer_order_narrows_the_range_whose_middle_is_taken():
    day = each_quarter(quarterly(), "buy", *[[(50, 99)]] * 3, [(490, 10)])
    outputs = day.sell("hour", (100, 10), by="T", minutes=60).close()
    assert prices(outputs) == ["50.00", "50.00", "50.00", "370.00"]  # the last may lie from 250 to 490


def test_prices_that_only_their_mean_binds_are_as_even_as_can_be():
    day = quarterly().sell("s", (100, 10), minutes=60).buy("b", (200, 10), minutes=60)
    assert prices(day.buy("idle", (0, 5), by="C").close()) == ["150.00"] * 4


def test_orders_of_every_length_at_the_price_share_pro_rata():
    day = each_quarter(each_quarter(quarterly(), "buy", [(400, 50)]), "sell", [(100, 50)])
    day.sell("t", (100, 10), by="T", minutes=60).sell("c", (100, 20), by="C", minutes=60)
    outputs = day.sell("first", (100, 20), minutes=30).sell("second", (100, 20), minutes=30, at=0.5).close()
    assert [executed(outputs, id)[0] for id in ("S-sell-0", "t", "c", "first", "second")] == [25, 5, 10, 10, 10]


def test_of_equal_welfares_the_largest_volume_trades():
    day = each_quarter(quarterly(), "buy", [(130, 30)], [(70, 20)], [(100, 30)], [(100, 30)])
    assert executed(day.sell("hour", (100, 40), by="T", minutes=60).close(), "hour") == [20] * 4


def test_the_narrowest_quarter_of_a_line_bounds_an_hourly_export():
    day = quarterly().line("RO", "HU", 30, 10, 30, 30).sell("s", (100, 50), minutes=60)
    outputs = day.buy("b", (120, 50), zone="HU", minutes=60).close()
    assert executed(outputs, "s") == executed(outputs, "b") == [10] * 4
    rents = [outputs.one("dayahead-flows", start=hour(at))["congestion_rent_eur"] for at in QUARTERS]
    assert rents == ["0.00", "200.00", "0.00", "0.00"]


def test_a_period_with_no_buyer_strands_the_order_and_leaves_the_other_prices_alone():
    day = each_quarter(
        each_quarter(quarterly(), "buy", *[[(450, 10)]] * 3, []), "sell", [(300, 10)], [(300, 10)], [], []
    )
    outputs = day.sell("hour", (100, 40), by="T", minutes=60).close()
    assert (executed(outputs, "hour"), prices(outputs)) == ([0] * 4, ["375.00", "375.00", "275.00", "-25.00"])
    assert [result(outputs, at)["rule"] for at in QUARTERS] == ["auction", "auction", "no_intersection", "no_demand"]


def test_an_order_is_passed_over_where_only_a_price_off_the_scale_would_stop_it():
    day = each_quarter(quarterly(), "buy", *[[(450, 50)]] * 3, [(450, 10)]).sell("hour", (100, 40), by="T", minutes=60)
    outputs = day.close()
    assert (executed(outputs, "hour"), prices(outputs)) == ([10] * 4, ["450.00", "450.00", "450.00", "-500.00"])
    assert outputs.one("dayahead-auctions")["search"]["stopped_by"] == "optimum"


def test_an_order_that_no_price_on_the_scale_can_pay_is_cut_back():
    day = each_quarter(quarterly(), "sell", [], *[[(50, 50)]] * 3).buy("b", (3000, 10), minutes=60)
    outputs = day.sell("half", (2000, 20), by="T", minutes=30).close()
    auction, trade = outputs.one("dayahead-auctions"), outputs.one("dayahead-trades", id="half")
    assert (executed(outputs, "half"), trade["cut_back"], auction["coupled"]) == ([0, 0], True, True)
    assert (auction["search"]["stopped_by"], auction["search"]["gap_eur"]) == ("unproven", "19750.00")


def test_orders_whose_best_volumes_are_half_a_kw_are_cut_back_to_whole_ones():
    # In each of three quarters, another two of the zones share a buyer of 10.001 MW.
    day, zones = quarterly(dayahead_mw_decimals=3), ["RO", "HU", "BG"]
    for number, zone in enumerate(zones):
        day.sell(zone, (100, 50), zone=zone, minutes=60).line(zones[number - 1], zone, 50, start=hour(number / 4))
        for quarter in {0, 1, 2, 3} - {(number + 1) % 3}:
            day.buy(f"{zone}{quarter}", (120, "10.001" if quarter == number else 50), zone=zone, at=quarter / 4)
    outputs = day.close()
    assert [executed(outputs, zone) for zone in zones] == [[5] * 4] * 3
    assert outputs.one("dayahead-auctions")["search"]["stopped_by"] == "unproven"


def test_an_order_replaces_only_the_one_of_its_length():
    day = quarterly().sell("q", (10, 1)).sell("half", (10, 1), minutes=30).sell("hour", (10, 1), minutes=60)
    outputs = day.sell("q2", (10, 2), minutes=15).sell("hour2", (10, 2), minutes=60).close()
    assert {trade["id"] for trade in outputs.all("dayahead-trades")} == {"q2", "half", "hour2"}


@pytest.mark.parametrize(
    ("period", "minutes", "at", "detail"),
    [
        (15, 45, 0, "15, 30 or 60"),
        (15, 0, 0, "15, 30 or 60"),
        (15, -60, 0, "15, 30 or 60"),
        (15, 10**11, 0, "15, 30 or 60"),
        (15, 60, 0.5, "start of a 60-minute"),
        (15, 30, 0.25, "start of a 30-minute"),
        (60, 15, 0, "periods of 2026-05-05 last 60"),
        (60, 30, 0.5, "periods of 2026-05-05 last 60"),
    ],
)
def test_a_length_must_fit_its_start_and_the_market(period, minutes, at, detail):
    day = Trading().send("rules", from_=DAY, dayahead_minutes=period).buy("b", (10, 1), minutes=minutes, at=at)
    ack = day.close().one("acks", id="b")
    assert (ack["reason"], detail in ack["detail"]) == ("invalid", True)


def test_an_order_that_gave_its_length_outlives_a_change_of_period():
    day = Trading().sell("said", (10, 1), minutes=60).buy("unsaid", (20, 1))
    day.send("rules", from_=DAY, dayahead_minutes=15).buy("again", (20, 1), by="C", minutes=60)
    outputs = day.close()
    assert (reason(outputs, "unsaid"), executed(outputs, "said")) == ("invalid", [1] * 4)
    day = quarterly().sell("half", (10, 1), minutes=30).send("rules", from_=DAY, dayahead_minutes=60)
    assert reason(day.close(), "half") == "invalid"


def test_the_guarantee_counts_an_orders_whole_length_on_every_open_day():
    day = quarterly().send("dayahead_limits", participant="B", guarantee=1000)
    day.buy("hour", (10, 10), minutes=60).buy("half", (10, 10), minutes=30).buy("over", (10, 6), minutes=60, at=24)
    day.buy("quarter", (10, 20)).buy("full", (10, 1), at=1).cancel("hour", by="B")
    outputs = day.buy("freed", (10, 10), minutes=60, at=24).close()
    refused = [id for id in ("hour", "half", "over", "quarter", "full", "freed") if reason(outputs, id)]
    assert refused == ["over", "full"]


def test_the_mw_limit_holds_for_each_length_apart():
    day = quarterly().send("dayahead_limits", participant="S", sell_mw=10)
    day.sell("q", (10, 10), minutes=15).sell("hour", (10, 10), minutes=60)
    day.sell("hour-hu", (10, 1), minutes=60, zone="HU").sell("q-hu", (10, 1), zone="HU")
    outputs = day.close()
    assert [reason(outputs, id) for id in ("q", "hour", "hour-hu", "q-hu")] == [None, None, *["exceeds_limit"] * 2]


def test_in_a_second_auction_a_longer_order_may_change_to_relieve_any_of_its_periods():
    day = each_quarter(quarterly(), "buy", *[[(100, 99)]] * 3, [(900, 30)])
    day.sell("hour", (50, 10), by="T", minutes=60).tick("10:01").sell("less", (50, 5), by="T", minutes=60)
    outputs = day.sell("more", (50, 30), by="T", minutes=60).close()
    assert (reason(outputs, "less"), executed(outputs, "more")) == ("not_relieving", [30] * 4)


def test_an_outage_confirms_every_period_of_a_longer_order():
    day = quarterly().sell("hour", (10, 1), minutes=60).send("dayahead_outage", id="o", day=DAY, reason="down")
    assert executed(day.close(), "hour") == [0] * 4


def test_each_periods_curves_show_the_longer_orders_apart():
    day = each_quarter(quarterly(), "buy", [(120, 50)]).sell("hour", (100, 40), (130, 5), by="T", minutes=60)
    outputs = day.buy("later", (1, 1), at=1).close()
    curves = outputs.one("dayahead-curves", start=hour(0.75))
    supply = [["100.00", "40.000"], ["130.00", "45.000"]]
    traded = {"sold_mw": "40.000", "bought_mw": "0.000", "mean_price_eur": "120.00"}
    assert (curves["supply"], curves["longer"]) == ([], [{"minutes": 60, "supply": supply, "demand": [], **traded}])
    assert "longer" not in outputs.one("dayahead-curves", start=hour(1))


def test_a_longer_trade_enters_the_schedule_of_each_of_its_intervals():
    outputs = quarterly().sell("s", (10, 8), minutes=30, at=0.5).buy("b", (20, 8), minutes=30, at=0.5).close()
    sales = {s["interval"]: s["net_sale_mw"] for s in outputs.all("schedules", participant="S")}
    assert sales == {hour(0.5): "8.000", hour(0.75): "8.000"}


@pytest.mark.parametrize(("midnight", "hours"), [("2026-03-28T23:00:00Z", 23), ("2026-10-24T22:00:00Z", 25)])
def test_every_hour_of_a_clock_change_day_trades_by_itself(midnight, hours):
    first = datetime.fromisoformat(midnight)
    day = quarterly(stamp(first - timedelta(hours=16)))
    for number in range(hours):
        start = stamp(first + timedelta(hours=number))
        day.sell(f"s{number}", (number, 9), start=start, minutes=60).buy(f"b{number}", (99, 4), start=start, minutes=60)
    results = day.tick(stamp(first)).run().all("dayahead-results")
    assert [Decimal(r["price_eur"]) for r in results] == [number for number in range(hours) for _ in QUARTERS]
