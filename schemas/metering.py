"""Meter readings and their totals."""

from datetime import datetime
from typing import ClassVar

from msgspec import Struct

from schemas.balancing_results import IntervalOutput
from schemas.calendar import stamp
from schemas.codes import Code
from schemas.message import Input, Internal
from schemas.quantities import Energy, Money, Price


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
    elsewhere: bool = False  # published by another operator; it counts if no auction here gave a price


class ParticipantInterval(IntervalOutput, kw_only=True):
    """A value about one participant in one interval."""

    owner_field = "participant"

    participant: str

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.participant}"


class MeterTotal(ParticipantInterval, kw_only=True):
    """A participant's metered energy in an interval, approved readings preferred."""

    topic: ClassVar[str] = "meter-totals"

    brp_mwh: Energy | None  # of the points that it answers for as a BRP; null if none was read
    points: int  # how many of those were read
    units_mwh: dict[str, Energy]  # of each unit that it operates


class IndicativeImbalance(ParticipantInterval, kw_only=True):
    """A BRP's imbalance on the readings so far (surplus positive), valued at the estimated price."""

    topic: ClassVar[str] = "indicative-imbalances"

    measured_mwh: Energy
    contractual_mwh: Energy
    imbalance_mwh: Energy
    price: Price | None
    amount: Money | None  # received positive
    missing_readings: int


class UnitDelivery(Struct, gc=False):
    """A unit's orders beside its meter, in net injection. What rests on the meter is null until it is read."""

    unit: str
    notified_mwh: Energy
    afrr_mwh: Energy
    ordered_mwh: Energy  # tertiary, up less down
    measured_mwh: Energy | None
    delivered_mwh: Energy | None
    undelivered_mwh: Energy | None


class Deliveries(ParticipantInterval, kw_only=True):
    """How a provider's activated units delivered, on the readings so far."""

    topic: ClassVar[str] = "deliveries"

    units: list[UnitDelivery]
