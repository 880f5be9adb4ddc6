"""What the balancing market publishes about an interval."""

from datetime import datetime
from typing import ClassVar, Literal, Self, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from schemas.calendar import stamp
from schemas.codes import Direction, Product
from schemas.message import Internal, Output
from schemas.quantities import Energy, Money, Power, Price, from_kw

Purpose: TypeAlias = Literal["balancing", "replacement", "congestion", "compensation", "virtual"]
PriceRule: TypeAlias = Literal["up_only", "down_only", "deficit", "surplus", "no_activation", "no_offers"]


class IntervalOutput(Output, kw_only=True):
    """A value about one interval."""

    at_field = "interval"

    interval: datetime

    @property
    def key(self) -> str:
        return stamp(self.interval)


class Step(Struct, gc=False):
    """One pair of a merit order."""

    unit: str
    price: Price
    mw: Power


class MeritOrder(IntervalOutput, kw_only=True):
    """What is still available, best first. For aFRR: all equivalent pairs, priced at up less down."""

    topic: ClassVar[str] = "merit-orders"
    bulky = True

    product: Product
    direction: Direction | Literal["both"]
    steps: list[Step]

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.product}/{self.direction}"


class Transaction(IntervalOutput, kw_only=True):
    """A committed transaction: one for each accepted pair, and for aFRR one for each unit and direction."""

    topic: ClassVar[str] = "transactions"
    stands_by_field = True
    owner_field = "participant"

    id: str
    dispatch_id: str | None
    participant: str
    unit: str
    product: Product
    direction: Direction
    purpose: Purpose
    status: Literal["committed", "cancelled"]
    mw: Power  # for aFRR, the mean over the interval
    mwh: Energy
    offer_price: Price | None
    price: Price | None
    start: datetime  # delivery runs from here to the interval's end
    accepted_at: datetime | None = None
    offer_registration: int | None = None
    revoked_mw: Power | None = None

    @property
    def key(self) -> str:
        return self.id

    def withdrawn(self) -> Self:
        return replace(self, status="cancelled", mw=from_kw(0), mwh=from_kw(0))


class MarginalPrice(IntervalOutput, kw_only=True):
    """A product's worst accepted price in one direction, and its balancing and replacement energy."""

    topic: ClassVar[str] = "marginal-prices"
    audience = "public"
    stands_by_field = True

    product: Product
    direction: Direction
    price: Price | None
    mwh: Energy

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.product}/{self.direction}"

    def withdrawn(self) -> Self:
        return replace(self, price=None, mwh=from_kw(0))


class Component(Struct):
    """One product's weight in an imbalance price."""

    product: Product
    direction: Direction
    price: Price | None
    mwh: Energy


class ImbalanceTerms(Struct):
    """The terms of the system imbalance. One not yet received is null, and counts as 0."""

    net_committed_mwh: Energy
    unintended_mwh: Energy | None
    netting_mwh: Energy | None
    frequency_mwh: Energy | None
    tso_mwh: Energy | None


class ImbalancePrice(IntervalOutput, kw_only=True):
    """The estimated system imbalance (surplus positive) and imbalance price, with what made them."""

    topic: ClassVar[str] = "imbalance-prices"
    audience = "public"
    stands_by_field = True

    status: Literal["running", "estimated"]
    system_imbalance_mwh: Energy
    price: Price | None
    rule: PriceRule
    article: str
    missing: list[str]
    terms: ImbalanceTerms
    components: list[Component]
    # Given only when no energy was activated, and so the offers set the price.
    lowest_up_price: Price | None = None
    highest_down_price: Price | None = None


class Cover(Struct):
    """A required reserve beside what there is. For aFRR both are the whole band."""

    required_mw: Power | None
    available_mw: Power
    covered: bool


class ReserveCover(IntervalOutput, kw_only=True):
    """Whether the offers cover the required reserves. Until the gate closes it is provisional."""

    topic: ClassVar[str] = "reserve-cover"
    bulky = True
    audience = "operator"

    gate_closes: datetime
    gate_closed: bool
    afrr: Cover
    mfrr_up: Cover
    mfrr_down: Cover


class Setpoint(Struct):
    """The power that holds from a moment on."""

    start: datetime
    mw: Power


class DispatchOrder(IntervalOutput, kw_only=True):
    """What a unit must do in an interval: follow `setpoints`, and the regulator within its band around them."""

    topic: ClassVar[str] = "dispatch-orders"
    owner_field = "participant"

    participant: str
    unit: str
    notified_mw: Power
    afrr_band_mw: Power
    setpoints: list[Setpoint]

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.unit}"

    def withdrawn(self) -> Self:
        return replace(self, afrr_band_mw=from_kw(0), setpoints=[Setpoint(self.interval, self.notified_mw)])


class Regulation(IntervalOutput, kw_only=True):
    """The regulator's total signal against the selected band."""

    topic: ClassVar[str] = "regulation"
    audience = "operator"

    half_band_mw: Power
    latest: Setpoint
    trace_mw: list[Power | None]  # the last total of each half-minute


class SelectedBand(Struct):
    """A unit's aFRR band as it was last selected, whether or not the regulator called on it."""

    participant: str
    unit: str
    mw: Power
    accepted_at: datetime


class IntervalSummary(Internal, kw_only=True):
    """An ended interval's balancing, as its accounts need it. A later one replaces it."""

    interval: datetime
    as_of: datetime  # the time mark of the last entry that changed it
    notified_mw: dict[str, Power]
    transactions: list[Transaction]
    estimate: ImbalancePrice
    exchange_cost: Money | None
    bands: list[SelectedBand] = []
    # By unit and direction, the id and registration number of each offer that was drawn on.
    offers: dict[str, dict[Direction, tuple[str, int]]] = {}
