"""Order 127/2021, Art. 220-244; Order 61/2020, Art. 221-243. The notes are issued on Friday 5 June 2026."""

from decimal import Decimal

import msgspec

from handlers.register.history import RegisterHistory
from handlers.settlement.interest import late_interest
from schemas.calendar import DAY
from schemas.settlement_accounts import Invoice
from tests.support.settlement import pick, short_consumer

DELIVERY = "2026-05-31T10:00:00Z"
FRIDAY = "2026-06-05T06:00:00Z"


def month_end(**consumer):
    return short_consumer(**consumer).on("2026-05-31")


def settled():
    return month_end().settle(FRIDAY)


def status(month, party="Y", kind="brp", run=1):
    return month.run().one("settlement-notes", party=party, kind=kind, run=run)["status"]


def invoices(month, party="Y"):
    return month.run().one("settlement-sheets", party=party)["invoices"]


def test_uncontested_note_is_accepted_after_one_working_day_for_providers_and_five_for_brps():
    month = settled().tick("2026-06-08T20:59:00Z")
    assert (status(month, "X", "bsp"), status(month)) == ("open", "open")
    month.tick("21:00")
    assert (status(month, "X", "bsp"), status(month)) == ("accepted", "open")
    assert status(month.tick("2026-06-12T21:00:00Z")) == "accepted"


def test_contest_exactly_at_the_term_is_in_time_and_one_after_it_is_not():
    month = settled().at("2026-06-12T21:00:00Z").contest().contest("c2")
    assert [ack["reason"] for ack in month.run().all("acks", message="note_contest")] == [None, "gate_closed"]
    assert status(month) == "contested"
    assert status(month.decide(False)) == "accepted"


def test_upheld_contest_awaits_the_run_that_corrects_it():
    month = settled().contest().decide(True).tick("2026-06-15T08:00:00Z")
    assert status(month) == "to_be_corrected"
    month.read(DELIVERY, mA=33).settle("09:00")
    assert (status(month), status(month, run=2)) == ("superseded", "to_be_corrected")
    month.read(DELIVERY, mY=-33).settle("10:00")
    assert (status(month, run=2), status(month, run=3)) == ("superseded", "open")
    assert pick(month.run().one("contests"), "document", "corrected_by") == ("2026-05/3/brp/Y", 3)


def test_contest_needs_a_note_and_a_reason_and_is_decided_once():
    month = month_end().contest("early").settle(FRIDAY).contest("blank", reason=" ").contest()
    outputs = month.decide(False).decide(True).decide(True, "blank").decide(True, "other").run()
    assert [ack["reason"] for ack in outputs.all("acks", message="note_contest")] == ["unknown_note", "invalid", None]
    reasons = [ack["reason"] for ack in outputs.all("acks", message="contest_decision")]
    assert reasons == [None, "already_decided", "unknown_contest", "unknown_contest"]


def test_same_element_of_an_unchanged_note_cannot_be_contested_again():
    month = settled().contest().decide(False).settle("2026-06-08T06:00:00Z", "approved")
    outputs = month.contest("again").contest("new", element="price").run()
    assert [outputs.one("acks", id=id)["reason"] for id in ("again", "new")] == ["already_contested", None]


def test_unanswered_contest_raises_an_alarm_until_it_is_decided():
    month = settled().contest().tick("2026-06-12T21:00:00Z")
    assert month.run().one("alarms", kind="contest_unanswered")["status"] == "active"
    assert month.decide(False).run().one("alarms", kind="contest_unanswered")["status"] == "cleared"


def test_correction_may_be_requested_for_some_months_and_is_made_in_january_may_or_september():
    month = (
        settled().send("rules", from_="2026-06-01", correction_request_months=1).contest("soon", "correction_request")
    )
    month.at("2026-07-01T08:00:00Z").contest("c1", "correction_request").decide(True)
    outputs = month.at("2026-07-06T08:00:00Z").contest("late", "correction_request").run()
    assert [ack["reason"] for ack in outputs.all("acks", message="correction_request")] == [
        "gate_open",
        None,
        "gate_closed",
    ]
    assert outputs.one("contests")["correct_in"] == "2026-09"


def test_due_dates_skip_weekends_and_romanian_holidays():
    # Sunday 31 May is Pentecost, and Monday 1 June a holiday too.
    month = month_end().settle("2026-05-31T21:00:00Z")
    assert pick(invoices(month)[0], "issued", "due", "payer") == ("2026-06-02", "2026-06-09", "participant")
    assert pick(invoices(month, "X")[0], "due", "payer") == ("2026-06-11", "tso")


def test_payment_on_the_due_date_bears_no_interest():
    month = settled().at("2026-06-20T08:00:00Z").pay(5000, day="2026-06-15")
    assert pick(invoices(month)[0], "due", "interest", "outstanding") == ("2026-06-15", "0.00", "0.00")
    assert month.run().one("alarms", kind="payment_overdue")["status"] == "cleared"


def test_interest_runs_on_what_is_still_unpaid_at_each_days_rate():
    month = settled().at("2026-06-17T08:00:00Z").pay(3000)
    month.send("rules", from_="2026-06-19", late_interest_per_day="0.0002").tick("2026-06-20T08:00:00Z")
    # 3000 for 2 days; 2000 for 3 days, and for 2 at the doubled rate.
    assert pick(invoices(month)[0], "interest", "outstanding") == ("2.00", "2002.00")
    assert invoices(month.pay(2002).tick("2026-06-22T08:00:00Z"))[0]["outstanding"] == "0.00"


def test_providers_interest_ends_the_day_before_payment():
    month = settled().at("2026-06-20T08:00:00Z").pay(5000, "X", "tso")
    assert pick(invoices(month, "X")[0], "due", "interest") == ("2026-06-17", "1.00")


def test_interest_stops_at_the_principal():
    invoice, register = msgspec.convert(invoices(settled())[0], Invoice), RegisterHistory().latest
    days = (9_999, 10_000, 20_000)
    assert [late_interest(invoice, invoice.due + n * DAY, register) for n in days] == [Decimal("4999.5"), 5000, 5000]


def test_late_payment_clears_the_principal_of_every_invoice_before_any_interest():
    # A delivers 8 of its 10 MWh, so X has to pay 1000 lei as a BRP, due on 15 June, and a penalty of 100, on the 17th.
    month = short_consumer().read(mA=33, mY=-33).on("2026-05-31").settle(FRIDAY)
    outputs = month.at("2026-06-25T08:00:00Z").pay(1100, "X").at("2026-06-26T08:00:00Z").pay("1.07", "X").run()
    sheet = outputs.one("settlement-sheets", party="X")
    payments = [[paid["amount"] for paid in i["payments"]] for i in sheet["invoices"] if i["payer"] == "participant"]
    assert payments == [["1000.00", "1.00"], ["100.00", "0.07"]]
    assert sheet["owed_by_participant"] == "0.00"


def test_payment_that_fits_no_invoice_is_refused_and_changes_nothing():
    month = settled().pay("5000.01").pay(10, payer="tso").pay(10, invoice="x").pay(0)
    outputs = month.pay(10, day="2026-06-06").run()
    reasons = [ack["reason"] for ack in outputs.all("acks", message="settlement_payment")]
    assert reasons == ["overpayment", "unknown_invoice", "unknown_invoice", "invalid", "invalid"]
    assert outputs.one("settlement-sheets", party="Y")["owed_by_participant"] == "5000.00"


def test_rerun_invoices_the_difference_and_a_refund_won_by_contest_bears_interest_from_its_payment():
    month = settled().contest().at("2026-06-10T08:00:00Z").pay(5000).decide(True)
    month.at("2026-06-12T06:00:00Z").read(DELIVERY, mA=33, mY=-33).settle()
    refund = invoices(month)[1]
    assert pick(refund, "payer", "amount", "interest_from", "interest") == ("tso", "1000.00", "2026-06-11", "0.20")


def test_amount_won_by_contest_bears_interest_from_the_first_due_date_even_if_the_first_note_had_none():
    month = short_consumer().read(mA=25).on("2026-05-31").settle(FRIDAY)
    month.contest(participant="X", kind="bsp", element="mA").decide(True, participant="X")
    month.at("2026-06-29T06:00:00Z").read(DELIVERY, mA=35).settle()
    [won] = [i for i in invoices(month, "X") if (i["kind"], i["item"]) == ("bsp", "receivable")]
    assert pick(won, "run", "amount", "interest_from", "interest") == (2, "5000.00", "2026-06-18", "5.50")


def test_exposure_warns_from_the_first_readings_until_the_invoice_is_paid():
    month = month_end(guarantee=4000).tick("10:30")
    outputs = month.run()
    assert pick(outputs.one("exposures"), "party", "exposure", "exceeded") == ("Y", "5000.00", True)
    assert outputs.one("alarms", kind="guarantee_exceeded")["status"] == "active"
    june = month.settle(FRIDAY).run().one("exposures", month="2026-06")
    assert pick(june, "earlier_months", "exceeded") == ("5000.00", True)
    outputs = month.pay(1000).run()
    assert pick(outputs.one("exposures", month="2026-06"), "exposure", "exceeded") == ("4000.00", False)
    assert not outputs.all("alarms", kind="guarantee_exceeded", status="active")


def test_larger_guarantee_lifts_the_warning():
    month = month_end(guarantee=4000).tick("10:30").settle("11:00").participant("Y", ["brp"], guarantee=6000)
    assert pick(month.run().one("exposures"), "guarantee", "exceeded") == ("6000.00", False)
