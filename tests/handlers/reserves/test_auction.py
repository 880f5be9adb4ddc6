"""Tenders, bids, and who wins."""

import pytest

from tests.support.reserves import CLOSES, EVERY_PRODUCT, Reserves, awarded
from tests.support.scenario import INTERVAL
from tests.support.settlement import last_ack, pick

NEXT = "2026-05-04T10:15:00Z"


def called(*mw, **fields):
    return Reserves().providers("X", "Y", "Z").tender(*mw, **fields)


def closed(scenario):
    return scenario.tick("08:45").run()


def test_cheapest_pairs_win_at_their_own_prices_and_the_earlier_of_a_tie_is_cut_last():
    outputs = closed(called(50).bid("Z", (60, 25)).bid("Y", (60, 25)).bid("X", (45, 10), (40, 20)))
    assert awarded(outputs) == {"X": "30.000", "Z": "20.000"}
    assert awarded(outputs, "amount") == {"X": "312.50", "Z": "300.00"}
    assert awarded(outputs, "paid") == {"X": None, "Z": None}
    names = "required_mw", "awarded_mw", "lowest_price", "mean_price", "highest_price"
    assert pick(outputs.one("reserve-results"), *names) == ("50.000", "50.000", "40.00", "49.00", "60.00")


@pytest.mark.parametrize(("product", "fields"), [("fcr", {}), ("rr", {"indivisible": True})])
def test_last_pair_that_cannot_be_cut_is_taken_whole_and_not_skipped(product, fields):
    outputs = closed(called(50, product=product).bid("X", (40, 30)).bid("Y", (50, 30), **fields).bid("Z", (60, 20)))
    assert awarded(outputs) == {"X": "30.000", "Y": "30.000"}
    assert pick(outputs.one("reserve-results"), "required_mw", "awarded_mw") == ("50.000", "60.000")


def test_each_interval_is_cleared_by_itself():
    outputs = closed(called(10, 0, 30).bid("X", (40, 20), intervals=3).bid("Y", (30, 20), start="2026-05-04T10:30:00Z"))
    assert awarded(outputs, interval=INTERVAL) == {"X": "10.000"}
    assert awarded(outputs, interval=NEXT) == {}
    assert awarded(outputs, interval="2026-05-04T10:30:00Z") == {"X": "10.000", "Y": "20.000"}


def test_tender_is_public_at_once_and_nothing_of_its_bids_is_until_it_closes():
    scenario = called(50).bid("X", (40, 30))
    before = scenario.tick("08:29:59.999").run()
    assert pick(before.one("reserve-tenders"), "id", "mw", "closes", "status") == ("t", ["50.000"], CLOSES, "open")
    assert not before.all("reserve-results") and not before.all("reserve-awards")
    assert [notice["status"] for notice in closed(scenario).revisions("reserve-tenders", "t")] == ["open", "closed"]


def test_bid_marked_at_the_close_is_in_time_and_a_later_one_is_not():
    outputs = closed(called(50).at("08:30").bid("X", (40, 30)).bid("Y", (10, 30)))
    assert awarded(outputs) == {"X": "30.000"}
    assert last_ack(outputs, "reserve_bid")["reason"] == "gate_closed"


def test_new_bid_replaces_the_old_with_a_new_time_mark_and_a_repeat_changes_nothing():
    scenario = called(30).bid("X", (40, 30), id="a").bid("Y", (40, 20), id="b").bid("X", (40, 25), id="c")
    outputs = closed(scenario.bid("Y", (40, 20), id="b").bid("X", (40, 30), id="a"))
    assert awarded(outputs) == {"Y": "20.000", "X": "10.000"}


def test_empty_bid_withdraws_and_an_invalid_one_leaves_the_earlier_in_force():
    outputs = closed(called(50).bid("X", (40, 30)).bid("Y", (40, 20)).bid("X").bid("Y", (-1, 20)))
    assert awarded(outputs) == {"Y": "20.000"}


@pytest.mark.parametrize(
    ("pairs", "fields", "reason"),
    [
        ([(40, 10)], {"tender": "other"}, "unknown_tender"),
        ([(-0.01, 10)], {}, "invalid"),
        ([(40.001, 10)], {}, "invalid"),
        ([(40, 0)], {}, "invalid"),
        ([(40, 10.5)], {}, "invalid"),
        ([(40, 10)], {"start": NEXT}, "invalid"),
        ([(40, 10)], {"start": "2026-05-04T10:05:00Z"}, "invalid"),
        ([(40, 10)], {"intervals": 2}, "invalid"),
        ([(40, 10)], {"intervals": 0}, "invalid"),
        ([(price, 1) for price in range(11)], {}, "too_many_pairs"),
        ([(40, 51)], {"indivisible": True}, "exceeds_need"),
        ([(40, 150), (50, 51)], {}, "exceeds_capacity"),
    ],
)
def test_bad_bid_is_rejected(pairs, fields, reason):
    outputs = closed(called(50).bid("X", *pairs, **fields))
    assert last_ack(outputs, "reserve_bid")["reason"] == reason
    assert awarded(outputs) == {}


def test_divisible_bid_beyond_the_need_is_cut_and_its_sender_is_told():
    outputs = closed(called(50).bid("X", (0, 80)))
    assert awarded(outputs) == {"X": "50.000"}
    assert "more is bid than the tender calls for" in last_ack(outputs, "reserve_bid")["detail"]


@pytest.mark.parametrize(
    ("product", "mw", "reason"),
    [
        ("mfrr", 35, None),
        ("mfrr", 36, "exceeds_capacity"),
        ("rr", 1, "not_qualified"),
        ("fcr", 4.5, None),
        ("fcr", 5, "exceeds_capacity"),
    ],
)
def test_bid_stays_within_what_the_bidders_units_are_qualified_for_together(product, mw, reason):
    qualified = {"mfrr": {"up": 15, "down": 90}, "fcr": {"up": 9, "down": 4.5}}
    scenario = Reserves().participant("X").unit("A", products=["mfrr", "fcr"], qualified_mw=qualified)
    scenario.unit("B", products=["mfrr"], max_mw=20).unit("C", products=EVERY_PRODUCT, from_="2026-05-05")
    outputs = scenario.tender(50, product=product).bid("X", (40, mw)).run()
    assert last_ack(outputs, "reserve_bid")["reason"] == reason


@pytest.mark.parametrize(("product", "reason"), [("fcr", None), ("mfrr", "not_authorised")])
def test_only_fcr_is_open_to_a_brp_that_is_no_provider(product, reason):
    scenario = Reserves().participant("X", ["brp"]).unit("A", products=EVERY_PRODUCT)
    assert last_ack(scenario.tender(50, product=product).bid("X", (40, 10)).run(), "reserve_bid")["reason"] == reason


@pytest.mark.parametrize(("day", "winner"), [("2026-05-04", "Y"), ("2026-05-05", "X")])
def test_bid_falls_at_the_close_if_its_unit_has_been_sold_for_that_day(day, winner):
    outputs = closed(called(30).bid("X", (40, 30), id="x").bid("Y", (50, 30)).unit("uX", "Z", from_=day))
    assert awarded(outputs) == {winner: "30.000"}
    assert outputs.one("acks", id="x")["reason"] == ("not_qualified" if winner == "Y" else None)


@pytest.mark.parametrize(
    ("mw", "fields", "words"),
    [
        ([], {}, "not 0"),
        ([0, 0], {}, "0 in every interval"),
        ([-1], {}, "negative"),
        ([1] * 101, {}, "at most 100"),
        ([50], {"direction": "both"}, "fcr has the direction both"),
        ([50], {"product": "fcr", "direction": "up"}, "fcr has the direction both"),
        ([50], {"start": "2026-05-04T10:01:00Z"}, "not the start"),
        ([50], {"closes": "2026-05-04T07:00:00Z"}, "has passed"),
        ([50], {"closes": "2026-05-04T09:10:00Z"}, "energy gate"),
    ],
)
def test_bad_tender_is_rejected_and_takes_no_bids(mw, fields, words):
    outputs = called(*mw, **fields).bid("X", (40, 10)).tick("11:00").run()
    assert words in last_ack(outputs, "reserve_tender")["detail"]
    assert last_ack(outputs, "reserve_bid")["reason"] == "unknown_tender"
    assert not outputs.all("reserve-tenders")


def test_tender_is_called_once_and_its_id_cannot_be_used_for_another():
    outputs = closed(called(50).tender(50).tender(20, start="2026-05-05T10:00:00Z").bid("X", (40, 60)))
    assert [ack["reason"] for ack in outputs.all("acks", message="reserve_tender")] == [None, "duplicate_id"]
    assert awarded(outputs) == {"X": "50.000"}


@pytest.mark.parametrize(
    ("at", "status", "reason", "won"),
    [("08:30", "cancelled", "auction_cancelled", {}), ("08:31", "closed", "gate_closed", {"X": "30.000"})],
)
def test_tender_can_be_cancelled_until_it_closes(at, status, reason, won):
    scenario = called(30).bid("X", (40, 30)).at(at).send("reserve_tender_cancellation", id="c", tender="t")
    outputs = scenario.bid("Y", (40, 30)).tick("10:20").run()
    assert outputs.one("reserve-tenders")["status"] == status
    assert last_ack(outputs, "reserve_bid")["reason"] == reason
    assert awarded(outputs) == won


def test_shortfall_raises_an_alarm_that_a_further_round_clears():
    scenario = called(50).bid("X", (40, 30))
    assert "short by up to 20.000 MW" in closed(scenario).one("alarms", kind="reserve_shortfall")["detail"]
    scenario.tender(20, id="again", closes="2026-05-04T09:00:00Z").bid("X", (80, 20), tender="again")
    outputs = scenario.tick("09:01").run()
    assert outputs.one("alarms", kind="reserve_shortfall")["status"] == "cleared"
    result = pick(outputs.one("reserve-results"), "required_mw", "awarded_mw", "tenders")
    assert result == ("50.000", "50.000", ["t", "again"])
    assert pick(outputs.one("reserve-awards"), "mw", "amount") == ("50.000", "700.00")


def test_tenders_that_are_open_together_add_up():
    outputs = closed(called(50).tender(20, id="more").bid("X", (40, 30)).bid("Y", (40, 20), tender="more"))
    assert pick(outputs.one("reserve-results"), "required_mw", "awarded_mw") == ("70.000", "50.000")
    assert outputs.one("alarms", kind="reserve_shortfall")["status"] == "active"


@pytest.mark.parametrize(("start", "count"), [("2026-10-24T21:00:00Z", 100), ("2026-03-28T22:00:00Z", 92)])
def test_tender_covers_a_whole_day_on_which_the_clocks_change(start, count):
    eve = start[:10]
    scenario = Reserves(f"{eve}T08:00:00Z").participant("X").unit("A")
    scenario.tender(*[10] * count, start=start, closes=f"{eve}T08:30:00Z")
    outputs = closed(scenario.bid("X", (40, 10), start=start, intervals=count))
    assert len({award["interval"] for award in outputs.all("reserve-awards", amount="100.00")}) == count
