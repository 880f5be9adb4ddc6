"""One guarantee covers all open delivery days (Order 82/2014, Art. 73). 100 MWh at 10 EUR cost 5,000 lei."""

from tests.handlers.dayahead.trading import DAY, Trading, reason


def guaranteed():
    return Trading().send("dayahead_limits", participant="B", guarantee=9000)


def test_two_days_cannot_both_use_the_same_lei():
    outputs = guaranteed().buy("first", (10, 100)).buy("second", (10, 100), at=24).buy("small", (10, 20), at=24).run()
    assert [reason(outputs, id) for id in ("first", "second", "small")] == [None, "exceeds_guarantee", None]


def test_a_cancellation_frees_the_guarantee_for_another_day():
    day = guaranteed().buy("first", (10, 100)).cancel("first", by="B").buy("second", (10, 100), at=24)
    assert reason(day.run(), "second") is None


def test_an_order_that_is_refused_or_sent_twice_uses_nothing():
    day = guaranteed().buy("huge", (10, 1000)).buy("first", (10, 50)).buy("first", (10, 50))
    assert reason(day.buy("second", (10, 90), at=24).run(), "second") is None


def test_a_day_that_has_been_cleared_is_no_longer_open():
    day = guaranteed().buy("first", (10, 100)).at("11:00").buy("second", (10, 100), at=24)
    assert reason(day.run(), "second") is None


def test_a_suspension_for_next_month_does_not_lift_todays():
    day = Trading().send("dayahead_suspension", participant="B", from_=DAY, reason="unpaid")
    day.send("dayahead_suspension", participant="B", from_="2026-06-01", reason="unpaid")
    assert reason(day.buy("b", (10, 1)).run(), "b") is not None


def test_a_provisional_brp_cannot_sell_what_the_tso_already_pays_it_for():
    day = Trading().participant("NEW", ["dayahead", "trial"]).sell("s", (10, 5), by="NEW")
    assert reason(day.run(), "s") == "not_authorised"
