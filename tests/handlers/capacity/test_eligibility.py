from tests.handlers.capacity.auctions import CLOSE, OPEN, Auction, rights, verdict


def suspend(s, participant, **fields):
    return s.send("capacity_suspension", participant=participant, **fields)


def listed(outputs, border):
    return outputs.one("capacity-participants", border=border)["participants"]


def test_the_capacity_role_is_all_that_a_bidder_needs():
    s = Auction().participant("T", ["capacity"]).participant("S", ["brp"]).offered(100).at(OPEN)
    out = s.bid("T", (1, 1), id="t").bid("S", (1, 1), id="s").bid("N", (1, 1), id="n").run()
    assert [verdict(out, id) for id in "tsn"] == ["accepted", "not_authorised", "unknown_participant"]
    assert listed(out, "RS") == ["A", "B", "C", "T"]


def test_a_suspension_holds_on_its_border_until_it_is_lifted():
    s = suspend(Auction(), "A", border="RS").offered(100).offered(100, to_zone="BG").at(OPEN)
    s.bid("A", (1, 1), id="x").bid("A", (1, 1), id="y", to_zone="BG")
    assert (listed(s.run(), "RS"), listed(s.run(), "BG")) == (["B", "C"], ["A", "B", "C"])
    out = suspend(s, "A", status="lifted").bid("A", (1, 1), id="z").run()
    assert [verdict(out, id) for id in "xyz"] == ["suspended", "accepted", "accepted"]
    assert listed(out, "RS") == ["A", "B", "C"]


def test_a_dated_exclusion_takes_effect_on_its_day():
    s = suspend(Auction(), "A", status="excluded", from_="2026-05-05").offered(*[100] * 48)
    s.at(OPEN).bid("A", (1, 1), id="x").at("2026-05-05T05:00:00Z").long_term(
        "A", 5, id="y", start="2026-05-05T22:00:00Z"
    )
    out = s.at(OPEN).bid("A", (1, 1), id="z", day="2026-05-06").run()
    assert [verdict(out, id) for id in "xyz"] == ["accepted", "excluded", "excluded"]
    assert out.one("capacity-participants", border="BG")["since"] == "2026-05-04T22:00:00Z"


def test_a_bidder_suspended_before_the_gate_wins_nothing():
    s = Auction().offered(100).at(OPEN).bid("A", (5, 60), id="x").bid("B", (3, 50))
    out = suspend(s, "A").tick(CLOSE).run()
    assert (verdict(out, "x"), rights(out)) == ("suspended", {"B": "50.000"})


def test_a_suspended_holder_still_pays_and_nobody_nominates_on_its_rights():
    s = suspend(Auction().sold(), "A").nominate("A", "X", 10, id="x").nominate("C", "A", 10, holder="A", id="y")
    out = s.run()
    assert (verdict(out, "x"), verdict(out, "y")) == ("suspended", "suspended")
    assert out.one("capacity-invoices", participant="A")["amount_eur"] == "180.00"


def test_a_backdated_suspension_is_not_undone_by_an_earlier_lifting():
    s = suspend(suspend(Auction(), "A", status="lifted"), "A", from_="2026-04-01")
    assert verdict(s.offered(100).at(OPEN).bid("A", (1, 1), id="x").run(), "x") == "suspended"
