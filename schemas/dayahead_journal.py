"""What a day-ahead book asks of its tasks, and their journaled answers."""

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct

from schemas import dayahead_results
from schemas.calendar import CET, MINUTE, day_span, steps
from schemas.dayahead import DayaheadBlock, DayaheadCapacity, DayaheadOrder
from schemas.journal import Memo, Task
from schemas.message import Internal
from schemas.quantities import Money, Power, Price, round2


class LaterCapacity(Internal):
    """The part of a capacity series that falls on a later day than its first."""

    series: DayaheadCapacity


class OrdersAtRisk(Memo, kw_only=True):
    """The most that a participant's standing orders for a day could cost, after its message with that number."""

    day: date
    through: int
    lei: Money


class AtRiskElsewhere(Internal, kw_only=True):
    """The same over its other open days. It comes just before the order that it bears on."""

    participant: str
    lei: Money


class AuctionTerms(Struct, frozen=True, kw_only=True):
    """The rules and the exchange rate of one delivery day. The defaults are those that `dayahead_rules` changes."""

    day: date
    minutes: int
    ron_per_eur: Decimal
    min_eur: Price
    max_eur: Price
    threshold_min_eur: Price
    threshold_max_eur: Price
    mw_decimals: int
    gate_minutes: int = 12 * 60
    max_pairs: int = 32  # Order 82/2014, Art. 49
    max_blocks: int = 1000  # Art. 61, for one participant and day
    max_linked_blocks: int = 1000
    second_auction_minutes: int = 10
    decoupling_minutes: int = 20  # Art. 190
    solver_seconds: int = 15  # Art. 84
    solver_nodes: int = 20_000
    tariff: Price = Decimal(0)  # Art. 163
    second_auction: bool = True  # Art. 96

    @property
    def periods(self) -> list[datetime]:
        return list(steps(*day_span(self.day, CET), self.minutes * MINUTE))

    @property
    def hours(self) -> Decimal:
        """The length of a period."""
        return Decimal(self.minutes) / 60

    def minutes_of(self, order: DayaheadOrder) -> int:
        return self.minutes if order.minutes is None else order.minutes

    def periods_in(self, order: DayaheadOrder) -> list[datetime]:
        return [order.start + minute * MINUTE for minute in range(0, self.minutes_of(order), self.minutes)]

    def scale(self, currency: str) -> tuple[Price, Price]:
        """The lowest and highest price that an order may name (Art. 45-46)."""
        if currency == "EUR":
            return self.min_eur, self.max_eur
        return round2(self.min_eur * self.ron_per_eur), round2(self.max_eur * self.ron_per_eur)


class Interconnection(Struct, gc=False):
    """The capacity of one direction in one period."""

    from_zone: str
    to_zone: str
    start: datetime
    mw: Power


class ClosedBook(Task, kw_only=True):
    """A day's standing orders at one closing of its book."""

    attempt: int
    terms: AuctionTerms
    zones: list[str]
    orders: list[DayaheadOrder]
    blocks: list[DayaheadBlock]  # parents before their children


class RunAuction(ClosedBook, kw_only=True):
    """Clear the book, and check the result."""

    lines: list[Interconnection]
    may_reopen: bool  # whether a price at a threshold calls a second auction


class DeclarePrices(ClosedBook, kw_only=True):
    """Trade nothing, and take the prices of the day whose book this reads (Art. 192)."""


class AuctionOutcome(Internal, kw_only=True):
    """All that a closing publishes, so that a rebuilt book neither solves nor computes it again."""

    attempt: int
    failure: str | None = None
    breaches: list[dayahead_results.Breach] = []  # with any, the results are provisional and nothing else is given
    search: dayahead_results.SearchReport | None = None
    results: list[dayahead_results.DayaheadResult] = []
    indices: dict[str, dayahead_results.ZoneIndex] = {}
    curves: list[dayahead_results.DayaheadCurves] = []
    flows: list[dayahead_results.DayaheadFlow] = []
    trades: list[dayahead_results.DayaheadTrade] = []
    notes: list[dayahead_results.DayaheadNote] = []
