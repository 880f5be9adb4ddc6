"""Makes anonymous curves of the orders (Order 82/2014, Art. 120-122), and gives a solution back to them (Art. 133)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from handlers.dayahead.clearing.problem import Block, Line, Problem, Solution
from handlers.dayahead.orders.limits import Order
from schemas.dayahead_journal import RunAuction
from schemas.dayahead_results import DayaheadCurves
from schemas.quantities import HUNDREDTH, Power, Price, apportion, from_kw, to_kw


class Aggregation:
    def __init__(self, task: RunAuction) -> None:
        self._task, terms = task, task.terms
        self.places = [(zone, start) for start in terms.periods for zone in task.zones]
        self._cells = {place: cell for cell, place in enumerate(self.places)}
        # A cent and a ban are both a whole number of ticks, so Art. 44's conversion loses nothing.
        self._ticks = dict(zip(("EUR", "RON"), terms.ron_per_eur.as_integer_ratio(), strict=True))
        self._scales = {currency: terms.scale(currency) for currency in self._ticks}
        per_eur = 100 * self._ticks["EUR"]
        self._lowest, self._highest, threshold_min, threshold_max = (
            round(Fraction(eur) * per_eur)
            for eur in (terms.min_eur, terms.max_eur, terms.threshold_min_eur, terms.threshold_max_eur)
        )
        self._steps = [
            [
                (self._tick(order, pair.price), to_kw(pair.mw))
                for pair in order.pairs
                if self._tradable(order, pair.price)
            ]
            for order in task.orders
        ]
        curves: dict[str, list[dict[int, int]]] = {side: [{} for _ in self.places] for side in ("sell", "buy")}
        for order, steps in zip(task.orders, self._steps, strict=True):
            curve = curves[order.side][self._cells[order.zone, order.start]]
            for price, kw in steps:
                curve[price] = curve.get(price, 0) + kw
        self._block_index: dict[tuple[str, str | None], int] = {}
        self.problem = Problem(
            zones=len(task.zones),
            supply=curves["sell"],
            demand=curves["buy"],
            blocks=list(self._blocks()),
            lines=[
                Line(self._cells[line.from_zone, line.start], self._cells[line.to_zone, line.start], to_kw(line.mw))
                for line in task.lines
            ],
            ticks_per_eur=per_eur,
            scale=(self._lowest, self._highest),
            thresholds=(threshold_min, threshold_max),
            hours=Fraction(terms.hours),
        )

    def in_lei(self, ticks: Fraction) -> Price:
        """Exact, given a decimal context with room for it: a tick is a terminating fraction of a leu."""
        return Decimal(ticks.numerator) / (ticks.denominator * 100 * self._ticks["RON"])

    def executed_kw(self, solution: Solution) -> Iterator[tuple[Order, dict[datetime, int]]]:
        """Pairs better than the price are executed whole, and those at it share pro rata (Art. 87-91)."""
        orders, executed = self._task.orders, []
        tied: dict[tuple[int, str], dict[int, int]] = defaultdict(dict)
        for index, (order, steps) in enumerate(zip(orders, self._steps, strict=True)):
            cell, sign = self._cells[order.zone, order.start], 1 if order.side == "sell" else -1
            price = solution.prices[cell]
            if price is None or cell in solution.declared:
                executed.append(0)
                continue
            top, bottom = price.as_integer_ratio()
            executed.append(sum(kw for limit, kw in steps if sign * (top - limit * bottom) > 0))
            if at_price := sum(kw for limit, kw in steps if limit * bottom == top):
                tied[cell, order.side][index] = at_price
        for (cell, side), offered_kw in tied.items():
            total = (solution.sold_at_price_kw if side == "sell" else solution.bought_at_price_kw)[cell]
            for index, kw in zip(offered_kw, apportion(total, list(offered_kw.values())), strict=True):
                executed[index] += kw
        for order, kw in zip(orders, executed, strict=True):
            yield order, {order.start: kw}
        for block in self._task.blocks:
            place = self._block_index.get((block.participant, block.id))
            by_cell = {} if place is None else solution.blocks_kw[place]
            yield block, {start: by_cell.get(self._cells[block.zone, start], 0) for start in block.mw}

    def curves(self, solution: Solution) -> list[DayaheadCurves]:
        blocks_kw: dict[tuple[int, int], int] = defaultdict(int)
        for block, executed in zip(self.problem.blocks, solution.blocks_kw, strict=True):
            for cell, kw in executed.items():
                blocks_kw[cell, block.sign] += kw
        return [
            DayaheadCurves(
                zone=zone,
                start=start,
                supply=self._points(sorted(self.problem.supply[cell].items())),
                demand=self._points(sorted(self.problem.demand[cell].items(), reverse=True)),
                blocks_sold_mw=from_kw(blocks_kw[cell, 1]),
                blocks_bought_mw=from_kw(blocks_kw[cell, -1]),
            )
            for cell, (zone, start) in enumerate(self.places)
        ]

    def _points(self, steps: list[tuple[int, int]]) -> list[tuple[Price, Power]]:
        per_cent = self._ticks["EUR"]
        cents = ((2 * abs(tick) + per_cent) // (2 * per_cent) * (1 if tick > 0 else -1) for tick, _ in steps)
        reached_kw = dict(zip(cents, accumulate(kw for _, kw in steps), strict=True))
        return [(price * HUNDREDTH, from_kw(kw)) for price, kw in reached_kw.items()]

    def _blocks(self) -> Iterator[Block]:
        groups: dict[tuple[str, str], int] = {}
        for block in self._task.blocks:
            parent = self._block_index.get((block.participant, block.parent))
            if self._tradable(block, block.price) and (block.parent is None or parent is not None):
                self._block_index[block.participant, block.id] = len(self._block_index)
                profile = {self._cells[block.zone, start]: to_kw(mw) for start, mw in block.mw.items() if mw}
                sign = 1 if block.side == "sell" else -1
                name = block.exclusive_group
                group = groups.setdefault((block.participant, name), len(groups)) if name else None
                yield Block(sign, self._tick(block, block.price), profile, float(block.min_ratio), parent, group)

    def _tradable(self, order: Order, price: Price) -> bool:
        """A new rate can leave a limit off the scale, and no price satisfies a seller above it or a buyer below."""
        lowest, highest = self._scales[order.currency]
        return price <= highest if order.side == "sell" else price >= lowest

    def _tick(self, order: Order, price: Price) -> int:
        return min(max(int(price * 100) * self._ticks[order.currency], self._lowest), self._highest)
