"""Holds an outcome against the orders as they were sent (Order 82/2014, Art. 83, 87-95, 130 and 132).

It shares no code with the clearing, and works in exact lei. `check_longer.py` judges orders longer than a period.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from handlers.dayahead.check_longer import SLACK_EUR, UNBOUNDED, Bounds, Longer, LongerOrders, Place, Setting, named
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import AuctionOutcome, RunAuction
from schemas.quantities import THOUSANDTH, ZERO, Money, Power, Price, ratio, round2


def faults(task: RunAuction, outcome: AuctionOutcome, prices: Mapping[Place, Price | None]) -> list[str]:
    """Each way in which the outcome, with these prices before rounding, breaks the rules."""
    check = _Check(task, outcome, prices)
    steps = check.orders, check.blocks, check.flows, check.limits, check.results, check.middles, check.volumes
    return [fault for step in steps for fault in step()]


class _Ratio(NamedTuple):
    least: Decimal
    most: Decimal


class _Check:
    """Its methods are called in order: the first three gather what the others judge."""

    def __init__(self, task: RunAuction, outcome: AuctionOutcome, prices: Mapping[Place, Price | None]) -> None:
        self._task, self._outcome, self._prices, terms = task, outcome, prices, task.terms
        self._rate = terms.ron_per_eur
        self._floor, self._cap = terms.min_eur * self._rate, terms.max_eur * self._rate
        self._scales = {currency: terms.scale(currency) for currency in ("RON", "EUR")}
        self._executed = {(trade.participant, trade.id): trade.mw for trade in outcome.trades}
        self._cut_back = {(trade.participant, trade.id) for trade in outcome.trades if trade.cut_back}
        self._traded: dict[tuple[Place, str], Power] = defaultdict(Decimal)
        self._exported: dict[Place, Power] = defaultdict(Decimal)
        # The range of prices at which each order would want just what it got.
        self._bounds = Bounds(dict.fromkeys(prices, -UNBOUNDED), dict.fromkeys(prices, UNBOUNDED))
        self._wanted: list[tuple[DayaheadOrder, Price, Price]] = []
        self._longer: list[Longer] = []
        self._longer_orders: LongerOrders
        self._left_at_price: dict[str, set[Place]] = {"buy": set(), "sell": set()}
        self._no_dearer: list[tuple[Place, Place]] = []
        self._room: list[tuple[Place, Place]] = []
        self._block_periods: set[datetime] = set()
        # Art. 192¹ (a) and (b) state a price at which nothing trades, whatever the curves say.
        # So does (c), where a sell block that was not executed is the lowest offer.
        self._asked_in: set[datetime] = {s for b in task.blocks if b.side == "sell" for s, mw in b.mw.items() if mw}
        self._declared = {
            (r.zone, r.start)
            for r in outcome.results
            if r.rule in ("no_demand", "no_supply", "no_orders")
            or (r.rule == "no_intersection" and r.start in self._asked_in and not (r.sold_mw or r.bought_mw))
        }

    def orders(self) -> Iterator[str]:
        """Art. 87-91 and OPCOM 6.3.7-6.3.8."""
        for order in self._task.orders:
            place, sells = (order.zone, order.start), order.side == "sell"
            executed, periods = self._executed[order.participant, order.id], self._task.terms.periods_in(order)
            left = executed[order.start]
            if executed != dict.fromkeys(periods, left):
                yield f"order {order.id} of {order.participant} is not executed evenly through its periods"
            for start in periods:
                self._traded[(order.zone, start), order.side] += executed.get(start, ZERO)
            last_begun = first_unfinished = None
            for pair in order.pairs:
                if left > 0:
                    last_begun = pair.price
                left -= pair.mw
                if left < 0:
                    first_unfinished = pair.price
                    break
            begun = None if last_begun is None else self._limit(order, last_begun)
            unfinished = None if first_unfinished is None else self._limit(order, first_unfinished)
            floor, ceiling = (begun, unfinished) if sells else (unfinished, begun)
            floor, ceiling = -UNBOUNDED if floor is None else floor, UNBOUNDED if ceiling is None else ceiling
            if left > 0 or executed[order.start] < 0:
                yield f"order {order.id} of {order.participant} is executed for more than it offers, or for less than 0"
            if len(periods) > 1:
                places, cut_back = [(order.zone, s) for s in periods], (order.participant, order.id) in self._cut_back
                self._longer.append(Longer(order, places, floor, ceiling, cut_back))
                continue
            self._bounds.narrow(place, floor, ceiling)
            self._wanted.append((order, floor, ceiling))
            if unfinished == self._prices[place]:
                self._left_at_price[order.side].add(place)

    def blocks(self) -> Iterator[str]:
        """Art. 58-59 and 92-93."""
        surplus: dict[tuple[str, str | None], Money] = defaultdict(Decimal)
        ratios: dict[tuple[str, str | None], _Ratio] = {}
        for block in reversed(self._task.blocks):
            key, name = (block.participant, block.id), f"block {block.id} of {block.participant}"
            executed = self._executed[key]
            if not any(executed.values()):
                continue
            # Some one ratio must give every period's figure to within a kW.
            least = max((executed[start] - THOUSANDTH) / mw for start, mw in block.mw.items() if mw)
            most = min((executed[start] + THOUSANDTH) / mw for start, mw in block.mw.items() if mw)
            if max(least, block.min_ratio) >= most or any(not 0 <= executed[s] <= mw for s, mw in block.mw.items()):
                yield f"{name} is not executed in one ratio from {block.min_ratio} to 1 (Art. 58)"
            ratios[key] = _Ratio(least, most)
            sign, limit = 1 if block.side == "sell" else -1, self._limit(block, block.price)
            for start, mw in executed.items():
                if mw:
                    self._traded[(block.zone, start), block.side] += mw
                    self._block_periods.add(start)
                    price = self._prices[block.zone, start] or ZERO
                    surplus[key] += mw * (sign * (price - limit) + SLACK_EUR * self._rate)
            if surplus[key] < 0:
                yield f"{name} is executed at a loss (Art. 92-93)"
            surplus[block.participant, block.parent] += max(surplus[key], ZERO)
        yield from self._links(ratios)

    def _links(self, ratios: Mapping[tuple[str, str | None], _Ratio]) -> Iterator[str]:
        """Given the range in which each executed block's ratio lies (Art. 59)."""
        grouped: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for block in self._task.blocks:
            if own := ratios.get((block.participant, block.id)):
                name, parent = f"block {block.id} of {block.participant}", ratios.get((block.participant, block.parent))
                if block.parent and parent is None:
                    yield f"{name} is executed without its parent (Art. 59)"
                elif block.parent and parent and own.least > parent.most:
                    yield f"{name} is executed in a higher ratio than its parent (Art. 59)"
                if block.exclusive_group:
                    grouped[block.participant, block.exclusive_group] += own.least
        for (participant, group), total in grouped.items():
            if total > 1:
                yield f"the blocks of {participant}'s exclusive group {group} are executed in ratios over 1 in all"

    def flows(self) -> Iterator[str]:
        """Art. 130."""
        for line, flow in zip(self._task.lines, self._outcome.flows, strict=True):
            source, sink = (line.from_zone, line.start), (line.to_zone, line.start)
            self._exported[source] += flow.mw
            self._exported[sink] -= flow.mw
            if not 0 <= flow.mw <= line.mw:
                yield f"the flow from {line.from_zone} to {named(sink)} is outside its capacity (Art. 130)"
            if flow.mw > 0:
                self._no_dearer.append((source, sink))
                self._room.append((sink, source))
            if flow.mw < line.mw:
                self._no_dearer.append((sink, source))
                self._room.append((source, sink))

    def limits(self) -> Iterator[str]:
        """Art. 83 and 87-91: where a price was cleared, it is one at which every order and line wants what it got."""
        self._bounds.follow(self._no_dearer)
        setting = Setting(self._task, self._outcome, self._prices, self._bounds, self._no_dearer, self._room)
        self._longer_orders = LongerOrders(self._longer, setting)
        self._declared |= self._longer_orders.declared
        yield from self._longer_orders.limits(self._declared)
        for order, floor, ceiling in self._wanted:
            price = self._prices[place := (order.zone, order.start)]
            if price is not None and place not in self._declared and not floor <= price <= ceiling:
                yield f"order {order.id} of {order.participant} is not executed as its limits ask (Art. 87-91)"
        for cheaper, dearer in self._no_dearer:
            low, high = self._prices[cheaper], self._prices[dearer]
            if self._declared.isdisjoint((cheaper, dearer)) and (low is None or high is None or low > high):
                other_zone, _ = dearer
                yield f"{named(cheaper)} is dearer than {other_zone}, against the flow between them (Art. 83)"

    def results(self) -> Iterator[str]:
        """The published figures are those of the trades, and each zone balances."""
        for result in self._outcome.results:
            place = result.zone, result.start
            sold, bought, price = self._traded[place, "sell"], self._traded[place, "buy"], self._prices[place]
            if (result.sold_mw, result.bought_mw) != (sold, bought):
                yield f"the volumes of {named(place)} are not those of its trades"
            if not result.net_position_mw == sold - bought == self._exported[place]:
                yield f"{named(place)} does not balance"
            if (sold or bought) and (place in self._declared or price is None):
                yield f"{named(place)} trades with no clearing price"
            rounded = (None, None) if price is None else (round2(price), ratio(price, self._rate, 2))
            if (result.price, result.price_eur) != rounded:
                yield f"the price published for {named(place)} is not the one cleared (Art. 147)"

    def middles(self) -> Iterator[str]:
        """Art. 94 and 192¹. Where a block is executed, its own limit may narrow the range."""
        terms, longer = self._task.terms, self._longer_orders
        ranges = longer.ranges(self._block_periods, self._declared)
        for place, price in self._prices.items():
            (_, start), low, high = place, self._bounds.lowest[place], self._bounds.highest[place]
            if low > high:
                yield f"no price fits what is executed in {named(place)} (Art. 83 and 87-91)"
            elif price is not None and not self._floor <= price <= self._cap:
                yield f"the price of {named(place)} is off the scale (Art. 45-46)"
            elif (start in self._asked_in and place in self._declared) or place not in ranges:
                continue
            elif any(end.is_finite() for end in ranges[place][:2]):
                low, high, slack = ranges[place]
                low = low if low.is_finite() else terms.threshold_min_eur * self._rate
                high = high if high.is_finite() else terms.threshold_max_eur * self._rate
                middle = min(max((low + high) / 2, self._floor), self._cap)
                if price is None or 2 * abs(price - middle) > slack:
                    yield f"the price of {named(place)} is not the middle of its range (Art. 94 and 192¹)"

    def volumes(self) -> Iterator[str]:
        """Art. 95: no sale left at the price can reach a purchase left at the price."""
        reached = self._left_at_price["sell"] - self._declared
        while more := {b for a, b in self._room if a in reached and self._prices[a] == self._prices[b]} - reached:
            reached |= more
        for place in sorted(reached & self._left_at_price["buy"]):
            yield f"more could trade at the price of {named(place)} (Art. 95)"
        yield from self._longer_orders.volumes(self._left_at_price, self._declared)

    def _limit(self, order: DayaheadOrder | DayaheadBlock, price: Price) -> Price:
        """In lei and on the scale; infinite if no price on the scale can meet it."""
        lowest, highest = self._scales[order.currency]
        if price > highest if order.side == "sell" else price < lowest:
            return UNBOUNDED if order.side == "sell" else -UNBOUNDED
        return min(max(price * self._rate if order.currency == "EUR" else price, self._floor), self._cap)
