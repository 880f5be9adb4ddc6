"""When an invoice falls due, what is owed on it, and where a payment goes."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from handlers.billing.interest import InterestTerms, delays, interest_on, total_paid
from handlers.register.history import Register
from schemas.calendar import DAY
from schemas.quantities import NO_MONEY, Money
from schemas.settlement_accounts import InterestPart, Paid
from schemas.workdays import working_days_after


def invoice_dates(after: date, issue_days: int, payment_days: int) -> tuple[date, date]:
    """The day of issue and the due date, each so many working days after the one before."""
    issued = working_days_after(after, issue_days)
    return issued, working_days_after(issued, payment_days)


class Balance(NamedTuple):
    """An invoice on one day."""

    paid: Money
    unpaid: Money  # of the principal
    days_late: int
    interest: Money | None  # null while a day of delay has no rate
    outstanding: Money  # the principal and any known interest, less what was paid
    overdue: bool  # some of the principal is


class Debt(NamedTuple):
    """What interest needs to know of any market's invoice."""

    principal: Money
    due: date
    payments: Sequence[Paid]  # a negative one takes an earlier one back
    terms: InterestTerms
    parts: Sequence[InterestPart] = ()  # the earliest first, unless it all bears interest from the day after `due`

    def balance(self, today: date, register: Register) -> Balance:
        parts = self.parts or [InterestPart(self.principal, self.due + DAY)]
        late = list(delays(parts, self.payments, today, self.terms, register))
        paid, interest = total_paid(self.payments), interest_on(self.principal, late, self.terms)
        return Balance(
            paid=paid,
            unpaid=max(self.principal - paid, NO_MONEY),
            days_late=sum(delay.days for delay in late),
            interest=interest,
            outstanding=self.principal + (interest or 0) - paid,
            overdue=today > self.due and paid < self.principal,
        )


def allot(amount: Money, balances: Sequence[Balance]) -> Iterator[Money]:
    """Each invoice's part of a payment. They are paid in their order, and every principal before any interest."""
    for_principal = min(amount, sum((balance.unpaid for balance in balances), NO_MONEY))
    for_interest = amount - for_principal
    for balance in balances:
        principal = min(for_principal, balance.unpaid)
        interest = min(for_interest, max(balance.outstanding, NO_MONEY) - balance.unpaid)
        for_principal, for_interest = for_principal - principal, for_interest - interest
        yield principal + interest
