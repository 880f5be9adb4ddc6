"""Late interest (Order 127/2021, Art. 231-232; Order 61/2020, Art. 225-228)."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from handlers.register.history import Register
from schemas.calendar import DAY
from schemas.quantities import ZERO, Money, ratio
from schemas.register import Rules
from schemas.settlement_accounts import InterestPart, Invoice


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
    unpaid, interest = [(part.interest_from, part.amount) for part in invoice.parts], ZERO
    unpaid = unpaid or [(invoice.interest_from, invoice.amount)]
    for day, amount in [*sorted((p.day, p.amount) for p in invoice.payments), (today, invoice.amount)]:
        for n, (since, owed) in enumerate(unpaid):
            part = min(amount, owed)
            unpaid[n], amount = (since, owed - part), amount - part
            interest += part * _rate_over(since, day + beyond, register)
    return min(ratio(interest, 1, 2), invoice.amount)


def refunded_parts(invoice: Invoice, earlier: Sequence[Invoice], first_due: date) -> list[InterestPart]:
    """From when an invoice that follows an upheld contest bears interest, given those before it of the same item.

    It takes back the other side's latest amounts: what was paid, from the day after; what was not, like any invoice.
    Anything more is late since the first due date (Order 127/2021, Art. 231; Order 61/2020, Art. 225 and 227).
    """
    standing: list[tuple[date | None, Money]] = []  # what one side has been billed, net, and when it paid
    billed = invoice.payer
    for each in (*earlier, invoice):
        taken: list[tuple[date | None, Money]] = []
        left = each.amount
        while left and standing and billed != each.payer:
            paid_on, amount = standing.pop()
            taken.append((paid_on, min(amount, left)))
            standing += [(paid_on, amount - left)] if amount > left else []
            left -= taken[-1][1]
        if left:
            billed = each.payer
            standing += _principal_as_paid(each, left)
    by_day: dict[date, Money] = defaultdict(Decimal)
    for paid_on, amount in [*taken, (first_due, left)]:
        by_day[(paid_on or invoice.due) + DAY] += amount
    return [InterestPart(amount, day) for day, amount in sorted(by_day.items()) if amount]


def _principal_as_paid(invoice: Invoice, amount: Money) -> list[tuple[date | None, Money]]:
    parts: list[tuple[date | None, Money]] = []
    for day, offered in [*sorted((p.day, p.amount) for p in invoice.payments), (None, amount)]:
        if part := min(offered, amount):
            parts.append((day, part))
            amount -= part
    return parts


def outstanding(invoice: Invoice, today: date, register: Register) -> Money:
    return invoice.amount + late_interest(invoice, today, register) - paid(invoice)


def paid(invoice: Invoice) -> Money:
    return sum((payment.amount for payment in invoice.payments), ZERO)
