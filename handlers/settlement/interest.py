"""Late interest (Order 127/2021, Art. 231-232; Order 61/2020, Art. 225-228)."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from handlers.register.history import Register
from schemas.calendar import DAY
from schemas.quantities import ZERO, Money, ratio
from schemas.register import Rules
from schemas.settlement_accounts import Invoice


def _rate_over(first: date, end: date, register: Register) -> Decimal:
    """The daily rates, summed from `first` up to `end`."""
    if end <= first:
        return ZERO
    days = sorted({first, end, *(rules.from_ for rules in register.every(Rules) if first < rules.from_ < end)})
    return sum(((b - a).days * register.rules(a).late_interest_per_day for a, b in pairwise(days)), ZERO)


def late_interest(invoice: Invoice, today: date, register: Register) -> Money:
    """On each part of the principal until it was paid, or until today; in all, never more than the principal."""
    # A BRP's delay includes the day of payment; a provider's ends the day before (Order 61/2020, Art. 226).
    beyond = DAY if invoice.kind == "brp" else 0 * DAY
    unpaid, interest = invoice.amount, ZERO
    for day, amount in [*sorted((p.day, p.amount) for p in invoice.payments), (today, invoice.amount)]:
        part = min(amount, unpaid)
        unpaid -= part
        interest += part * _rate_over(invoice.interest_from, day + beyond, register)
    return min(ratio(interest, 1, 2), invoice.amount)


def outstanding(invoice: Invoice, today: date, register: Register) -> Money:
    return invoice.amount + late_interest(invoice, today, register) - paid(invoice)


def paid(invoice: Invoice) -> Money:
    return sum((payment.amount for payment in invoice.payments), ZERO)
