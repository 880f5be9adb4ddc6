"""A run binds only when it is fit to, or when an operator releases it."""

import pytest

from schemas.calendar import HOUR
from tests.handlers.settlement.test_contests_and_payments import DELIVERY, FRIDAY, invoices, month_end, settled, status
from tests.support.settlement import Month, last_ack, pick


def draft(month, time=FRIDAY):
    return month.settle(time, draft=True)


def release(month, run):
    return month.tick((month.now + HOUR).isoformat()).send(
        "settlement_release", id=f"release-{len(month.lines)}", month="2026-05", run=run
    )


def test_a_draft_opens_no_term_and_invoices_nothing():
    outputs = draft(month_end()).tick("08:00").contest().run()
    assert pick(outputs.one("settlement-notes", party="Y"), "status", "contest_until", "net") == (
        "draft",
        None,
        "-5000.00",
    )
    assert (outputs.all("settlement-sheets"), last_ack(outputs, "note_contest")["reason"]) == ([], "unknown_note")


def test_a_released_draft_binds_from_its_release_and_only_once():
    month = release(release(draft(month_end()).tick("2026-06-10T06:00:00Z"), 1), 1)
    outputs = month.run()
    assert pick(outputs.one("settlement-notes", party="Y"), "status", "contest_until") == (
        "open",
        "2026-06-17T21:00:00Z",
    )
    assert [pick(each, "amount", "issued") for each in invoices(month)] == [("5000.00", "2026-06-11")]
    assert [ack["reason"] for ack in outputs.all("acks", message="settlement_release")] == [None, "not_a_draft"]


def test_a_draft_leaves_a_binding_runs_statements_and_prices_and_its_release_invoices_the_difference():
    month = draft(settled().tick("07:00").read(DELIVERY, mY=-25), "08:00").tick("09:00")
    outputs = month.run()
    assert outputs.one("statements", party="Y")["run"] == outputs.one("final-prices", interval=DELIVERY)["run"] == 1
    assert (status(month), len(invoices(month))) == ("open", 1)
    release(month, 2)
    assert (status(month), month.run().one("statements", party="Y")["run"]) == ("superseded", 2)
    assert {each["run"] for each in invoices(month)} == {1, 2}


def test_a_draft_that_a_binding_run_has_overtaken_cannot_be_released():
    assert last_ack(release(draft(month_end()).settle(), 1).run(), "settlement_release")["reason"] == "not_a_draft"


@pytest.mark.parametrize(("share", "expected"), [("0.0003", "open"), ("0.0004", "draft")])
def test_a_run_with_too_few_readings_is_a_draft_with_an_alarm(share, expected):
    """Two points are read in one of May's 2,976 intervals: a share of 0.000336."""
    month = month_end().send("rules", from_="2026-05-01", binding_readings_share=share).settle(FRIDAY)
    assert status(month) == expected
    assert [a["detail"].partition(": ")[2] for a in month.run().all("alarms", kind="run_is_draft")] == [
        "it found 2 of 5952 readings, and binding_readings_share is 0.0004"
    ] * (expected == "draft")


def test_an_open_contest_passes_to_the_note_that_supersedes_its_own():
    month = settled().tick("07:00").contest().read(DELIVERY, mY=-34).settle()
    assert (status(month), status(month, run=2)) == ("superseded", "contested")
    assert status(month.tick("09:00").decide(True), run=2) == "to_be_corrected"


def test_an_upheld_contest_is_pending_until_a_run_changes_the_note():
    month = settled().tick("07:00").contest().decide(True).settle()
    assert status(month, run=2) == "to_be_corrected"
    month.tick("09:00").read(DELIVERY, mY=-33).settle()
    assert (status(month, run=3), month.run().one("contests")["corrected_by"]) == ("open", 3)


@pytest.mark.parametrize(("decision", "reason"), [(True, None), (False, "unknown_contest")])
def test_a_trade_is_mended_however_late_only_after_an_upheld_contest(decision, reason):
    month = settled().tick("07:00").contest().decide(decision).tick("2026-06-20T08:00:00Z")
    for brp, other, mw in (("X", "Y", 140), ("Y", "X", -140)):
        month.send(
            "schedule_correction", brp=brp, start=DELIVERY, ground="upheld_request", contest="c1", trades={other: [mw]}
        )
    outputs = month.run()
    assert last_ack(outputs, "schedule_correction")["reason"] == reason
    assert outputs.one("schedules", participant="X")["net_sale_mw"] == ("140.000" if decision else "100.000")


def test_each_part_of_a_refund_bears_interest_from_the_day_after_it_was_paid():
    month = settled().at("2026-06-09T08:00:00Z").pay(4500).contest().at("2026-06-11T08:00:00Z").pay(500).decide(True)
    refund = invoices(month.read(DELIVERY, mY=-25).settle())[1]
    assert (refund["payer"], refund["parts"]) == (
        "tso",
        [{"amount": "4500.00", "interest_from": "2026-06-10"}, {"amount": "500.00", "interest_from": "2026-06-12"}],
    )


def test_a_corrected_price_counts_in_the_final_prices():
    month = month_end().send(
        "transaction_correction",
        id="fix",
        interval=DELIVERY,
        transaction=f"{DELIVERY}/d1/A/up/1",
        price=450,
        reason="misread",
    )
    outputs = month.settle(FRIDAY).run()
    assert outputs.one("final-prices", interval=DELIVERY)["deficit_price"] == "450.00"
    assert outputs.one("statements", party="Y")["net"] == "-4500.00"


def test_the_regularisation_note_shows_what_the_tso_keeps_of_undelivered_energy():
    month = month_end().read(DELIVERY, mA=31)
    outputs = month.settle(FRIDAY).run()
    remainders = outputs.one("regularisation-notes")["totals"]["remainders"]
    assert pick(remainders, "undelivered", "exchanges", "congestion") == ("2000.00", "0.00", "0.00")


def test_exposure_counts_an_interval_with_any_reading_and_says_how_many_it_lacks():
    month = Month().participant("X").plant("A", 100).brp("Y", guarantee=9000).point("silent", "Y")
    month.offer("A", "up", (500, 40)).at("09:55").activate("d1", "up", 40).at("10:20").read(mY=-10)
    assert pick(month.tick("12:00").run().one("exposures", party="Y"), "exposure", "missing_readings") == ("5000.00", 1)
