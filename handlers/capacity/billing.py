"""The dates of a month's invoices and notes, and the interest on late payment (RS H.88-93 and 106-107)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from handlers.capacity.rules import BorderRules
from handlers.register.history import Register
from schemas.calendar import CET, DAY, day_of, month_span
from schemas.capacity_register import CapacityBaseRate
from schemas.quantities import ZERO, Money, ratio
from schemas.workdays import working_days_after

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
    invoice = working_days_after(_last_day(month) - DAY, rules.invoice_working_days)
    note = note_day(month)
    holder_invoice = working_days_after(note, _HOLDER_INVOICE_WORKING_DAYS)
    return BillingDates(
        invoice=invoice,
        due=working_days_after(invoice, rules.payment_working_days),
        note=note,
        holder_invoice=holder_invoice,
        maturity=working_days_after(holder_invoice, _MATURITY_WORKING_DAYS),
    )


def arrears(total_eur: Money, payments: Sequence[Payment], due: date, today: date) -> list[tuple[date, Money]]:
    """Each day of delay, with what was unpaid as it began. Payments go to the invoice before its interest."""
    last_paid = max((payment.day for payment in payments), default=due)
    days = []
    for day in (due + n * DAY for n in range(1, (today - due).days + 1)):
        unpaid = min(total_eur, total_eur - sum(payment.amount_eur for payment in payments if payment.day < day))
        if unpaid > 0:
            days.append((day, unpaid))
        elif day > last_paid:
            break
    return days


def late_interest_eur(days: Sequence[tuple[date, Money]], register: Register, margin_percent: Decimal) -> Money | None:
    """Each day of delay at that day's base rate plus the border's margin (RS 93, BG 93); null if a rate is missing."""
    rates = sorted((rate.from_, rate.percent) for rate in register.every(CapacityBaseRate))
    accrued = ZERO
    for day, unpaid in days:
        percent = next((percent for since, percent in reversed(rates) if since <= day), None)
        if percent is None:
            return None
        accrued += unpaid * (percent + margin_percent)
    return ratio(accrued, 100 * _DAYS_IN_YEAR, 2)
