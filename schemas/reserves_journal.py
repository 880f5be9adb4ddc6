"""What the tenders and the balancing books tell an interval's accounts about its reserves."""

from datetime import datetime

from msgspec import Struct

from schemas.codes import Direction, ReserveProduct
from schemas.message import Internal
from schemas.quantities import Power
from schemas.reserves import ReserveDirection, ReservePrice


class Tendered(Internal, kw_only=True):
    """A tender calls for that reserve in this interval, so its balancing book must say what is offered of it."""

    product: ReserveProduct


class OnEarlierDay(Internal):
    """A bid or a cancellation bears on this day too, so an export of the day's messages needs it."""


class Won(Struct, frozen=True, gc=False):
    participant: str
    price: ReservePrice
    mw: Power


class TenderCleared(Internal, kw_only=True):
    """What one tender bought for one interval, cheapest first."""

    called_at: datetime
    as_of: datetime
    tender: str
    product: ReserveProduct
    direction: ReserveDirection
    required_mw: Power
    won: list[Won]


class UnitReady(Struct, kw_only=True, omit_defaults=True, gc=False):
    """What a unit has at the TSO's disposal in one direction."""

    participant: str
    unit: str
    direction: Direction
    kw: dict[ReserveProduct, int]
    # Where the products draw on the same power: the one offer behind all but FCR, and the room behind all.
    offered_kw: int | None = None
    room_kw: int | None = None


class ReservesReady(Internal, kw_only=True):
    """The least that has stood since each product's gate. The highest `seq` stands."""

    as_of: datetime
    seq: int
    products: list[ReserveProduct]  # those tendered whose gates have closed
    units: list[UnitReady]
