"""What the day-ahead market publishes. Its days run on CET, and a price is in lei unless its name says EUR."""

from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias

from msgspec import UNSET, Struct, UnsetType

from schemas.calendar import CET
from schemas.dayahead import Side
from schemas.message import Output
from schemas.quantities import Energy, Money, Power, Price

ResultStatus: TypeAlias = Literal["final", "second_auction"]
# Art. 12 and 94; Art. 192¹ (a), (b) and (c); no price at all; Art. 192.
PriceRule: TypeAlias = Literal["auction", "no_demand", "no_supply", "no_intersection", "no_orders", "earlier_day"]
Phase: TypeAlias = Literal["open", "clearing", "second_auction", "decoupled", "final"]
# Art. 84 (a), (b) and (c); or the search ended within its limits, but could not rule out a better result.
Stop: TypeAlias = Literal["optimum", "time_limit", "node_limit", "unproven"]


class PeriodOutput(Output, kw_only=True):
    """A value of one trading period."""

    day_zone = CET
    at_field = "start"

    start: datetime


class TradingDayOutput(Output, kw_only=True):
    """A value of one delivery day."""

    day_zone = CET
    at_field = "day"

    day: date


class DayaheadResult(PeriodOutput, kw_only=True):
    """A zone's price and volumes in one period."""

    topic: ClassVar[str] = "dayahead-results"
    audience = "public"
    key_fields = "zone", "start"

    zone: str
    minutes: int
    status: ResultStatus
    price_eur: Price | None
    price: Price | None
    rule: PriceRule
    bought_mw: Power
    sold_mw: Power
    net_position_mw: Power  # export positive


class DayaheadTrade(TradingDayOutput, kw_only=True):
    """The confirmation of an order or block that took part in the final auction, executed or not (Art. 146)."""

    topic: ClassVar[str] = "dayahead-trades"
    owner_field = "participant"

    id: str
    participant: str
    zone: str
    kind: Literal["order", "block"]
    side: Side
    mw: dict[datetime, Power]
    prices: dict[datetime, Price | None]
    mwh: Energy
    amount: Money  # received positive
    # Of an order longer than a period: more of it could not be priced without a loss, or traded in whole kW.
    cut_back: bool | UnsetType = UNSET

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.id}"


class LongerCurves(Struct):
    """The curves of the half hour or hour that holds a period. They meet the mean of its periods' prices."""

    minutes: int
    supply: list[tuple[Price, Power]]
    demand: list[tuple[Price, Power]]
    sold_mw: Power
    bought_mw: Power
    mean_price_eur: Price | None


class DayaheadCurves(PeriodOutput, kw_only=True):
    """A zone's anonymous curves (Art. 121-122 and 174): each point is a price in EUR and the MW up to it."""

    topic: ClassVar[str] = "dayahead-curves"
    audience = "public"
    key_fields = "zone", "start"

    zone: str
    supply: list[tuple[Price, Power]]
    demand: list[tuple[Price, Power]]
    blocks_sold_mw: Power
    blocks_bought_mw: Power
    longer: list[LongerCurves] | UnsetType = UNSET  # the orders that last longer than the period, if any


class DayaheadFlow(PeriodOutput, kw_only=True):
    """What the shipping agent carries in one direction, what it pays and gets for it, and the rent (Art. 138-150)."""

    topic: ClassVar[str] = "dayahead-flows"
    audience = "public"
    key_fields = "from_zone", "to_zone", "start"

    from_zone: str
    to_zone: str
    capacity_mw: Power
    mw: Power
    bought_eur: Money
    sold_eur: Money
    congestion_rent_eur: Money


class NoteLine(Struct, gc=False):
    """What one order or block traded in one period."""

    start: datetime
    side: Side
    mw: Power
    price: Price
    amount: Money  # received positive
    order: str | None  # null for the shipping agent


class DayaheadNote(TradingDayOutput, kw_only=True):
    """A party's daily settlement note in one zone (Art. 162-164)."""

    topic: ClassVar[str] = "dayahead-notes"
    key_fields = "day", "zone", "participant"
    owner_field = "participant"

    zone: str
    participant: str | None  # null for the shipping agent
    lines: list[NoteLine]
    bought_mwh: Energy
    sold_mwh: Energy
    receivable: Money
    payable: Money
    tariff: Money
    net: Money  # receivable less payable and tariff


class ZoneIndex(Struct):
    """A zone's day in brief. The base index is the mean of the prices published for it."""

    base_eur: Price | None
    base: Price | None
    traded_mwh: Energy


class Breach(Struct):
    """A price at or beyond a threshold."""

    zone: str
    start: datetime
    threshold: Literal["min", "max"]


class SearchReport(Struct):
    """How good a result is. No valid result has more welfare than `welfare_eur` plus `gap_eur`."""

    welfare_eur: Money
    gap_eur: Money
    nodes: int
    stopped_by: Stop


class DayaheadAuction(TradingDayOutput, kw_only=True):
    """Where a day's auction stands, and the terms on which it runs."""

    topic: ClassVar[str] = "dayahead-auctions"
    audience = "public"
    key_fields = ("day",)

    phase: Phase
    closes_at: datetime
    minutes: int
    ron_per_eur: Decimal
    min_price: Price  # the price scale in lei (Art. 47)
    max_price: Price
    coupled: bool
    notice: str | None  # why the day left its normal course
    breaches: list[Breach]
    search: SearchReport | None
    indices: dict[str, ZoneIndex]


class ShadowResult(PeriodOutput, kw_only=True):
    """The explicit auction of a decoupled border in one period (Art. 181-189)."""

    topic: ClassVar[str] = "shadow-results"
    audience = "public"
    key_fields = "from_zone", "to_zone", "start"

    from_zone: str
    to_zone: str
    offered_mw: Power
    requested_mw: Power
    awarded_mw: Power
    price_eur: Price


class ShadowRight(PeriodOutput, kw_only=True):
    """What a bidder won in a shadow auction. It pays whether or not it uses the right (Art. 185 and 188)."""

    topic: ClassVar[str] = "shadow-rights"
    key_fields = "from_zone", "to_zone", "start", "participant"
    owner_field = "participant"

    from_zone: str
    to_zone: str
    participant: str
    mw: Power
    payable_eur: Money
