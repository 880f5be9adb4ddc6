"""Simple interest on what is paid late, at each day's own rate."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from handlers.register.dated import RuleSet
from handlers.register.history import Register
from schemas.calendar import DAY
from schemas.quantities import NO_MONEY, ZERO, Money, ratio
from schemas.settlement_accounts import InterestPart, Paid


class InterestTerms(NamedTuple):
    rules: RuleSet[Any]  # the dated parameters that hold the rate
    rate: Callable[[Any], Decimal | None]  # given one day's parameters; null if they have none
    per: int = 1  # a day bears the rate divided by this, such as 36,500 for a yearly percentage
    on_payment_day: bool = True  # whether the day of payment is still a day of delay
    capped: bool = False  # at the principal


class Delay(NamedTuple):
    """Days in a row with one amount in arrears, at one rate."""

    days: int
    amount: Money
    rate: Decimal | None


def total_paid(payments: Iterable[Paid]) -> Money:
    return sum((payment.amount for payment in payments), NO_MONEY)


def delays(
    parts: Sequence[InterestPart], payments: Sequence[Paid], today: date, terms: InterestTerms, register: Register
) -> Iterator[Delay]:
    """Payments go to the earliest part first, and to the principal before its interest."""
    lag = DAY if terms.on_payment_day else 0 * DAY
    turns = {today + lag, *(part.interest_from for part in parts), *(payment.day + lag for payment in payments)}
    for first, end in pairwise(sorted(day for day in turns if day >= parts[0].interest_from)):
        fallen_due = sum((part.amount for part in parts if part.interest_from <= first), ZERO)
        if first >= today + lag:
            # Only what is known to have been paid later has borne interest beyond today.
            fallen_due = min(fallen_due, total_paid(payments))
        paid = total_paid(payment for payment in payments if payment.day + lag <= first)
        if (unpaid := fallen_due - max(paid, ZERO)) > 0:
            changes = {change.from_ for change in register.changes(terms.rules) if first < change.from_ < end}
            for since, until in pairwise([first, *sorted(changes), end]):
                yield Delay((until - since).days, unpaid, terms.rate(register.rules_of(terms.rules, since)))


def interest_on(principal: Money, late: Sequence[Delay], terms: InterestTerms) -> Money | None:
    """Rounded once. Null if a day of delay has no rate."""
    if not late:
        return NO_MONEY
    if any(delay.rate is None for delay in late):
        return None
    interest = ratio(sum((delay.days * delay.amount * (delay.rate or 0) for delay in late), ZERO), terms.per, 2)
    return min(interest, principal) if terms.capped else interest
