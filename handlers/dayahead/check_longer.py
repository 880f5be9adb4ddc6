"""The independent check of orders that last longer than a period (OPCOM 6.2.24 and 6.10.13), in exact lei."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from schemas.calendar import HOUR, floor, stamp
from schemas.dayahead import DayaheadOrder
from schemas.dayahead_journal import AuctionOutcome, RunAuction
from schemas.quantities import ZERO, Power, Price

Place: TypeAlias = tuple[str, datetime]
Pairs: TypeAlias = Sequence[tuple[Place, Place]]

UNBOUNDED = Decimal("Infinity")
# A price that a block or a longer order sets need not be a finite decimal, and is kept to a millionth of a euro.
SLACK_EUR = Decimal("0.00001")


def named(place: Place) -> str:
    zone, start = place
    return f"{zone} at {stamp(start)}"


class Bounds(NamedTuple):
    """The range of each place's price."""

    lowest: dict[Place, Price]
    highest: dict[Place, Price]

    def copy(self) -> "Bounds":
        return Bounds(dict(self.lowest), dict(self.highest))

    def narrow(self, place: Place, least: Price, most: Price) -> None:
        self.lowest[place], self.highest[place] = max(self.lowest[place], least), min(self.highest[place], most)

    def follow(self, no_dearer: Pairs) -> None:
        lowest, highest = self
        while crossed := [(a, b) for a, b in no_dearer if lowest[a] > lowest[b] or highest[a] > highest[b]]:
            for cheaper, dearer in crossed:
                lowest[dearer] = max(lowest[cheaper], lowest[dearer])
                highest[cheaper] = min(highest[cheaper], highest[dearer])


class Longer(NamedTuple):
    """An order, and the range of mean prices at which it would want just what it got."""

    order: DayaheadOrder
    places: list[Place]
    floor: Price
    ceiling: Price
    cut_back: bool

    @property
    def hour(self) -> datetime:
        return floor(self.order.start, HOUR)

    @property
    def name(self) -> str:
        return f"order {self.order.id} of {self.order.participant}"


class Setting(NamedTuple):
    task: RunAuction
    outcome: AuctionOutcome
    prices: Mapping[Place, Price | None]
    bounds: Bounds  # by the orders of one period, and the lines
    no_dearer: Pairs
    room: Pairs  # where more could flow from the first to the second


class LongerOrders:
    def __init__(self, orders: Sequence[Longer], setting: Setting) -> None:
        self._orders, self._setting, terms = orders, setting, setting.task.terms
        self._slack = SLACK_EUR * terms.ron_per_eur
        self._scale = terms.min_eur * terms.ron_per_eur, terms.max_eur * terms.ron_per_eur
        self._hours = {each.hour for each in orders}
        # The ranges if each order stood in each of its periods. They tell whether a period has offers and bids at all.
        self._spread = spread = setting.bounds.copy()
        for each in orders:
            sells = each.order.side == "sell"
            least = -UNBOUNDED if each.cut_back and not sells else each.floor
            for place in each.places:
                spread.narrow(place, least, UNBOUNDED if each.cut_back and sells else each.ceiling)
        spread.follow(setting.no_dearer)
        idle = {(r.zone, r.start): r.rule for r in setting.outcome.results if not (r.sold_mw or r.bought_mw)}
        one_sided = {place for place in idle if UNBOUNDED in (-spread.lowest[place], spread.highest[place])}
        self._stranded_in = {each.hour for each in orders if not one_sided.isdisjoint(each.places)}
        self._at_an_end = {floor(s, HOUR) for (_, s), price in setting.prices.items() if self._is_an_end(price)}
        # Art. 192¹ (c) counts an order that another of its periods keeps from trading.
        self.declared = {
            (zone, start)
            for (zone, start), rule in idle.items()
            if rule == "no_intersection" and floor(start, HOUR) in self._stranded_in
        }

    def limits(self, declared: Set[Place]) -> Iterator[str]:
        """None is executed at a loss, and none is passed over without a cause."""
        for result in self._setting.outcome.results:
            place = result.zone, result.start
            bid, offered = self._spread.lowest[place] > -UNBOUNDED, self._spread.highest[place] < UNBOUNDED
            denied = {"no_demand": bid, "no_supply": offered, "no_orders": bid or offered}.get(result.rule)
            if denied and floor(result.start, HOUR) in self._hours:
                yield f"{named(place)} is declared {result.rule}, though it has such orders (Art. 192¹)"
        search = self._setting.outcome.search
        # A declared price may hide one that was cleared at the scale's end.
        forced = self._at_an_end | {floor(start, HOUR) for _, start in declared if self._is_idle_between(start)}
        for each in self._orders:
            if not declared.isdisjoint(each.places):
                continue  # nothing trades there, which `check.py` sees to
            mean = self._mean(each)
            below, above = mean < each.floor - self._slack, mean > each.ceiling + self._slack
            loses, passed_over = (below, above) if each.order.side == "sell" else (above, below)
            if loses:
                yield f"{each.name} is executed at a loss against the mean of its periods' prices"
            if each.cut_back and (search is None or search.stopped_by == "optimum"):
                yield f"{each.name} is cut back, though the result is called the optimum"
            if passed_over and not each.cut_back and each.hour not in forced:
                yield f"{each.name} is in the money against the mean of its periods' prices, and not executed"

    def ranges(self, block_periods: Set[datetime], declared: Set[Place]) -> dict[Place, tuple[Price, Price, Price]]:
        """Art. 94: the places whose range is known without a solver, each with its ends and the slack of its middle."""
        setting, (least, most) = self._setting, self._scale
        narrowed, loose = self._narrowed()
        loose |= self._stranded_in | self._at_an_end
        unknown = {floor(start, HOUR) for start in block_periods} | {e.hour for e in self._orders if e.cut_back}
        uniform, ranges = self._uniform_hours(), {}
        for place in setting.prices:
            if (hour := floor(place[1], HOUR)) not in self._hours:
                if place[1] not in block_periods:
                    ranges[place] = setting.bounds.lowest[place], setting.bounds.highest[place], SLACK_EUR
            elif hour in unknown:
                continue
            elif hour in uniform:
                ranges[place] = self._spread.lowest[place], self._spread.highest[place], 10 * self._slack
            elif hour not in loose and place not in declared:
                ranges[place] = max(narrowed.lowest[place], least), min(narrowed.highest[place], most), 10 * self._slack
        return ranges

    def volumes(self, left_at_price: Mapping[str, Set[Place]], declared: Set[Place]) -> Iterator[str]:
        """Art. 95: no order left at the money can reach, through all its periods, others that are left there too."""
        left: dict[str, set[tuple[Place, ...]]] = {
            side: {(place,) for place in places - declared} for side, places in left_at_price.items()
        }
        left_longer: dict[tuple[str, tuple[Place, ...]], Longer] = {}
        for each in self._orders:
            limit = each.ceiling if each.order.side == "sell" else each.floor
            if (
                not each.cut_back
                and declared.isdisjoint(each.places)
                and abs(self._mean(each) - limit) < self._slack / 5
            ):
                left[each.order.side].add(tuple(each.places))
                left_longer.setdefault((each.order.side, tuple(each.places)), each)
        onward: dict[str, dict[Place, set[Place]]] = {"sell": defaultdict(set), "buy": defaultdict(set)}
        for source, sink in self._setting.room:
            if self._setting.prices[source] == self._setting.prices[sink] and declared.isdisjoint((source, sink)):
                onward["sell"][source].add(sink)
                onward["buy"][sink].add(source)
        for (side, places), each in left_longer.items():
            zones = {start: _zones_reached((zone, start), onward[side]) for zone, start in places}
            if _is_met(list(zones), zones, left["buy" if side == "sell" else "sell"]):
                yield f"more of {each.name} could trade at the mean of its periods' prices (Art. 95)"

    def _mean(self, each: Longer) -> Price:
        return sum((self._setting.prices[place] or ZERO for place in each.places), ZERO) / len(each.places)

    def _is_an_end(self, price: Price | None) -> bool:
        return price is not None and any(abs(price - end) <= self._slack for end in self._scale)

    def _is_idle_between(self, start: datetime) -> bool:
        return any((zone, start) in self.declared for zone in self._setting.task.zones)

    def _uniform_hours(self) -> set[datetime]:
        """Those whose orders all have one length, and whose lines do not change. Their periods clear as one."""
        task = self._setting.task
        lengths: dict[datetime, set[int]] = defaultdict(set)
        for order in task.orders:
            lengths[floor(order.start, HOUR)].add(task.terms.minutes_of(order))
        lines: dict[datetime, set[tuple[str, str, Power]]] = defaultdict(set)
        for line in task.lines:
            lines[line.start].add((line.from_zone, line.to_zone, line.mw))
        uneven = {floor(start, HOUR) for start in task.terms.periods if lines[start] != lines[floor(start, HOUR)]}
        return {hour for hour in self._hours - uneven if len(lengths[hour]) == 1}

    def _narrowed(self) -> tuple[Bounds, set[datetime]]:
        """An order whose other prices are fixed bounds the one that is not. Also the hours where more are not."""
        bounds, before = self._setting.bounds.copy(), None
        loose: set[datetime] = set()
        while bounds != before:
            before, loose = bounds.copy(), set()
            for each in self._orders:
                free = [place for place in each.places if bounds.lowest[place] < bounds.highest[place]]
                others = sum((bounds.lowest[place] for place in each.places if place not in free), ZERO)
                if len(free) > 1 or not others.is_finite():
                    loose.add(each.hour)
                elif free:
                    count = len(each.places)
                    bounds.narrow(free[0], count * each.floor - others, count * each.ceiling - others)
            bounds.follow(self._setting.no_dearer)
        return bounds, loose


def _zones_reached(place: Place, onward: Mapping[Place, set[Place]]) -> set[str]:
    reached = {place}
    while more := {end for start in reached for end in onward.get(start, ())} - reached:
        reached |= more
    return {zone for zone, _ in reached}


def _is_met(starts: list[datetime], zones: Mapping[datetime, set[str]], left: Set[tuple[Place, ...]]) -> bool:
    """Whether an order for just those periods is left within reach, or one is for each half of them."""
    within_reach = set.intersection(*(zones[start] for start in starts))
    if any(tuple((zone, start) for start in starts) in left for zone in within_reach):
        return True
    half = len(starts) // 2
    return half > 0 and _is_met(starts[:half], zones, left) and _is_met(starts[half:], zones, left)
