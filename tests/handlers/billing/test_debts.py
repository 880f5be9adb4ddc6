"""An invoice of 1000, due on 10 June, at 0.1% a day unless a test changes the rate."""

from datetime import date
from decimal import Decimal

import pytest

from handlers.billing.interest import InterestTerms
from handlers.billing.invoices import Debt, allot, invoice_dates
from handlers.register.dated import RuleSet
from handlers.register.history import RegisterHistory
from schemas.calendar import EARLIEST
from schemas.capacity_register import CapacityBaseRate
from schemas.settlement_accounts import InterestPart, Paid

TERMS = InterestTerms(RuleSet(CapacityBaseRate, dict), lambda base: base.get("percent"), per=100)


def june(day):
    return date(2026, 6, day)


def balance(today, payments=(), rates=((1, "0.1"),), parts=(), **terms):
    history = RegisterHistory()
    for day, percent in rates:
        history.add(CapacityBaseRate(from_=june(day), percent=Decimal(percent)), EARLIEST)
    paid = [Paid("p", june(day), Decimal(amount)) for day, amount in payments]
    parts = [InterestPart(Decimal(amount), june(day)) for day, amount in parts]
    return Debt(Decimal(1000), june(10), paid, TERMS._replace(**terms), parts).balance(june(today), history.latest)


@pytest.mark.parametrize(
    ("today", "payments", "days_late", "interest"),
    [
        (10, [], 0, 0),
        (15, [], 5, 5),
        (15, [(10, 1000)], 0, 0),
        (15, [(12, 1000)], 2, 2),
        (16, [(12, 500)], 6, 4),
        (15, [(12, 1500)], 2, 2),
        (15, [(9, 1000), (13, -1000)], 2, 2),
        (15, [(14, 1000), (9, -400)], 5, Decimal("4.4")),
        (12, [(16, 500)], 6, 4),
    ],
)
def test_interest_runs_on_what_was_unpaid_as_each_day_began(today, payments, days_late, interest):
    owed = balance(today, payments)
    assert (owed.days_late, owed.interest) == (days_late, interest)
    assert owed.outstanding == 1000 + interest - sum(amount for _, amount in payments)


def test_terms_may_leave_out_the_day_of_payment():
    assert balance(15, [(12, 1000)], on_payment_day=False).interest == 1


def test_terms_may_stop_interest_at_the_principal():
    assert [balance(30, rates=[(1, 10)], capped=capped).interest for capped in (False, True)] == [2000, 1000]


def test_each_day_bears_its_own_rate_and_a_day_without_one_leaves_interest_unknown():
    assert balance(15, rates=[(14, "0.3"), (1, "0.1")]).interest == 3 * 1 + 2 * 3
    assert balance(15, rates=[(12, "0.1")]).interest is None
    assert balance(15, [(10, 1000)], rates=[]).interest == 0


def test_a_payment_goes_to_the_part_that_has_borne_interest_longest():
    # 600 from the 6th to the 10th, and 400 from the 14th to the 15th.
    assert balance(15, [(10, 600)], parts=[(6, 600), (14, 400)]).interest == Decimal("3.8")


def test_only_unpaid_principal_is_overdue():
    assert [balance(*case).overdue for case in ((10,), (11,), (15, [(14, 1000)]))] == [False, True, False]


def test_a_payment_clears_every_principal_before_any_interest():
    assert list(allot(Decimal(1606), [balance(15), balance(15, [(10, 400)])])) == [1005, 601]


def test_invoice_dates_skip_weekends_and_holidays():
    assert invoice_dates(date(2026, 5, 29), 1, 5) == (june(2), june(9))
