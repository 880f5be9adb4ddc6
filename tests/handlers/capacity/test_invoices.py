"""May 2026's last auction is on Saturday the 30th and 1 June is a holiday: invoices are of 8 June, due on the 15th."""

import pytest

from tests.handlers.capacity.auctions import H1, OPEN, Auction, verdict

pytestmark = pytest.mark.usefixtures("capacity_alone")


def won(border="RS"):
    """A owes 10,000 EUR, or 12,100 with VAT."""
    s = Auction(border).offered(100).at(OPEN).bid("A", (100, 100)).bid("B", (1, 1))
    return s.send("capacity_base_rate", from_="2026-01-01", percent="6.5")


def on(s, day):
    return s.tick(f"2026-{day}T10:00:00Z")


def pay(s, amount, **fields):
    usual = {"id": f"pay{len(s.lines)}", "border": s.border, "month": "2026-05", "payer": "A"}
    return s.send("capacity_payment", amount_eur=amount, **usual | fields)


def invoice(s, *fields, month="2026-05"):
    found = s.run().one("capacity-invoices", participant="A", month=month)
    return tuple(found[field] for field in fields)


def test_the_invoice_is_issued_five_working_days_after_the_last_auction_and_due_five_later():
    s = won()
    assert invoice(on(s, "06-07"), "status", "issued_on") == ("running", None)
    assert invoice(on(s, "06-08"), "status", "issued_on", "due_on") == ("issued", "2026-06-08", "2026-06-15")
    assert invoice(s, "amount_eur", "vat_eur", "total_eur") == ("10000.00", "2100.00", "12100.00")


def test_rights_are_invoiced_in_their_cet_delivery_month():
    s = Auction(start="2026-05-30T05:00:00Z", day="2026-05-31", first_hour="2026-05-31T21:00:00Z").offered(10, 10)
    s.at(OPEN).bid("A", (24, 2, 10)).bid("B", (24, 1, 1)).at("2026-05-31T07:00:00Z")
    s.bid("A", (3, 10), day="2026-06-01").bid("B", (1, 1), day="2026-06-01").tick("08:00")
    assert (invoice(s, "amount_eur"), invoice(s, "amount_eur", month="2026-06")) == (("20.00",), ("30.00",))


def test_an_eu_vat_number_known_on_issue_reverses_the_charge_for_good():
    s = on(won().send("capacity_vat_number", participant="A", eu_vat_number="BG000000000"), "06-09")
    s.send("capacity_vat_number", participant="A", eu_vat_number=None)
    assert invoice(pay(s, 1), "vat_eur", "reverse_charge_number") == ("0.00", "BG000000000")


def test_payment_on_the_due_day_bears_no_interest():
    s = on(pay(on(won(), "06-15"), 12100), "06-20")
    assert invoice(s, "status", "interest_eur", "outstanding_eur") == ("paid", "0.00", "0.00")
    assert not s.run().all("alarms", kind="capacity_overdue")


# 12,100 x 10 days / 365, at 14.5% and at 6.5%.
@pytest.mark.parametrize(("border", "interest"), [("RS", "48.07"), ("BG", "21.55")])
def test_late_interest_runs_daily_at_each_borders_rate_until_the_invoice_is_paid(border, interest):
    s = on(won(border), "06-25")
    assert invoice(s, "status", "days_late", "interest_eur") == ("overdue", 10, interest)
    assert invoice(on(pay(s, 12100), "06-29"), "status", "outstanding_eur") == ("overdue", interest)
    assert s.run().one("alarms", kind="capacity_overdue")["status"] == "active"
    assert invoice(pay(s, interest), "status", "outstanding_eur") == ("paid", "0.00")
    assert s.run().one("alarms", kind="capacity_overdue")["status"] == "cleared"


def test_interest_follows_part_payments_and_changes_of_the_base_rate():
    s = on(pay(on(won(), "06-17"), 8450), "06-20").send("capacity_base_rate", from_="2026-06-20", percent=2)
    # (12,100 x 2 x 14.5% + 3,650 x 2 x 14.5% + 3,650 x 10%) / 365
    assert invoice(s.tick("11:00"), "interest_eur") == ("13.51",)


def test_a_payment_entered_late_counts_from_the_day_it_was_made():
    assert invoice(pay(on(won(), "06-25"), 12100, paid_on="2026-06-12"), "status", "days_late") == ("paid", 0)


def test_a_mistaken_payment_is_taken_back_and_interest_runs_again():
    s = pay(on(pay(on(won(), "06-10"), 12100), "06-20"), -12100, paid_on="2026-06-10")
    assert invoice(on(s, "06-25"), "status", "interest_eur") == ("overdue", "48.07")


def test_interest_is_unknown_until_the_base_rate_is():
    s = on(Auction().sold(), "06-25")
    assert invoice(s, "interest_eur", "outstanding_eur") == (None, "217.80")
    s.send("capacity_base_rate", from_="2026-01-01", percent="6.5").tick("11:00")
    assert invoice(s, "interest_eur", "outstanding_eur") == ("0.87", "218.67")


def test_a_payment_must_fit_an_issued_invoice():
    s = pay(on(won(), "06-01"), 1, id="a")
    pay(pay(pay(on(s, "06-10"), 1, id="b", payer="B"), "0.001", id="c"), -1, id="d")
    out = pay(pay(s, 1, id="e", paid_on="2026-06-11"), 13000, id="f").run()
    assert [verdict(out, id) for id in "abcde"] == ["too_early", "unknown_invoice", "invalid", "invalid", "invalid"]
    assert out.one("acks", id="f")["detail"] == "900.00 EUR was overpaid"


def test_compensation_is_notified_by_the_next_months_end_and_is_then_final():
    s = won("BG").at("09:00").curtail(90)
    assert on(s, "06-29").run().one("capacity-compensations")["status"] == "running"
    out = on(s, "06-30").on_border("capacity_spread", id="x", start=H1, spread_eur=[5]).run()
    note = out.one("capacity-compensations")
    assert (note["amount_eur"], note["issued_on"]) == ("1000.00", "2026-06-30")
    assert (note["invoice_by"], note["payable_by"], verdict(out, "x")) == ("2026-07-07", "2026-07-21", "gate_closed")
