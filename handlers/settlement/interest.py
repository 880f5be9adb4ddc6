"""Late interest (Order 127/2021, Art. 231-232; Order 61/2020, Art. 225-228)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from handlers.billing.interest import InterestTerms, total_paid
from handlers.billing.invoices import Balance, Debt
from handlers.register.history import Register
from handlers.register.rules import RULES
from schemas.calendar import DAY
from schemas.quantities import NO_MONEY, Money
from schemas.settlement_accounts import InterestPart, Invoice

_ON_BRPS = InterestTerms(RULES, lambda rules: rules.late_interest_per_day, capped=True)
# A provider's delay ends the day before payment (Order 61/2020, Art. 226).
_TERMS = {"brp": _ON_BRPS, "bsp": _ON_BRPS._replace(on_payment_day=False)}


class _Billed(NamedTuple):
    paid_on: date | None  # null if it is unpaid
    amount: Money


def balance_of(invoice: Invoice, today: date, register: Register) -> Balance:
    parts = invoice.parts or [InterestPart(invoice.amount, invoice.interest_from)]
    return Debt(invoice.amount, invoice.due, invoice.payments, _TERMS[invoice.kind], parts).balance(today, register)


def late_interest(invoice: Invoice, today: date, register: Register) -> Money:
    """On each part of the principal until it was paid, or until today; in all, never more than the principal."""
    return balance_of(invoice, today, register).interest or NO_MONEY


def outstanding(invoice: Invoice, today: date, register: Register) -> Money:
    return balance_of(invoice, today, register).outstanding


def paid(invoice: Invoice) -> Money:
    return total_paid(invoice.payments)


def refunded_parts(invoice: Invoice, earlier: Sequence[Invoice], first_due: date) -> list[InterestPart]:
    """From when an invoice that follows an upheld contest bears interest, given those before it of the same item.

    It takes back the other side's latest amounts: what was paid, from the day after; what was not, like any invoice.
    Anything more is late since the first due date (Order 127/2021, Art. 231; Order 61/2020, Art. 225 and 227).
    """
    standing: list[_Billed] = []  # what one side has been billed, net
    billed = invoice.payer
    for each in (*earlier, invoice):
        taken: list[_Billed] = []
        left = each.amount
        while left and standing and billed != each.payer:
            paid_on, amount = standing.pop()
            taken.append(_Billed(paid_on, min(amount, left)))
            standing += [_Billed(paid_on, amount - left)] if amount > left else []
            left -= min(amount, left)
        if left:
            billed = each.payer
            standing += _principal_as_paid(each, left)
    by_day: dict[date, Money] = defaultdict(Decimal)
    for paid_on, amount in [*taken, (first_due, left)]:
        by_day[(paid_on or invoice.due) + DAY] += amount
    return [InterestPart(amount, day) for day, amount in sorted(by_day.items()) if amount]


def _principal_as_paid(invoice: Invoice, amount: Money) -> Iterator[_Billed]:
    for day, offered in [*sorted((p.day, p.amount) for p in invoice.payments), (None, amount)]:
        if part := min(offered, amount):
            yield _Billed(day, part)
            amount -= part
