"""What the TSOs and the participants send to the daily cross-border capacity auctions. Money is in EUR."""

from datetime import date, datetime
from typing import ClassVar, Literal, TypeAlias

from msgspec import Struct

from schemas.codes import Code, Id, Month, Text
from schemas.message import Input, Internal
from schemas.quantities import Money, Power, Price

# A border is named after Romania's neighbour on it.
Border: TypeAlias = Literal["RS", "BG"]
Cause: TypeAlias = Literal["emergency", "force_majeure"]

HOME = "RO"
BORDERS: tuple[Border, ...] = ("RS", "BG")


class OnBorder(Input, kw_only=True):
    """A message about one direction of a border."""

    topic: ClassVar[str] = "capacity"

    from_zone: Code
    to_zone: Code


class HourlyPower(OnBorder, kw_only=True):
    """One value for each consecutive hour from `start`."""

    start: datetime
    mw: list[Power]


class CapacityOffer(HourlyPower, kw_only=True):
    """The daily capacity to auction. It prevails over what the NTC gives."""


class CapacityNtc(HourlyPower, kw_only=True):
    """The net transfer capacity, from which the daily capacity is worked out."""


class LongTermNomination(HourlyPower, kw_only=True):
    """The matched schedule on a holder's yearly and monthly rights, as the TSO enters it."""

    holder: Code
    romanian_party: Code | None = None  # the holder, unless given


class CapacityCurtailment(HourlyPower, kw_only=True):
    """Cuts daily and long-term use pro rata, so that together they stay within `mw`."""

    id: Id
    cause: Cause
    reason: Text  # published


class CapacitySpread(OnBorder, kw_only=True):
    """The day-ahead price of `to_zone` less that of `from_zone`, by hour, where it was cleared elsewhere."""

    start: datetime
    spread_eur: list[Price]


class HourBid(Struct):
    """A price in EUR for each MW of one hour of the CET day. Hours count from 1, to 23, 24 or 25."""

    hour: int
    price: Price
    mw: Power


class CapacityBid(OnBorder, kw_only=True):
    """A bid file. It replaces its sender's last for that direction and day; an empty one withdraws it."""

    topic: ClassVar[str] = "capacity-bids"
    party_field = "participant"

    id: Id
    participant: Code
    day: date
    bids: list[HourBid]


class CapacityCancellation(OnBorder, kw_only=True):
    """Cancels the auction of one direction and day."""

    id: Id
    day: date
    reason: Text  # published


class CapacityContest(OnBorder, kw_only=True):
    """A participant contests an auction's results."""

    topic: ClassVar[str] = "capacity-bids"
    party_field = "participant"

    id: Id
    participant: Code
    day: date
    contact: Text  # name, e-mail address and telephone number
    reason: Text
    evidence: Text


class CapacityContestAnswer(OnBorder, kw_only=True):
    """The allocation office answers the contest that `contestant` sent under the id `contest`."""

    id: Id
    day: date
    contestant: Code
    contest: Id
    upheld: bool
    answer: Text


class CapacityNomination(HourlyPower, kw_only=True):
    """The Romanian party's schedule with one partner abroad, on the daily rights of one of the two."""

    topic: ClassVar[str] = "capacity-bids"
    party_field = "participant"

    id: Id
    participant: Code
    counterparty: Code
    holder: Code | None = None  # the participant, unless given


class NeighbourNomination(HourlyPower, kw_only=True):
    """The same schedule as the partner abroad gave it to the neighbouring TSO."""

    romanian_party: Code
    counterparty: Code
    holder: Code | None = None  # the Romanian party, unless given


class CapacityPayment(Input, kw_only=True):
    """Money received against a monthly invoice. A negative amount takes back a mistaken entry."""

    topic: ClassVar[str] = "capacity"

    id: Id
    border: Border
    month: Month
    payer: Code
    amount_eur: Money
    paid_on: date | None = None  # the day of the time mark, unless given


TsoSeries: TypeAlias = CapacityOffer | CapacityNtc | LongTermNomination | CapacityCurtailment | CapacitySpread


class FurtherDay(Internal):
    """The piece of a series that falls on a day after its first, which gets no ack of its own."""

    series: TsoSeries
