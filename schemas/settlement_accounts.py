"""What follows from transactions and notes: confirmations, contests, invoices and exposure."""

from datetime import date, datetime
from typing import ClassVar, Literal, TypeAlias

from msgspec import Struct

from schemas.balancing_results import Purpose
from schemas.codes import Direction, Traded
from schemas.message import Output
from schemas.quantities import Energy, Money, Power, Price
from schemas.settlement import NoteKind, Payer
from schemas.settlement_results import MonthOutput

Item: TypeAlias = Literal["receivable", "payable", "redistribution", "penalty"]


class ConfirmedTransaction(Struct, gc=False):
    id: str
    start: datetime  # delivery runs from here to the interval's end
    product: Traded
    direction: Direction
    purpose: Purpose
    status: Literal["committed", "cancelled"]
    mw: Power
    mwh: Energy
    price: Price | None
    # The offer's id and registration number. Null, as its price is, outside the market or the band.
    offer: str | None = None
    offer_registration: int | None = None
    offer_price: Price | None = None
    accepted_at: datetime | None = None  # for aFRR, when the band was selected


class ConfirmedBand(Struct, gc=False):
    """The aFRR band selected for one interval, whether or not the regulator called on it."""

    interval: datetime
    mw: Power
    accepted_at: datetime


class Confirmation(Output, kw_only=True):
    """A unit's transactions of one delivery day. A change is a new revision, with a new term."""

    topic: ClassVar[str] = "confirmations"
    key_fields = "day", "participant", "unit"
    at_field = "day"
    owner_field = "participant"

    day: date
    participant: str
    unit: str
    status: Literal["open", "contested", "accepted"]
    issued_at: datetime
    contest_until: datetime
    transactions: list[ConfirmedTransaction]
    bands: list[ConfirmedBand] = []


class ContestCase(Output, kw_only=True):
    """A contest or correction request, and its answer. It is filed under the day or month that it is about."""

    topic: ClassVar[str] = "contests"
    key_fields = "participant", "id"
    at_field = "period_start"
    owner_field = "participant"

    id: str
    participant: str
    message: str  # the type of the message that opened it
    document: str  # the key of the note or confirmation
    period_start: datetime
    element: str
    reason: str
    interval: datetime | None
    amount: Money | None
    received_at: datetime
    answer_by: datetime
    status: Literal["open", "upheld", "rejected"] = "open"
    answer: str | None = None
    decided_at: datetime | None = None
    correct_in: str | None = None  # the month in which an upheld correction request is carried out
    corrected_by: int | None = None  # the run that changed the note after this was upheld


class Paid(Struct):
    id: str
    day: date
    amount: Money


class InterestPart(Struct):
    amount: Money
    interest_from: date


class Invoice(Struct, kw_only=True):
    """One item of a note; after a rerun, its difference from what was invoiced before."""

    id: str
    run: int
    kind: NoteKind
    item: Item
    payer: Payer
    amount: Money
    issued: date
    due: date
    interest_from: date
    payments: list[Paid]
    interest: Money
    outstanding: Money  # what would clear it on the sheet's `as_of` day
    # Of a refund whose parts were paid on different days, the earliest first. `interest_from` is the first one's.
    parts: list[InterestPart] = []


class SettlementSheet(MonthOutput, kw_only=True):
    """A party's invoices for a delivery month, with payments and late interest."""

    topic: ClassVar[str] = "settlement-sheets"
    key_fields = "month", "party"
    owner_field = "party"

    party: str
    as_of: date
    invoices: list[Invoice]
    owed_by_participant: Money
    owed_by_tso: Money


class Exposure(MonthOutput, kw_only=True):
    """What a participant owes the TSO, net, beside its guarantee. The running month's is the current one."""

    topic: ClassVar[str] = "exposures"
    key_fields = "month", "party"
    owner_field = "party"

    party: str
    guarantee: Money | None
    earlier_months: Money
    this_month: Money  # indicative until the month is invoiced, and then what is unpaid
    exposure: Money
    exceeded: bool
    missing_readings: int = 0  # that this month's indicative amount counts as 0
