"""What the accounts, the delivery days and the months tell one another."""

from datetime import date, datetime

from msgspec import Struct

from schemas.journal import Task
from schemas.message import Internal
from schemas.quantities import Money
from schemas.settlement import Basis, NoteKind
from schemas.settlement_accounts import ConfirmedBand, ConfirmedTransaction
from schemas.settlement_lines import Gap, Lack, Table
from schemas.settlement_results import FinalPrice, Imbalances, Remainders, ReserveMonth, UnitEnergy


class UnitTransactions(Struct):
    participant: str
    unit: str
    transactions: list[ConfirmedTransaction]
    band: ConfirmedBand | None = None


class TransactionsToConfirm(Internal, kw_only=True):
    """An interval's transactions. Of two for one interval, that with the higher `seq` stands."""

    interval: datetime
    seq: int
    units: list[UnitTransactions]
    as_of: datetime | None = None  # the time mark of the message that made them so


class AmountsOwed(Internal, kw_only=True):
    """What each party owes the TSO, net. Of two from one source, that with the higher `seq` stands."""

    source: str  # an interval, a day, `invoices` or `earlier months`
    seq: int
    owed: dict[str, Money]
    unread: dict[str, int] = {}  # how many readings each amount lacks


class SettleDay(Task, kw_only=True):
    """Settles one day of a run."""

    published = ("schedules",)

    run: int
    basis: Basis
    day: date
    up_to: datetime


class PartyDay(Struct, kw_only=True, omit_defaults=True):
    """A party's totals."""

    kind: NoteKind
    party: str
    receivable: Money
    payable: Money
    penalty: Money
    missing_readings: int
    imbalances: Imbalances
    shares: bool  # whether it takes part in the redistribution
    energy: list[UnitEnergy]
    reserves: list[ReserveMonth] = []


class PackedLines(Struct):
    party: str | None
    table: Table
    part: int
    rows: bytes  # a JSON array, compressed with zlib


class DaySettled(Internal, kw_only=True):
    """The answer to `SettleDay`."""

    run: int
    day: date
    inputs_digest: str
    readings: int
    prices: list[FinalPrice]
    unclosed_intervals: int
    brp_receivable: Money
    brp_payable: Money
    parties: list[PartyDay]
    lines: list[PackedLines]
    missing_counts: dict[Lack, int]
    first_gaps: list[Gap]
    more_gaps: bool
    remainders: Remainders | None = None
