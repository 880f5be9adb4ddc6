"""What participants, the dispatcher and the central regulator send to the balancing market."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, ClassVar

from msgspec import Meta, Struct, field

from schemas.codes import CODE_PATTERN, Code, Direction, Id, Tertiary, first_non_code
from schemas.message import Input, Internal
from schemas.quantities import Energy, Money, Power, Price


class Series(Input, kw_only=True):
    """A message about consecutive intervals. A book receives it narrowed to its own one."""

    interval_field = "start"

    start: datetime


class UnitSeries(Series, kw_only=True):
    """A series that a unit's owner declares."""

    unit_field = "unit"

    unit: Code


class Availability(UnitSeries, kw_only=True):
    """The limits between which a unit can run, in each interval from `start`."""

    topic: ClassVar[str] = "availability"

    min_mw: list[Power]
    max_mw: list[Power]


class Notification(UnitSeries, kw_only=True):
    """A unit's planned net injection, in each interval from `start`."""

    topic: ClassVar[str] = "notifications"

    mw: list[Power]


class Pair(Struct, gc=False):
    """A price, and the further power offered at it."""

    price: Price
    mw: Power


class OfferChange(Series, kw_only=True):
    """A participant's word on one unit and direction."""

    topic: ClassVar[str] = "offers"
    party_field = "participant"

    id: Id
    participant: Code
    unit: Code
    direction: Direction
    intervals: int = 1


class Offer(OfferChange, kw_only=True):
    """Balancing energy offered at rising prices. It replaces the unit's earlier offer in that direction."""

    pairs: list[Pair]


class OfferCancellation(OfferChange, kw_only=True):
    """Withdraws the unit's offer in that direction."""


class Reserve(Series, kw_only=True):
    """The reserves that the TSO requires. Those left out stay as they were."""

    topic: ClassVar[str] = "dispatch"

    id: Id
    intervals: int = 1
    afrr_band_mw: Power | None = None
    mfrr_up_mw: Power | None = None
    mfrr_down_mw: Power | None = None


class Dispatch(Input, kw_only=True):
    """A dispatcher's decision about one interval."""

    topic: ClassVar[str] = "dispatch"
    interval_field = "interval"

    id: Id
    interval: datetime


class Activation(Dispatch, kw_only=True):
    """Takes power from a tertiary merit order, from `from` to the interval's end. Under 2024's terms: direct mFRR."""

    product: Tertiary
    direction: Direction
    mw: Power
    from_: datetime | None = field(default=None, name="from")
    overshoot: bool = False  # terms of 2024: whether to take a last bid whose minimum is more than is needed


class CounterActivation(Dispatch, kw_only=True):
    """Takes mFRR both ways where an up pair is cheaper than a down pair, up to `mw` if given."""

    mw: Power | None = None
    from_: datetime | None = field(default=None, name="from")


class Revocation(Dispatch, kw_only=True):
    """Ends `mw` of an activation, or all of it, for the rest of the interval."""

    activation: Id
    mw: Power | None = None
    from_: datetime | None = field(default=None, name="from")


class CongestionCancellation(Dispatch, kw_only=True):
    """Ends a unit's part in an activation because the network cannot carry it, and replaces it from then on."""

    activation: Id
    unit: Code
    from_: datetime | None = field(default=None, name="from")


class Redispatch(Dispatch, kw_only=True):
    """Moves one unit to relieve the network: at its offer, or outside the market at `compensation` lei/MWh."""

    unit: Code
    direction: Direction
    mw: Power
    compensation: Price | None = None
    from_: datetime | None = field(default=None, name="from")


class RegulatorSignal(Input, kw_only=True):
    """The central regulator's setpoints for one cycle, in MW away from each unit's notification."""

    topic: ClassVar[str] = "regulator-signals"

    from_: datetime = field(name="from")
    seconds: Decimal = Decimal(4)
    setpoints: Annotated[dict[str, Power], Meta(extra_json_schema={"propertyNames": {"pattern": CODE_PATTERN}})]

    def __post_init__(self) -> None:
        if (key := first_non_code(tuple(self.setpoints))) is not None:
            raise ValueError(f"setpoints: {key[:40]!r} is not a code of 1 to 35 letters, digits, -, _ or .")


class SignalPart(Internal, kw_only=True):
    """A regulator signal, for an interval after the one in which it starts."""

    from_: datetime = field(name="from")
    seconds: Decimal
    setpoints: dict[str, Power]


class Exchange(Input, kw_only=True):
    """An interval's exchanges with other systems, export positive. Terms left out stay as they were."""

    topic: ClassVar[str] = "exchanges"
    interval_field = "interval"

    interval: datetime
    unintended_mwh: Energy | None = None
    netting_mwh: Energy | None = None
    frequency_mwh: Energy | None = None
    tso_mwh: Energy | None = None
    cost: Money | None = None
    final: bool = False  # for settlement alone: the estimate stays as it was published
