import pytest

from tests.handlers.capacity.auctions import CLOSE, DAY, H1, H2, H3, OPEN, Auction, rights, verdict


def result(outputs, start=H1, **where):
    return outputs.one("capacity-results", start=start, **where)


@pytest.mark.parametrize("border", ["RS", "BG"])
def test_all_winners_pay_the_price_of_the_last_mw_served(border):
    out = Auction(border).sold().tick("08:00").run()
    assert (result(out)["price"], result(out)["winners"], result(out)["participants"]) == ("3.00", ["A", "B"], 2)
    assert rights(out) == {"A": "60.000", "B": "40.000"}
    assert rights(out, field="amount_eur") == {"A": "180.00", "B": "120.00"}


def test_capacity_is_free_when_the_bids_exactly_fill_it():
    out = Auction().offered(100).at(OPEN).bid("A", (5, 60)).bid("B", (3, 40)).tick(CLOSE).run()
    assert (result(out)["price"], result(out)["awarded_mw"]) == ("0.00", "100.000")


def test_a_bid_that_gets_nothing_does_not_set_the_price():
    out = Auction().offered(100).at(OPEN).bid("A", (5, 100)).bid("B", (3, 40)).tick(CLOSE).run()
    assert (result(out)["price"], result(out)["winners"]) == ("5.00", ["A"])
    assert rights(out) == {"A": "100.000"}


def test_a_new_file_loses_the_old_ones_place_in_a_tie():
    s = Auction().offered(100).at(OPEN).bid("A", (3, 80)).bid("B", (3, 80)).bid("A", (3, 70))
    assert rights(s.tick(CLOSE).run()) == {"A": "20.000", "B": "80.000"}


def test_an_invalid_file_leaves_the_last_in_force_and_an_empty_one_withdraws_it():
    s = Auction().offered(100, 100).at(OPEN).bid("A", (5, 60)).bid("A", (1, 9, 10), (2, 9, 101)).bid("B", (4, 10))
    assert rights(s.bid("B").tick(CLOSE).run()) == {"A": "60.000"}


def test_directions_are_auctioned_apart():
    s = Auction().offered(100).offered(30, back=True).at(OPEN).bid("A", (5, 60)).bid("A", (2, 30), back=True)
    out = s.tick(CLOSE).run()
    assert (rights(out, from_zone="RO"), rights(out, from_zone="RS")) == ({"A": "60.000"}, {"A": "30.000"})


def test_an_offered_hour_without_bids_has_a_result_and_an_hour_not_offered_has_none():
    out = Auction().offered(100, 50).tick(CLOSE).run()
    assert [(r["start"], r["requested_mw"], r["price"]) for r in out.all("capacity-results")] == [
        (H1, "0.000", "0.00"),
        (H2, "0.000", "0.00"),
    ]


def test_nothing_of_the_bids_is_published_before_the_gate():
    out = Auction().offered(100).at(OPEN).bid("A", (5, 60)).tick("07:44:59.999").run()
    assert not out.all("capacity-results")
    assert not out.all("capacity-rights")


def test_a_day_on_which_nobody_sent_anything_publishes_nothing():
    s = Auction().tick("2026-05-06T00:00:00Z")
    assert {topic for topic, _, _ in s.run().lines if topic.startswith("capacity")} == {"capacity-participants"}
    assert not s.handed_over()


@pytest.mark.parametrize(
    ("time", "answer"),
    [("06:59:59.999", "too_early"), (OPEN, "accepted"), (CLOSE, "accepted"), ("07:45:00.001", "gate_closed")],
)
def test_bids_are_taken_from_nine_to_a_quarter_to_ten(time, answer):
    assert verdict(Auction().offered(100).at(time).bid("A", (5, 60), id="x").tick("09:00").run(), "x") == answer


@pytest.mark.parametrize(
    ("bids", "answer"),
    [
        ([(1, 1, 10)] * 10 + [(2, 1, 10)] * 10, "accepted"),
        ([(1, 1)] * 11, "too_many_pairs"),
        ([(1, 60), (2, 41)], "exceeds_capacity"),
        ([(3, 1, 1)], "exceeds_capacity"),
        ([("0.01", "1.0")], "accepted"),
        ([(0, 1)], "price_out_of_range"),
        ([(-1, 1)], "price_out_of_range"),
        ([("1.005", 1)], "invalid"),
        ([(1, "1.5")], "invalid"),
        ([(1, 0)], "invalid"),
        ([(0, 1, 1)], "invalid"),
        ([(25, 1, 1)], "invalid"),
    ],
)
def test_a_file_is_validated_hour_by_hour(bids, answer):
    assert verdict(Auction().offered(100, 100).at(OPEN).bid("A", *bids, id="x").run(), "x") == answer


def test_only_the_two_borders_are_auctioned():
    out = Auction().offered(100, to_zone="HU", id="x").offered(100, from_zone="BG", id="y").run()
    assert (verdict(out, "x"), verdict(out, "y")) == ("invalid", "invalid")


def test_a_file_over_a_lowered_offer_is_rejected_at_the_gate():
    s = Auction().offered(100).at(OPEN).bid("A", (5, 90), id="x").bid("B", (3, 50)).offered(80)
    out = s.tick(CLOSE).run()
    assert (verdict(out, "x"), rights(out)) == ("exceeds_capacity", {"B": "50.000"})


def test_the_offer_cannot_change_after_the_auction():
    assert verdict(Auction().sold().offered(10, id="x").run(), "x") == "gate_closed"


def test_daily_capacity_is_the_ntc_less_long_term_use_plus_netting():
    s = Auction().series("capacity_ntc", 300, 300, 20).series("capacity_ntc", 200, 200, 200, back=True)
    out = s.long_term("A", 100, 0, 90).long_term("B", 20).long_term("C", 50, 50, 50, back=True).tick(CLOSE).run()
    for topic in ("capacity-offered", "capacity-results"):
        assert [v["offered_mw"] for v in out.all(topic, from_zone="RO")] == ["230.000", "350.000", "0.000"]
        assert [v["offered_mw"] for v in out.all(topic, from_zone="RS")] == ["270.000", "150.000", "240.000"]


def test_a_stated_offer_prevails_over_the_ntc():
    out = Auction().offered(70).series("capacity_ntc", 300, 300).run()
    assert [(v["offered_mw"], v["source"]) for v in out.all("capacity-offered")] == [
        ("70.000", "offer"),
        ("300.000", "ntc"),
    ]


def test_long_term_rights_not_nominated_by_eight_go_to_the_auction():
    s = Auction().series("capacity_ntc", 300).at("06:00").long_term("A", 10).long_term("B", 100, id="late")
    out = s.run()
    assert (verdict(out, "late"), out.one("capacity-offered")["offered_mw"]) == ("gate_closed", "290.000")


def test_an_offer_for_several_days_has_one_ack_and_an_auction_each_day():
    out = Auction().offered(*[100] * 24, 70, id="x").tick("2026-05-05T07:45:00Z").run()
    assert len([line for line in out.lines if line[0] == "acks" and line[2]["id"] == "x"]) == 1
    assert result(out, "2026-05-05T22:00:00Z")["offered_mw"] == "70.000"
    assert len(out.all("capacity-results")) == 25


@pytest.mark.parametrize(
    ("day", "eve", "first", "hours", "last"),
    [
        ("2026-03-29", "2026-03-28T08", "2026-03-28T23:00:00Z", 23, "2026-03-29T21:00:00Z"),
        ("2026-10-25", "2026-10-24T07", "2026-10-24T22:00:00Z", 25, "2026-10-25T22:00:00Z"),
        ("2026-10-26", "2026-10-25T08", "2026-10-25T23:00:00Z", 24, "2026-10-26T22:00:00Z"),
    ],
)
def test_days_around_a_clock_change_have_their_own_hours_and_gate(day, eve, first, hours, last):
    s = Auction(start=f"{eve[:10]}T05:00:00Z", day=day, first_hour=first).offered(*[100] * hours)
    s.at(f"{eve}:00:00Z").bid("A", (hours, 5, 60)).bid("B", (hours + 1, 5, 60), id="x").tick(f"{eve}:45:00Z")
    out = s.both_sides("A", "X", *[0] * (hours - 1), 60).tick("15:00").run()
    assert len(out.all("capacity-results")) == hours
    assert (rights(out, last, "used_mw"), verdict(out, "x")) == ({"A": "60.000"}, "invalid")
    assert len(s.handed_over()) == 4 * hours


def test_a_cancelled_auction_voids_its_bids_and_spares_the_other_direction():
    s = Auction().offered(100).offered(100, back=True).at(OPEN).bid("A", (5, 60), id="before")
    out = s.bid("A", (5, 10), back=True).cancel().bid("B", (5, 60), id="after").tick(CLOSE).run()
    assert (verdict(out, "before"), verdict(out, "after")) == ("auction_cancelled", "auction_cancelled")
    cancelled = result(out, from_zone="RO")
    assert (cancelled["status"], cancelled["price"], cancelled["reason"]) == ("cancelled", None, "The portal failed")
    assert rights(out) == {"A": "10.000"}


def test_cancelling_after_the_results_takes_back_rights_schedules_and_charges():
    s = Auction().sold().curtail(50).both_sides("A", "X", 30).cancel().tick("14:00")
    out = s.run()
    assert rights(out) == {"A": "0.000", "B": "0.000"}
    assert out.one("capacity-nominations")["status"] == "rejected"
    for topic in ("capacity-invoices", "capacity-compensations"):
        assert [document["amount_eur"] for document in out.all(topic)] == ["0.00", "0.00"]


def test_an_auction_cannot_be_cancelled_after_the_cut_off():
    assert verdict(Auction().sold().at("13:31").cancel(id="x").run(), "x") == "gate_closed"


def contest(s, **fields):
    usual = {
        "participant": "B",
        "day": DAY,
        "contact": "Desk, desk@example.org",
        "reason": "Short",
        "evidence": "Ack 7",
    }
    return s.on_border("capacity_contest", **usual | {"id": "x"} | fields)


@pytest.mark.parametrize(
    ("time", "answer"), [(CLOSE, "too_early"), ("08:45", "accepted"), ("08:45:00.001", "gate_closed")]
)
def test_results_can_be_contested_for_one_hour(time, answer):
    assert verdict(contest(Auction().offered(100).at(time)).run(), "x") == answer


def test_a_contest_needs_evidence():
    assert verdict(contest(Auction().sold(), evidence=" ").run(), "x") == "invalid"


def test_a_contest_alarms_the_operator_until_it_is_answered():
    s = contest(Auction().sold())
    assert s.run().one("alarms", kind="capacity_contest")["status"] == "active"
    answer = {"day": DAY, "contestant": "B", "upheld": False, "answer": "A bid more"}
    s.on_border("capacity_contest_answer", contest="x", **answer)
    out = s.on_border("capacity_contest_answer", id="y", contest="other", **answer).run()
    assert out.one("capacity-contests")["status"] == "dismissed"
    assert (out.one("alarms", kind="capacity_contest")["status"], verdict(out, "y")) == ("cleared", "unknown_contest")


def test_a_dated_rule_moves_one_borders_gate():
    s = Auction().send("capacity_rules", from_=DAY, border="RS", bids_close="10:15").offered(9, 9, 9)
    s.offered(9, to_zone="BG").at("08:10").bid("A", (3, 5, 9))
    assert [r["to_zone"] for r in s.run().all("capacity-results")] == ["BG"]
    assert rights(s.tick("08:15").run(), H3) == {"A": "9.000"}


def test_a_gate_cannot_be_moved_once_it_has_passed_or_into_the_past():
    s = Auction().sold().send("capacity_rules", id="x", from_=DAY, bids_close="10:15")
    s.at("12:45").send("capacity_rules", id="y", from_=DAY, cut_off="14:40")
    out = s.send("capacity_rules", id="z", from_="2026-05-06", cut_off="14:40").run()
    assert [verdict(out, id) for id in "xyz"] == ["invalid", "invalid", "accepted"]


def test_deadlines_stay_in_order_under_every_later_rule():
    s = Auction().send("capacity_rules", from_="2026-07-01", nomination_gate="14:55")
    assert verdict(s.send("capacity_rules", id="x", from_="2026-06-01", cut_off="14:45").run(), "x") == "invalid"
