"""The auctions of balancing capacity and of FCR (Order 127/2021, annex 1): what is sent, and what is published."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from msgspec import Meta, Struct
from msgspec.structs import replace

from schemas.codes import Code, Direction, Id, ReserveProduct
from schemas.message import Input, Output
from schemas.quantities import NO_MONEY, Energy, Money, Power, from_kw

ReservePrice: TypeAlias = Annotated[Decimal, Meta(extra={"unit": "lei/MW/h"})]
# FCR is one band, the same up and down.
ReserveDirection: TypeAlias = Literal[Direction, "both"]
TenderStatus: TypeAlias = Literal["open", "closed", "cancelled"]


class ReserveTender(Input, kw_only=True):
    """The TSO calls for `mw` of one reserve in each interval from `start`. FCR has the direction `both`."""

    topic: ClassVar[str] = "reserve-auctions"
    interval_field = "start"

    id: Id
    product: ReserveProduct
    direction: ReserveDirection
    start: datetime
    mw: list[Power]
    closes: datetime


class ReserveTenderCancellation(Input, kw_only=True):
    """Withdraws a tender that has not closed, with all its bids."""

    topic: ClassVar[str] = "reserve-auctions"

    id: Id
    tender: Id


class ReservePair(Struct, kw_only=True, omit_defaults=True, gc=False):
    """Power held ready at a price in lei per MW and hour, in each of `intervals` from `start`."""

    start: datetime
    intervals: int = 1
    price: ReservePrice
    mw: Power
    indivisible: bool = False


class ReserveBid(Input, kw_only=True):
    """All that a participant bids in one tender. It replaces its earlier bid; an empty list withdraws that."""

    topic: ClassVar[str] = "reserve-auctions"
    party_field = "participant"

    id: Id
    participant: Code
    tender: Id
    bids: list[ReservePair]


class FcrEnergy(Input, kw_only=True):
    """The energy that a unit gave as FCR in each ended interval from `start`. A later one replaces it."""

    topic: ClassVar[str] = "settlement"
    interval_field = "start"

    id: Id
    unit: Code
    start: datetime
    up_mwh: list[Energy]
    down_mwh: list[Energy]
    responded: bool = True  # false if it did not answer the frequency as it is qualified to


class TenderNotice(Output, kw_only=True):
    """A tender, from the moment it is called. It takes bids while it is `open`."""

    topic: ClassVar[str] = "reserve-tenders"
    audience = "public"
    key_fields = ("id",)
    at_field = "start"

    id: str
    product: ReserveProduct
    direction: ReserveDirection
    start: datetime
    mw: list[Power]
    closes: datetime
    status: TenderStatus


class ReserveResult(Output, kw_only=True):
    """What all closed tenders bought of one reserve for an interval. Prices are those of the awarded bids."""

    topic: ClassVar[str] = "reserve-results"
    audience = "public"
    key_fields = "interval", "product", "direction"
    at_field = "interval"

    interval: datetime
    product: ReserveProduct
    direction: ReserveDirection
    required_mw: Power  # what a later tender asks for again, after a shortfall, counts once
    awarded_mw: Power
    lowest_price: ReservePrice | None
    mean_price: ReservePrice | None  # weighted by power
    highest_price: ReservePrice | None
    tenders: list[str]

    def withdrawn(self) -> Self:
        none = from_kw(0)
        return replace(
            self, required_mw=none, awarded_mw=none, lowest_price=None, mean_price=None, highest_price=None, tenders=[]
        )


class AwardedPair(Struct, frozen=True, gc=False):
    """What was taken of one pair, at its own price."""

    tender: str
    price: ReservePrice
    mw: Power


class ReserveAward(Output, kw_only=True):
    """A provider's contracted reserve in an interval. The last three figures are null until the energy gate."""

    topic: ClassVar[str] = "reserve-awards"
    key_fields = "interval", "product", "direction", "participant"
    at_field = "interval"
    owner_field = "participant"

    interval: datetime
    product: ReserveProduct
    direction: ReserveDirection
    participant: str
    pairs: list[AwardedPair]
    mw: Power
    amount: Money
    provided_mw: Power | None = None
    paid: Money | None = None
    fine: Money | None = None

    def withdrawn(self) -> Self:
        none = from_kw(0)
        return replace(self, pairs=[], mw=none, amount=NO_MONEY, provided_mw=none, paid=NO_MONEY, fine=NO_MONEY)
