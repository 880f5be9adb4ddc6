"""What is sent under the balancing terms of 2024 (Order 127/2021, annex 1), and what their books tell each other."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, TypeAlias

from msgspec import Meta, Struct, field

from schemas.balancing import Dispatch, Series
from schemas.codes import Code, Direction, Id, Product, Tertiary
from schemas.message import Input, Internal
from schemas.quantities import Power, Price

# As long as an mRID of IEC 62325-451-7.
BidCode: TypeAlias = Annotated[str, Meta(pattern=r"^[^\x00-\x1f]{1,60}$(?!\n)")]
ConditionCode: TypeAlias = Literal["A55", "A56", "A57", "A58", "A59", "A60", "A67", "A68", "A69", "A70", "A71", "A72"]


class Condition(Struct, gc=False):
    """Ties a bid to what became of the unit's bid of that code and product, `back` intervals earlier."""

    bid: BidCode
    back: int
    condition: ConditionCode


class Bid(Struct, kw_only=True, omit_defaults=True, gc=False):
    """Whole MW at one price. With `min_mw` equal to `mw` it is indivisible."""

    code: BidCode
    direction: Direction
    price: Price
    mw: Power
    min_mw: Power = Decimal(0)
    direct: bool = False  # whether mFRR may also be activated directly
    exclusive: BidCode | None = None  # the name of a group of which at most one bid is taken
    multipart: BidCode | None = None  # the name of a bid whose parts go in order of price
    link: BidCode | None = None  # its technical link; by default its code
    conditions: list[Condition] = []


class EnergyBids(Series, kw_only=True):
    """A unit's whole set of bids for one product. It replaces the earlier set; an empty one withdraws it."""

    topic: ClassVar[str] = "offers"
    party_field = "participant"

    id: Id
    participant: Code
    unit: Code
    product: Product
    intervals: int = 1
    bids: list[Bid]
    # With either of these it is only a part of the set, and leaves the bids that came under other names.
    part: Id | None = None
    withdrawn: list[BidCode] = []  # bids to take out, whichever part they came under


class Demand(Dispatch, kw_only=True):
    """The TSO's need of RR or scheduled mFRR. It replaces the earlier one, and 0 MW withdraws that."""

    product: Tertiary
    direction: Direction
    mw: Power
    overshoot: bool = False  # whether to take a last bid whose minimum is more than is needed
    price_limit: Price | None = None  # the worst price to take


class BidFilter(Dispatch, kw_only=True):
    """Marks a unit's bids in one direction unavailable, because the network could not carry them."""

    unit: Code
    direction: Direction
    product: Product | None = None  # by default, all
    keep_mw: Power = Decimal(0)  # how much of each product's best bids stays available
    lifted: bool = False  # takes the mark off again


class AfrrDemand(Input, kw_only=True):
    """The aFRR that the central regulator needs for one cycle, up positive."""

    topic: ClassVar[str] = "regulator-signals"

    from_: datetime = field(name="from")
    seconds: Decimal = Decimal(4)
    mw: Power


class AfrrDemandPart(Internal, kw_only=True):
    """An aFRR demand, for an interval after the one in which it starts."""

    from_: datetime = field(name="from")
    seconds: Decimal
    mw: Power


class Dispatched(Internal, kw_only=True):
    """An interval has been sent a dispatch message, so the next two must hear from it before they select."""

    interval: datetime


class ActivatedBid(Struct, frozen=True, omit_defaults=True, gc=False):
    """A bid of which something was taken. `codes` are its own and its group's."""

    unit: str
    product: Tertiary
    codes: tuple[str, ...]
    direct: bool = False
    links: tuple[str, ...] = ()  # those that a direct activation blocks


class RunningOn(Struct, frozen=True, kw_only=True):
    """A direct activation of one bid, as the next interval gets it."""

    dispatch_id: str
    accepted_at: datetime
    for_congestion: bool
    participant: str
    unit: str
    bid: str
    direction: Direction
    mw: Power
    price: Price
    offer_id: str
    offer_registration: int


class Activations(Internal, kw_only=True):
    """All that an interval has activated so far, for the next two. The highest `number` stands."""

    interval: datetime
    number: int
    complete: list[Tertiary]  # the products of which it will activate no more
    bids: list[ActivatedBid] = []
    running_on: list[RunningOn] = []
