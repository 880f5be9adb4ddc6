"""What the balancing market publishes about an interval."""

from datetime import datetime
from decimal import Decimal
from typing import ClassVar, Literal, Self, TypeAlias

from msgspec import UNSET, Struct, UnsetType, field
from msgspec.structs import replace

from schemas.calendar import stamp
from schemas.codes import BalancingTerms, Direction, Product, Tertiary, Traded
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


class Step(Struct, omit_defaults=True, gc=False):
    """One pair of a merit order. What is left of a bid has its code, and whichever of the further fields apply."""

    unit: str
    price: Price
    mw: Power
    bid: str | None = None
    min_mw: Power | None = None
    direct: bool = False
    exclusive: str | None = None
    multipart: str | None = None


class MeritOrder(IntervalOutput, kw_only=True):
    """What is still available, best first. For 2020's aFRR band: all equivalent pairs, priced at up less down."""

    topic: ClassVar[str] = "merit-orders"
    bulky = True

    product: Product
    direction: Direction | Literal["both"]
    steps: list[Step]

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.product}/{self.direction}"


class Transaction(IntervalOutput, kw_only=True):
    """A committed transaction: one for each accepted pair or bid, and for aFRR one for each unit and direction."""

    topic: ClassVar[str] = "transactions"
    stands_by_field = True
    owner_field = "participant"

    id: str
    dispatch_id: str | None
    participant: str
    unit: str
    product: Traded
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
    bid: str | UnsetType = UNSET  # its code, for RR and mFRR under the terms of 2024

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

    product: Traded
    direction: Direction
    price: Price | None
    mwh: Energy
    terms: Literal["2024"] | UnsetType = UNSET  # whose products are the standard ones

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.product}/{self.direction}"

    def withdrawn(self) -> Self:
        return replace(self, price=None, mwh=from_kw(0))


class Component(Struct):
    """One product's weight in an imbalance price."""

    product: Traded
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


class AfrrCycle(IntervalOutput, kw_only=True):
    """One cycle of aFRR under the terms of 2024, up positive. One that runs on into the next interval is two."""

    topic: ClassVar[str] = "afrr-cycles"
    audience = "public"

    from_: datetime = field(name="from")
    seconds: Decimal
    source: Literal["demand", "setpoints"]
    requested_mw: Power
    covered_mw: Power  # by bids
    price: Price | None  # of the direction in which it asks for more; null if it reaches no bid
    # Setpoints can go both ways at once.
    up_price: Price | None
    down_price: Price | None

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.from_:%M:%S.%f}"


class DemandStatus(IntervalOutput, kw_only=True):
    """The TSO's latest demand for one product and direction, and what it got."""

    topic: ClassVar[str] = "demands"
    audience = "operator"

    id: str
    product: Tertiary
    direction: Direction
    mw: Power
    overshoot: bool
    price_limit: Price | None
    status: Literal["waiting", "withdrawn", "cleared"]
    closes_at: datetime  # until then it can be replaced
    clears_at: datetime
    taken_mw: Power | None = None
    price: Price | None = None

    @property
    def key(self) -> str:
        return f"{stamp(self.interval)}/{self.product}/{self.direction}"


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
    terms: BalancingTerms = "2020"  # those that it ran under, whatever is registered later
    bid_sets: dict[int, str] = {}  # by registration number, the id of each set of bids that was drawn on
    afrr_sets: dict[str, int] = {}  # by unit, the registration number of its aFRR bids
