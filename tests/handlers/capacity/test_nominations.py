from datetime import datetime

import pytest

from tests.handlers.capacity.auctions import CLOSE, CUT_OFF, DAY, GATE, H1, H2, OPEN, Auction, rights, verdict


def standing(outputs, **where):
    found = outputs.all("capacity-nominations", **{"start": H1} | where)
    return {(n["participant"], n["counterparty"]): (n["mw"], n["status"]) for n in found}


def test_one_holder_schedules_with_several_partners_and_loses_the_rest():
    out = Auction().sold().both_sides("A", "X", 35).both_sides("A", "Y", 15).tick("13:30").run()
    assert standing(out) == {("A", "X"): ("35.000", "accepted"), ("A", "Y"): ("15.000", "accepted")}
    assert rights(out, field="used_mw") == {"A": "50.000", "B": "0.000"}
    assert rights(out, field="lost_mw") == {"A": "10.000", "B": "40.000"}
    assert rights(out, field="amount_eur") == {"A": "180.00", "B": "120.00"}


def test_the_lower_value_stands_and_a_silent_or_opposite_partner_gives_zero():
    s = Auction().sold().nominate("A", "X", 30).neighbour("A", "X", 20).nominate("A", "Y", 10)
    s.nominate("B", "X", 40).neighbour("B", "X", 40, back=True)
    assert {status for _, status in standing(s.run()).values()} == {"mismatched"}
    assert standing(s.tick("13:30").run(), from_zone="RO") == {
        ("A", "X"): ("20.000", "partially_accepted"),
        ("A", "Y"): ("0.000", "rejected"),
        ("B", "X"): ("0.000", "rejected"),
    }


def test_the_ack_says_that_hours_do_not_match_yet():
    out = Auction().sold().nominate("A", "X", 30, id="x").neighbour("A", "X", 30, id="y").run()
    assert "do not match yet: 1" in out.one("acks", id="x")["detail"]
    assert out.one("acks", id="y")["detail"] is None


def test_a_holder_cannot_nominate_more_than_its_rights_in_all():
    s = Auction().sold().nominate("A", "X", 40).nominate("A", "Y", 21, id="x").nominate("A", "X", 60, id="y")
    out = s.nominate("A", "X", 10, 1, id="z").run()
    assert [verdict(out, id) for id in "xyz"] == ["exceeds_capacity", "accepted", "exceeds_capacity"]
    assert out.one("capacity-nominations")["nominated_mw"] == "60.000"


def test_several_romanian_parties_share_the_rights_of_a_holder_abroad():
    s = Auction().sold().both_sides("B", "A", 50, holder="A").both_sides("C", "A", 25, holder="A")
    assert standing(s.tick("13:30").run()) == {
        ("B", "A"): ("40.000", "partially_accepted"),
        ("C", "A"): ("20.000", "partially_accepted"),
    }


def test_nobody_uses_a_third_partys_rights():
    assert verdict(Auction().sold().nominate("C", "X", 10, holder="A", id="x").run(), "x") == "invalid"


def test_the_romanian_party_is_a_brp_or_part_of_one():
    s = Auction().participant("T", ["capacity"]).offered(100).at(OPEN).bid("T", (1, 10)).at("08:00")
    out = s.nominate("T", "X", 10, id="x").unit("U", "T", brp="A").nominate("T", "X", 10, id="y").run()
    assert (verdict(out, "x"), verdict(out, "y")) == ("not_authorised", "accepted")


@pytest.mark.parametrize("mw", [["1.5"], [-1], [], [0] * 25])
def test_a_nomination_is_whole_mw_within_one_day(mw):
    assert verdict(Auction().sold().nominate("A", "X", *mw, id="x").run(), "x") == "invalid"


def test_nominations_wait_for_the_results():
    assert verdict(Auction().offered(100).at(CLOSE).nominate("A", "X", 0, id="x").run(), "x") == "too_early"


def test_after_the_gate_only_a_mismatch_may_be_corrected():
    s = Auction().sold().both_sides("A", "X", 30).neighbour("B", "X", 25).at(GATE).nominate("A", "Y", 5, id="w")
    s.nominate("A", "X", 35, id="x").nominate("A", "Z", 5, id="y").nominate("B", "X", 25, id="z")
    out = s.run()
    assert [verdict(out, id) for id in "wxyz"] == ["accepted", "gate_closed", "gate_closed", "accepted"]
    assert standing(out)["B", "X"] == ("25.000", "matched")


@pytest.mark.parametrize("border", ["RS", "BG"])
def test_each_border_has_its_own_cut_off(border):
    s = Auction(border).sold().nominate("A", "X", 30).nominate("B", "X", 30).at(CUT_OFF[border])
    out = s.neighbour("A", "X", 30).neighbour("B", "X", 30, id="late").run()
    assert verdict(out, "late") == "gate_closed"
    assert standing(out) == {("A", "X"): ("30.000", "accepted"), ("B", "X"): ("0.000", "rejected")}


def test_each_quarter_hours_accounts_hear_of_rights_then_nominations_then_a_curtailment():
    s = Auction().long_term("C", 20).offered(100, 100).at(OPEN).bid("A", (5, 60), (2, 5, 60)).at("08:00")
    told = s.both_sides("B", "A", 40, holder="A").at("15:00").curtail(30).handed_over()
    assert len(told) == 96
    told = {interval: [rights for rights in own if rights.from_zone == "RO"] for interval, own in told.items()}
    for minute in (0, 15, 30, 45):
        assert [(t.rights_mw, t.nominated_mw) for t in told[datetime.fromisoformat(H1).replace(minute=minute)]] == [
            ({"C": 20}, None),
            ({"A": 60, "C": 20}, None),
            ({"A": 60, "C": 20}, {"A": 0, "B": 40, "C": 20}),
            ({"A": 40, "C": 10}, {"A": 0, "B": 20, "C": 10}),
        ]
    assert [t.nominated_mw for t in told[datetime.fromisoformat(H2)]] == [None, {"A": 0}]


@pytest.mark.parametrize(("nominated", "allowed"), [((40, 0), ["40.000", "0.000"]), (None, ["0.000", "0.000"])])
def test_a_brps_schedule_is_bound_by_its_nominations_and_rights_not_nominated_are_lost(nominated, allowed):
    s = Auction().offered(100, 100).at(OPEN).bid("A", (5, 60), (2, 5, 60)).at("08:00")
    if nominated:
        s.both_sides("A", "X", *nominated)
    out = s.send("schedule", brp="A", start=H1, cross_border={"RS": [80] * 8}).tick("2026-05-05T00:00:00Z").run()
    assert [out.one("schedules", interval=hour)["cross_border"][0]["matched_mw"] for hour in (H1, H2)] == allowed


@pytest.mark.parametrize(
    ("border", "decoupled_at", "nominated", "allowed"),
    [
        ("BG", "09:00", 40, ["65.000", "40.000", "0.000"]),
        ("RS", "07:30", None, ["25.000", "0.000", "0.000"]),
        ("HU", "09:00", None, ["25.000", "0.000", "0.000"]),
    ],
)
def test_shadow_rights_add_to_what_a_brp_may_schedule(border, decoupled_at, nominated, allowed):
    s = Auction(border).send("rules", from_=DAY, dayahead_minutes=15).series("dayahead_capacity", 25, 25)
    s.on_border("shadow_bid", participant="A", start=H1, pairs=[{"price": 1, "mw": 30}])
    if border != "HU":
        s.offered(100).at(OPEN).bid("A", (5, 60))
    s.at(decoupled_at).send("dayahead_decoupling", id="d", day=DAY, reason="The coordinator is down").at("09:30")
    if nominated:
        s.both_sides("A", "X", nominated)
    out = s.send("schedule", brp="A", start=H1, cross_border={border: [99] * 5}).tick("14:00").run()
    intervals = (H1, "2026-05-04T22:15:00Z", H2)
    assert [out.one("schedules", interval=each)["cross_border"][0]["matched_mw"] for each in intervals] == allowed
