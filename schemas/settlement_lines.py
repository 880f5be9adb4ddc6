"""The lines behind the notes. They are published as arrays, since a month has most of a million."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias

from msgspec import Raw, Struct

from schemas.balancing_results import Purpose
from schemas.codes import Direction, ReserveProduct, Traded
from schemas.message import Output
from schemas.quantities import Energy, Money, Power, Price
from schemas.reserves import ReserveDirection, ReservePrice

Table: TypeAlias = Literal["imbalances", "transactions", "deliveries", "missing", "reserves", "fcr"]
Lack: TypeAlias = Literal[
    "reading",
    "approved_reading",
    "unknown_point",
    "unit_without_point",
    "exchange_term",
    "dayahead_price",
    "transaction_price",
    "corrected_transaction",
    "interval_not_ended",
    "reserve_check",
]


class Line(Struct, array_like=True, gc=False):
    """Money is received positive."""


class ImbalanceLine(Line):
    """A BRP's interval. The imbalance is the measured energy less the four that follow it."""

    interval: datetime
    measured_mwh: Energy
    trades_mwh: Energy
    cross_border_mwh: Energy
    committed_mwh: Energy
    trial_mwh: Energy
    imbalance_mwh: Energy
    system_imbalance_mwh: Energy
    deficit_price: Price | None
    surplus_price: Price | None
    amount: Money
    trial_price: Price | None
    trial_amount: Money


class TransactionLine(Line):
    """A committed transaction, and the final one that the meter made of it."""

    interval: datetime
    transaction: str
    unit: str
    product: Traded
    direction: Direction
    purpose: Purpose
    committed_mwh: Energy
    delivered_mwh: Energy
    price: Price | None
    amount: Money


class DeliveryLine(Line):
    """A unit's tertiary orders in an interval, in net injection, and the penalty for what it left undelivered."""

    interval: datetime
    unit: str
    notified_mwh: Energy
    measured_mwh: Energy
    afrr_mwh: Energy
    ordered_mwh: Energy
    delivered_mwh: Energy
    outside_market_mwh: Energy  # the undelivered part that was ordered with compensation, and bears no penalty
    imbalance_price: Price | None
    worst_offer_price: Price | None
    penalty_factor: Price
    penalty: Money

    @property
    def undelivered_mwh(self) -> Energy:
        """What bears the penalty."""
        return abs(self.ordered_mwh - self.delivered_mwh) - self.outside_market_mwh


class ReserveLine(Line):
    """An awarded pair. It is paid for the share of the provider's award that was provided, and fined for the rest."""

    interval: datetime
    product: ReserveProduct
    direction: ReserveDirection
    tender: str
    mw: Power
    reserve_price: ReservePrice
    awarded_mw: Power  # to the provider, in all pairs and tenders
    provided_mw: Power  # of that
    paid: Money
    fine_factor: Decimal
    fine: Money


class FcrLine(Line):
    """A unit's FCR energy. Up less down is part of its BRP's `committed_mwh`."""

    interval: datetime
    unit: str
    up_mwh: Energy
    down_mwh: Energy


class Gap(Line):
    """Something that a run lacked, in each interval from `start` up to `end`."""

    lack: Lack
    subject: str
    start: datetime
    end: datetime


def merged(gaps: Iterable[Gap]) -> list[Gap]:
    """The same gaps in order, with those that touch or overlap joined into one."""
    joined: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: (gap.lack, gap.subject, gap.start)):
        if joined and (joined[-1].lack, joined[-1].subject) == (gap.lack, gap.subject) and joined[-1].end >= gap.start:
            joined[-1].end = max(joined[-1].end, gap.end)
        else:
            joined.append(Gap(gap.lack, gap.subject, gap.start, gap.end))
    return joined


LINE_TYPES: dict[Table, type[Line]] = {
    "imbalances": ImbalanceLine,
    "transactions": TransactionLine,
    "deliveries": DeliveryLine,
    "missing": Gap,
    "reserves": ReserveLine,
    "fcr": FcrLine,
}


class DayLines(Output, kw_only=True):
    """One party's rows of one table, for one day of one run."""

    at_field = "day"
    owner_field = "party"

    month: str
    run: int
    party: str | None
    table: Table
    day: date
    part: int  # from 1; a long day takes several
    columns: list[str]
    rows: Raw

    @property
    def key(self) -> str:
        return f"{self.month}/{self.run}/{self.table}/{self.party or ''}/{self.day}/{self.part:03}"


class SettlementLines(DayLines, kw_only=True):
    """A day's imbalances, FCR energy, deliveries, reserves or gaps behind a note. A gap may have a null `party`."""

    topic: ClassVar[str] = "settlement-lines"


class FinalTransactions(DayLines, kw_only=True):
    """A day's final transactions of one provider. Unlike other lines, they become public (Order 61/2020, Art. 167)."""

    topic: ClassVar[str] = "final-transactions"


def published_as(table: Table) -> type[DayLines]:
    return FinalTransactions if table == "transactions" else SettlementLines
