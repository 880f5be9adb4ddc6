"""A suspended or excluded party uses no right, and reduces no offer (RS 34, BG 34)."""

import pytest

from tests.handlers.capacity.auctions import DAY, H1, OPEN, Auction, rights


def imported(s, brp="A"):
    outputs = s.send("schedule", brp=brp, start=H1, cross_border={"RS": [99]}).tick("14:00").run()
    return outputs.one("schedules", participant=brp, interval=H1)["cross_border"][0]["matched_mw"]


@pytest.mark.parametrize(("status", "mw"), [("lifted", "60.000"), ("suspended", "0.000"), ("excluded", "0.000")])
def test_rights_that_were_won_and_nominated_are_not_scheduled_once_their_holder_is_barred(status, mw):
    s = Auction().sold().both_sides("A", "X", 60).send("capacity_suspension", participant="A", status=status)
    assert imported(s) == mw


def test_a_suspension_for_a_later_day_takes_nothing_away():
    s = Auction().sold().both_sides("A", "X", 60).send("capacity_suspension", participant="A", from_="2026-06-01")
    assert imported(s) == "60.000"


def test_a_barred_party_wins_no_shadow_rights():
    s = Auction().series("dayahead_capacity", 25)
    for participant, price in (("A", 9), ("B", 1)):
        s.on_border("shadow_bid", participant=participant, start=H1, pairs=[{"price": price, "mw": 25}])
    s.send("capacity_suspension", participant="A").at("09:00")
    outputs = s.send("dayahead_decoupling", id="d", day=DAY, reason="The coordinator is down").tick("14:00").run()
    assert {r["participant"]: r["mw"] for r in outputs.all("shadow-rights") if float(r["mw"])} == {"B": "25.000"}


def test_a_cancellation_after_the_firmness_deadline_is_compensated_as_a_curtailment():
    cancelled = Auction("BG").sold().at("09:00").cancel().run()
    curtailed = Auction("BG").sold().at("09:00").curtail(0).run()
    assert rights(cancelled, field="compensation_eur") == {"A": "180.00", "B": "120.00"}
    assert cancelled.all("capacity-rights") == curtailed.all("capacity-rights")


@pytest.mark.usefixtures("capacity_alone")
def test_each_line_of_an_invoice_bears_the_vat_of_its_day():
    s = Auction().send("capacity_rules", from_="2026-05-06", vat_percent=25).offered(*[10] * 25)
    s.at(OPEN).bid("A", (100, 10)).bid("B", (1, 1)).at("2026-05-05T07:00:00Z")
    s.bid("A", (100, 10), day="2026-05-06").bid("B", (1, 1), day="2026-05-06").tick("2026-06-09T10:00:00Z")
    invoice = s.run().one("capacity-invoices", participant="A")
    assert ([line["vat_percent"] for line in invoice["lines"]], invoice["vat_eur"]) == (["21.00", "25.00"], "460.00")
