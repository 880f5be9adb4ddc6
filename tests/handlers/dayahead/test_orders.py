import pytest

from tests.handlers.dayahead.trading import DAY, Trading, executed, hour, reason, result


@pytest.mark.parametrize(
    ("side", "pairs", "fields", "why"),
    [
        ("sell", [(price, 1) for price in range(32)], {}, None),
        ("sell", [(price, 1) for price in range(33)], {}, "too_many_pairs"),
        ("sell", [], {}, "invalid"),
        ("sell", [(10, 1), (10, 1)], {}, "prices_not_monotonic"),
        ("sell", [(20, 1), (10, 1)], {}, "prices_not_monotonic"),
        ("buy", [(10, 1), (20, 1)], {}, "prices_not_monotonic"),
        ("buy", [(3000, 1), (-500, 1)], {}, None),
        ("buy", [("3000.01", 1)], {}, "price_out_of_range"),
        ("sell", [("-500.01", 1)], {}, "price_out_of_range"),
        ("buy", [(15000, 1)], {"currency": "RON"}, None),
        ("buy", [("15000.01", 1)], {"currency": "RON"}, "price_out_of_range"),
        ("sell", [("10.001", 1)], {}, "invalid"),
        ("sell", [(10, "1.25")], {}, "invalid"),
        ("sell", [(10, 0)], {}, "invalid"),
        ("sell", [(10, -1)], {}, "invalid"),
        ("sell", [(10, 10**9)], {}, "invalid"),
        ("sell", [(10, 1)], {"start": "2026-05-04T22:15:00Z"}, "invalid"),
    ],
)
def test_form_of_an_order(side, pairs, fields, why):
    assert reason(Trading().order("o", "S", side, *pairs, **fields).run(), "o") == why


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"min_ratio": "0.5"}, None),
        ({"mw": {hour(0): 5, hour(7): 9}}, None),
        ({"mw": {}}, "invalid"),
        ({"mw": {hour(0): 5}}, "invalid"),
        ({"mw": {hour(0): 5, hour(1): -5}}, "invalid"),
        ({"mw": {hour(23): 5, hour(24): 5}}, "invalid"),
        ({"min_ratio": "1.1"}, "invalid"),
        ({"parent": "nobody"}, "invalid"),
        ({"parent": "b"}, "invalid"),
        ({"parent": "of-another"}, "invalid"),
    ],
)
def test_form_of_a_block(fields, why):
    day = Trading().block("of-another", "sell", 10, 5, 5, by="S")
    assert reason(day.block("b", "sell", 10, 5, 5, **fields).run(), "b") == why


def test_only_registered_participants_trade():
    outputs = Trading().participant("X", roles=["brp"]).sell("x", (10, 1), by="X").sell("y", (10, 1), by="Y").run()
    assert (reason(outputs, "x"), reason(outputs, "y")) == ("not_authorised", "unknown_participant")


def test_an_order_marked_at_the_gate_is_in_time():
    outputs = Trading().at("10:00").sell("on-time", (10, 1)).sell("late", (5, 1)).close()
    assert (reason(outputs, "on-time"), reason(outputs, "late")) == (None, "gate_closed")
    assert [trade["id"] for trade in outputs.all("dayahead-trades")] == ["on-time"]


def test_the_gate_is_a_dated_parameter_even_once_orders_are_in():
    day = Trading().sell("s", (10, 5)).send("dayahead_rules", from_=DAY, gate_minutes=12 * 60 + 30)
    assert not day.tick("10:29").run().all("dayahead-results")
    assert result(day.at("10:30").buy("b", (30, 5)).close())["sold_mw"] == "5.000"


def test_a_gate_brought_forward_closes_the_book_with_no_further_message():
    day = Trading().sell("s", (10, 5)).buy("b", (30, 5)).send("dayahead_rules", from_=DAY, gate_minutes=11 * 60)
    assert day.tick("08:59").run().one("dayahead-auctions")["closes_at"] == "2026-05-04T09:00:00Z"
    assert result(day.tick("09:00").run())["sold_mw"] == "5.000"


def test_a_valid_order_replaces_the_earlier_and_an_invalid_one_leaves_it():
    day = Trading().buy("b", (100, 50)).sell("first", (10, 10)).sell("second", (10, 20)).sell("bad", (10, "0.01"))
    outputs = day.close()
    assert result(outputs)["sold_mw"] == "20.000"
    assert {trade["id"] for trade in outputs.all("dayahead-trades")} == {"b", "second"}


def test_cancelling_a_block_cancels_its_descendants_and_nobody_cancels_anothers():
    day = Trading().sell("s", (10, 1)).block("p", "sell", 10, 1, 1).block("c", "sell", 10, 1, 1, parent="p")
    outputs = day.block("g", "sell", 10, 1, 1, parent="c").cancel("c", by="T").cancel("s", by="T").close()
    assert {trade["id"] for trade in outputs.all("dayahead-trades")} == {"s", "p"}
    assert outputs.one("acks", id="cancel-c")["detail"] == "also cancels g"
    assert reason(outputs, "cancel-s") == "unknown_order"


def test_a_replacing_block_takes_over_the_children():
    day = Trading().buy("b0", (50, 100)).buy("b1", (50, 100), at=1).block("p", "sell", 10, 5, 5)
    day.block("c", "sell", 40, 5, 5, parent="p").block("loop", "sell", 10, 5, 5, parent="c", replaces="p")
    outputs = day.block("dear", "sell", 90, 5, 5, replaces="p").close()
    assert reason(outputs, "loop") == "invalid"
    assert executed(outputs, "c") == executed(outputs, "dear") == [0, 0]


def test_the_number_of_blocks_can_be_limited():
    day = Trading().send("dayahead_rules", from_=DAY, max_blocks=2, max_linked_blocks=0).block("a", "sell", 1, 1, 1)
    outputs = day.block("b", "sell", 1, 1, 1, parent="a").block("c", "sell", 1, 1, 1).block("d", "sell", 1, 1, 1).run()
    assert [reason(outputs, id) for id in "abcd"] == [None, "too_many_blocks", None, "too_many_blocks"]


def test_a_quantity_limit_counts_orders_and_blocks_of_one_side_and_period():
    day = Trading().send("dayahead_limits", participant="S", sell_mw=100).sell("a", (10, 40), (20, 20))
    day.block("b", "sell", 10, 41, 90, by="S").block("c", "sell", 10, 40, 100, by="S").buy("d", (5, 500), by="S")
    outputs = day.sell("e", (10, 60)).run()
    assert [reason(outputs, id) for id in "abcde"] == [None, "exceeds_limit", None, None, None]


def test_the_guarantee_covers_purchases_at_positive_prices_and_sales_at_negative_ones():
    day = Trading().participant("G", roles=["dayahead"], guarantee=10_000)
    day.buy("a", (100, 10), (-20, 99), by="G").sell("b", (-50, 20), (400, 99), by="G")
    day.buy("c", ("0.01", 1), by="G", at=1).buy("d", (50, 10), by="G").buy("e", (2500, 1), by="G", at=1, currency="RON")
    assert [reason(day.run(), id) for id in "abcde"] == [None, None, "exceeds_guarantee", None, None]


def test_an_order_that_lowers_an_excess_is_taken():
    day = Trading().buy("a", (100, 100)).send("dayahead_limits", participant="B", guarantee=1, buy_mw=1)
    outputs = day.buy("b", (100, 50)).buy("c", (100, 51)).run()
    assert (reason(outputs, "b"), reason(outputs, "c")) == (None, "exceeds_limit")


def test_suspension_bars_new_orders_and_takes_back_those_standing_at_the_gate():
    day = Trading().buy("b", (50, 10)).sell("before", (10, 10))
    day.send("dayahead_suspension", participant="S", from_=DAY, until=DAY).sell("after", (10, 5), at=1)
    outputs = day.sell("next-day", (10, 5), at=24).close()
    assert [reason(outputs, id) for id in ("before", "after", "next-day")] == ["suspended", "suspended", None]
    assert result(outputs)["sold_mw"] == "0.000"


def test_a_suspension_lifted_before_the_gate_leaves_the_orders_standing():
    day = Trading().buy("b", (50, 10)).sell("s", (10, 10)).send("dayahead_suspension", participant="S", from_=DAY)
    assert executed(day.send("dayahead_suspension", participant="S", from_=DAY, lifted=True).close(), "s") == [10]


def test_orders_for_periods_of_another_length_are_taken_back():
    day = Trading().sell("hourly", (10, 10)).send("rules", from_=DAY, dayahead_minutes=15)
    outputs = day.buy("quarterly", (50, 10)).close()
    assert (reason(outputs, "hourly"), executed(outputs, "quarterly")) == ("invalid", [0])


@pytest.mark.parametrize(
    ("source", "mw", "start"), [("HU", [1], None), ("RO", [], None), ("RO", [-1], None), ("RO", [1], hour(0.5))]
)
def test_a_senseless_capacity_is_rejected(source, mw, start):
    outputs = Trading().line(source, "HU", *mw, start=start).run()
    assert outputs.one("acks", message="dayahead_capacity")["reason"] == "invalid"


def test_a_day_with_no_orders_publishes_no_results():
    assert not [topic for topic in Trading().close().latest if topic.startswith("dayahead")]
    assert not Trading().line("RO", "HU", 5).sell("s", (10, 1)).cancel("s").close().all("dayahead-results")
