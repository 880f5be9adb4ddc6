"""What participants, the TSOs and the market operator send to the day-ahead market (Order 82/2014)."""

from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias

from msgspec import field

from schemas.balancing import Pair
from schemas.codes import Code, Id, Text
from schemas.message import Input
from schemas.quantities import Money, Power, Price
from schemas.register import Registration

Side: TypeAlias = Literal["buy", "sell"]
Currency: TypeAlias = Literal["RON", "EUR"]

HOME_ZONE = "RO"


class OrderBookChange(Input, kw_only=True):
    """A participant's word to the order book."""

    topic: ClassVar[str] = "dayahead-orders"
    party_field = "participant"

    id: Id
    participant: Code


class DayaheadOrder(OrderBookChange, kw_only=True):
    """A step curve for 15, 30 or 60 minutes. It replaces the sender's for that zone, side, start and length."""

    zone: Code = HOME_ZONE
    currency: Currency = "RON"
    side: Side
    start: datetime
    minutes: int | None = None  # by default the market's period; a longer order executes the same MW in all its periods
    pairs: list[Pair]


class DayaheadBlock(OrderBookChange, kw_only=True):
    """One price for a profile over several periods, executed in one ratio, of at least `min_ratio`, or not at all."""

    zone: Code = HOME_ZONE
    currency: Currency = "RON"
    side: Side
    price: Price
    mw: dict[datetime, Power]
    min_ratio: Decimal = Decimal(1)
    parent: Id | None = None  # a block whose executed ratio this one's does not pass
    replaces: Id | None = None  # a block whose place, and children, this one takes
    exclusive_group: Id | None = None  # the ratios of the sender's blocks in one group add up to at most 1


class DayaheadCancellation(OrderBookChange, kw_only=True):
    """Withdraws an order, or a block with all that depends on it."""

    day: date
    order: Id


class DayaheadCapacity(Input, kw_only=True):
    """The capacity that the coupling may use in one direction, in each period from `start`."""

    topic: ClassVar[str] = "capacity"

    from_zone: Code
    to_zone: Code
    start: datetime
    mw: list[Power]


class ShadowBid(Input, kw_only=True):
    """EUR/MWh for a coupled border's capacity in one period, should the day be decoupled. No pairs withdraws it."""

    topic: ClassVar[str] = "capacity-bids"
    party_field = "participant"

    id: Id
    participant: Code
    from_zone: Code
    to_zone: Code
    start: datetime
    pairs: list[Pair]


class Incident(Input, kw_only=True):
    """The market operator's word that a day cannot take its normal course."""

    topic: ClassVar[str] = "dispatch"

    id: Id
    day: date
    reason: Text


class DayaheadDecoupling(Incident, kw_only=True):
    """The zones clear apart, and their capacity goes to the shadow auction (Art. 178-191)."""


class DayaheadOutage(Incident, kw_only=True):
    """The market cannot close at all, so an earlier day's prices are declared (Art. 192)."""


class DayaheadSuspension(Registration, kw_only=True):
    """Bars a participant's orders for the delivery days `from` to `until`. From its day on, it replaces any other."""

    subject_field = "participant"

    participant: Code
    from_: date = field(name="from")
    until: date | None = None
    lifted: bool = False
    reason: Text | None = None


class DayaheadLimits(Registration, kw_only=True):
    """A participant's trading limits (Art. 70-72). They replace all its earlier ones."""

    subject_field = "participant"

    participant: Code
    buy_mw: Power | None = None  # in any one period
    sell_mw: Power | None = None
    guarantee: Money | None = None  # for all open delivery days together; without it, the participant's own `guarantee`


class DayaheadRules(Registration, kw_only=True):
    """Day-ahead parameters, beyond those of `rules`, that change from a delivery day on."""

    subject_field = "from_"

    from_: date = field(name="from")
    gate_minutes: int | None = None  # after midnight CET on the trading day
    max_pairs: int | None = None
    max_blocks: int | None = None
    max_linked_blocks: int | None = None
    second_auction_minutes: int | None = None
    decoupling_minutes: int | None = None
    solver_seconds: int | None = None
    solver_nodes: int | None = None
    tariff: Price | None = None
    second_auction: bool | None = None
