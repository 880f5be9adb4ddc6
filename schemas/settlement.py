"""What operators and parties send to a month's settlement."""

from datetime import date, datetime
from typing import ClassVar, Literal, TypeAlias

from schemas.codes import Code, Id, Month, Text
from schemas.message import Input
from schemas.quantities import Energy, Money, Price

Basis: TypeAlias = Literal["measured", "approved"]
NoteKind: TypeAlias = Literal["brp", "bsp"]
Payer: TypeAlias = Literal["participant", "tso"]


class SettlementInput(Input, kw_only=True):
    topic: ClassVar[str] = "settlement"

    id: Id


class SettlementRun(SettlementInput, kw_only=True):
    """Settles a month on what was received up to this message."""

    month: Month
    basis: Basis
    draft: bool = False  # it binds nobody until it is released


class SettlementRelease(SettlementInput, kw_only=True):
    """Makes a draft run binding: its notes are issued and invoiced."""

    month: Month
    run: int


class Challenge(SettlementInput, kw_only=True):
    """A participant disputes one element of a document, and says why."""

    party_field = "participant"

    participant: Code
    element: Text
    reason: Text
    interval: datetime | None = None
    amount: Money | None = None


class NoteChallenge(Challenge, kw_only=True):
    """It is about the participant's latest note of that month and kind."""

    month: Month
    kind: NoteKind


class NoteContest(NoteChallenge, kw_only=True):
    """Contests a note within its term."""


class CorrectionRequest(NoteChallenge, kw_only=True):
    """Asks for an error found after that term to be corrected."""


class ConfirmationContest(Challenge, kw_only=True):
    """Contests the confirmation of a unit's transactions on a delivery day."""

    day: date
    unit: Code


class ContestDecision(SettlementInput, kw_only=True):
    """The operator's answer to a participant's contest or correction request, named by its id."""

    participant: Code
    contest: Id
    upheld: bool
    reason: Text


class TransactionCorrection(SettlementInput, kw_only=True):
    """The TSO mends its own error in a committed transaction. It replaces any earlier correction of that one."""

    interval_field = "interval"

    interval: datetime
    transaction: Text
    mwh: Energy | None = None
    price: Price | None = None
    reason: Text


class SettlementPayment(SettlementInput, kw_only=True):
    """The TSO records a payment. Without `invoice` it goes to the payer's invoices of that month, earliest first."""

    month: Month
    participant: Code
    payer: Payer
    amount: Money
    invoice: Id | None = None
    day: date | None = None  # when the bank booked it, if not today
