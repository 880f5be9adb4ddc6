"""The dates of a month's invoices and notes, and the interest on late payment (RS H.88-93 and 106-107)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from handlers.billing.interest import Delay, InterestTerms, interest_on
from handlers.billing.invoices import invoice_dates
from handlers.capacity.rules import BorderRules
from handlers.register.dated import RuleSet
from handlers.register.history import Register
from schemas.calendar import CET, DAY, day_of, month_span
from schemas.capacity_register import CapacityBaseRate
from schemas.quantities import ZERO, Money

_BASE_RATE: RuleSet[dict[str, Decimal]] = RuleSet(CapacityBaseRate, dict)
_DAYS_IN_YEAR = 365
# RS 107, BG 108.
_HOLDER_INVOICE_WORKING_DAYS = 5
_MATURITY_WORKING_DAYS = 10


class Payment(NamedTuple):
    day: date
    amount_eur: Money


class BillingDates(NamedTuple):
    invoice: date
    due: date
    note: date
    holder_invoice: date
    maturity: date


def _last_day(month: str) -> date:
    return day_of(month_span(month, CET)[1], CET) - DAY


def note_day(month: str) -> date:
    """A month's curtailments are notified by the last day of the next (RS 106, BG 107)."""
    return _last_day(f"{_last_day(month) + DAY:%Y-%m}")


def billing_dates(month: str, rules: BorderRules) -> BillingDates:
    """Invoices count from the month's last auction, held the day before its last day (RS H.88-89, BG 88-89)."""
    invoice, due = invoice_dates(_last_day(month) - DAY, rules.invoice_working_days, rules.payment_working_days)
    note = note_day(month)
    return BillingDates(invoice, due, note, *invoice_dates(note, _HOLDER_INVOICE_WORKING_DAYS, _MATURITY_WORKING_DAYS))


def interest_terms(margin: Decimal) -> InterestTerms:
    """Each day of delay at that day's base rate plus the border's margin (RS 93, BG 93)."""
    return InterestTerms(_BASE_RATE, lambda base: base["percent"] + margin if base else None, per=100 * _DAYS_IN_YEAR)


def arrears(total_eur: Money, payments: Sequence[Payment], due: date, today: date) -> list[tuple[date, Money]]:
    """For programs: each day of delay, with what was unpaid as it began."""
    days = (due + n * DAY for n in range(1, (today - due).days + 1))
    left = ((day, total_eur - max(0, sum(each.amount_eur for each in payments if each.day < day))) for day in days)
    return [(day, unpaid) for day, unpaid in left if unpaid > 0]


def late_interest_eur(days: Sequence[tuple[date, Money]], register: Register, margin_percent: Decimal) -> Money | None:
    terms = interest_terms(margin_percent)
    return interest_on(
        ZERO, [Delay(1, eur, terms.rate(register.rules_of(_BASE_RATE, day))) for day, eur in days], terms
    )
