"""The monthly money of the daily capacity auctions, in EUR, and what the books tell each other to work it out."""

from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal

from msgspec import Struct

from schemas.calendar import CET
from schemas.capacity import Border
from schemas.message import Internal, Output
from schemas.quantities import Energy, Money, Price


class CapacityLine(Struct, frozen=True):
    """One day and direction of an invoice or a compensation note: the sum of its hours in `capacity-rights`."""

    day: date
    from_zone: str
    to_zone: str
    mwh: Energy
    amount_eur: Money
    vat_percent: Decimal | None = None  # on an invoice: that of its day


class CapacityCharges(Internal, kw_only=True):
    """A day's money on one border, by holder. It replaces what that day's book sent before."""

    day: date
    awarded: dict[str, list[CapacityLine]]
    curtailed: dict[str, list[CapacityLine]]


class BorderPrices(Internal, kw_only=True):
    """A day's final day-ahead prices, by zone and period start. They set the compensation for a curtailment."""

    period_minutes: int
    price_eur: dict[str, dict[datetime, Price]]


class BorderMonth(Output, kw_only=True):
    """A participant's document for one border and month."""

    day_zone = CET
    key_fields = "month", "border", "participant"
    at_field = "month"
    owner_field = "participant"

    border: Border
    month: str
    participant: str
    lines: list[CapacityLine]
    amount_eur: Money
    issued_on: date | None


class CapacityInvoice(BorderMonth, kw_only=True):
    """What a holder owes for a month's rights, used or not."""

    topic: ClassVar[str] = "capacity-invoices"

    status: Literal["running", "issued", "overdue", "paid"]
    vat_percent: Decimal  # of its last line
    vat_eur: Money
    reverse_charge_number: str | None
    total_eur: Money
    due_on: date | None
    paid_eur: Money
    days_late: int
    interest_eur: Money | None  # null while a day of delay has no base rate
    outstanding_eur: Money  # the total and any known interest, less what was paid


class CapacityCompensationNote(BorderMonth, kw_only=True):
    """What the TSO owes a holder for a month's curtailments. It is never set off against an invoice."""

    topic: ClassVar[str] = "capacity-compensations"

    status: Literal["running", "issued"]
    invoice_by: date | None  # the holder's last day to invoice it
    payable_by: date | None  # the maturity of an invoice issued on that day
