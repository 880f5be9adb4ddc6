"""Meter readings and their totals."""

from datetime import datetime
from typing import ClassVar

from schemas.balancing_results import IntervalOutput
from schemas.calendar import stamp
from schemas.codes import Code
from schemas.message import Input, Internal
from schemas.quantities import Energy, Price


class MeterReading(Input, kw_only=True):
    """A point's net injection in each interval from `start`. A later reading corrects an earlier one."""

    topic: ClassVar[str] = "meter-readings"

    point: Code
    start: datetime
    mwh: list[Energy]
    approved: bool = False


class ReadingBatch(Internal, kw_only=True):
    """One interval's readings from a run of records, as parallel lists in the order they were written."""

    approved: bool
    points: list[str]
    mwh: list[Energy]
    marks_ms: list[int]


class ExchangePrice(Internal, kw_only=True):
    """The interval's final day-ahead price in the Romanian zone, at which trial energy is paid."""

    as_of: datetime
    price: Price


class MeterTotal(IntervalOutput, kw_only=True):
    """A participant's metered energy in an interval, approved readings preferred."""

    topic: ClassVar[str] = "meter-totals"

    participant: str
    brp_mwh: Energy | None  # of the points that it answers for as a BRP; null if none was read
    points: int  # how many of those were read
    units_mwh: dict[str, Energy]  # of each unit that it operates

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.participant}"

    @property
    def owner(self) -> str:
        return self.participant
