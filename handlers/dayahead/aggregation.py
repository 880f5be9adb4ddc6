"""Makes anonymous curves of the orders (Order 82/2014, Art. 120-122), and gives a solution back to them (Art. 133)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from msgspec import UNSET

from handlers.dayahead.clearing.problem import Block, Curve, Line, Problem, Solution, best_first
from handlers.dayahead.orders.limits import Order
from schemas.dayahead import DayaheadOrder
from schemas.dayahead_journal import RunAuction
from schemas.dayahead_results import DayaheadCurves, LongerCurves
from schemas.quantities import HUNDREDTH, Power, Price, apportion, from_kw, ratio, to_kw

_SIGNS = {"sell": 1, "buy": -1}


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
        # OPCOM 6.10.4: each length of order has curves of its own.
        spans = sorted({self._span(order) for order in task.orders if terms.minutes_of(order) > terms.minutes})
        self._spans = {span: place for place, span in enumerate(spans, len(self.places))}
        curves: dict[str, list[dict[int, int]]] = {side: [{} for _ in (*self.places, *spans)] for side in _SIGNS}
        for order, steps in zip(task.orders, self._steps, strict=True):
            curve = curves[order.side][self._curve(order).place]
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
            spans=spans,
        )

    def in_lei(self, ticks: Fraction) -> Price:
        """Exact, given a decimal context with room for it: a tick is a terminating fraction of a leu."""
        return Decimal(ticks.numerator) / (ticks.denominator * 100 * self._ticks["RON"])

    def executed_kw(self, solution: Solution) -> Iterator[tuple[Order, dict[datetime, int]]]:
        """Pairs better than the price are executed whole, and those at it share pro rata (Art. 87-91)."""
        orders, executed = self._task.orders, []
        margins = self._margins(solution)
        tied: dict[Curve, dict[int, int]] = defaultdict(dict)
        for index, (order, steps) in enumerate(zip(orders, self._steps, strict=True)):
            if (curve := self._curve(order)) not in margins:
                executed.append(0)
                continue
            (top, bottom), sign = margins[curve][0].as_integer_ratio(), curve.sign
            executed.append(sum(kw for limit, kw in steps if sign * (top - limit * bottom) > 0))
            if at_price := sum(kw for limit, kw in steps if limit * bottom == top):
                tied[curve][index] = at_price
        for curve, offered_kw in tied.items():
            _, total = margins[curve]
            for index, kw in zip(offered_kw, apportion(total, list(offered_kw.values())), strict=True):
                executed[index] += kw
        for order, kw in zip(orders, executed, strict=True):
            yield order, dict.fromkeys(self._task.terms.periods_in(order), kw)
        for block in self._task.blocks:
            place = self._block_index.get((block.participant, block.id))
            by_cell = {} if place is None else solution.blocks_kw[place]
            yield block, {start: by_cell.get(self._cells[block.zone, start], 0) for start in block.mw}

    def is_cut_back(self, order: Order, executed_kw: dict[datetime, int], solution: Solution) -> bool:
        if not (solution.cut_back and isinstance(order, DayaheadOrder) and self._curve(order) in solution.cut_back):
            return False
        return executed_kw[order.start] < sum(to_kw(pair.mw) for pair in order.pairs)

    def curves(self, solution: Solution) -> list[DayaheadCurves]:
        blocks_kw: dict[tuple[int, int], int] = defaultdict(int)
        for block, executed in zip(self.problem.blocks, solution.blocks_kw, strict=True):
            for cell, kw in executed.items():
                blocks_kw[cell, block.sign] += kw
        longer: dict[int, list[LongerCurves]] = defaultdict(list)
        for span in sorted(self._spans, key=len):
            curves = self._longer_curves(span, solution)
            for cell in span:
                longer[cell].append(curves)
        return [
            DayaheadCurves(
                zone=zone,
                start=start,
                supply=self._points(sorted(self.problem.supply[cell].items())),
                demand=self._points(sorted(self.problem.demand[cell].items(), reverse=True)),
                blocks_sold_mw=from_kw(blocks_kw[cell, 1]),
                blocks_bought_mw=from_kw(blocks_kw[cell, -1]),
                longer=longer[cell] or UNSET,
            )
            for cell, (zone, start) in enumerate(self.places)
        ]

    def _longer_curves(self, span: tuple[int, ...], solution: Solution) -> LongerCurves:
        place, prices = self._spans[span], [solution.prices[cell] for cell in span]
        mean = sum(filter(None, prices), Fraction(0)) / (len(span) * self.problem.ticks_per_eur)
        return LongerCurves(
            minutes=len(span) * self._task.terms.minutes,
            supply=self._points(sorted(self.problem.supply[place].items())),
            demand=self._points(sorted(self.problem.demand[place].items(), reverse=True)),
            sold_mw=from_kw(solution.spans_kw.get(Curve(place, 1), 0)),
            bought_mw=from_kw(solution.spans_kw.get(Curve(place, -1), 0)),
            mean_price_eur=None if None in prices else ratio(Decimal(mean.numerator), mean.denominator, 2),
        )

    def _margins(self, solution: Solution) -> dict[Curve, tuple[Fraction | int, int]]:
        """For each curve that may trade, the price up to which it is executed, and the kW taken at just that price."""
        margins: dict[Curve, tuple[Fraction | int, int]] = {}
        for cell, price in enumerate(solution.prices):
            if price is not None and cell not in solution.declared:
                margins[Curve(cell, 1)] = price, solution.sold_at_price_kw[cell]
                margins[Curve(cell, -1)] = price, solution.bought_at_price_kw[cell]
        for curve, kw in solution.spans_kw.items():
            if kw:
                margins[curve] = best_first(self.problem.curves(curve.sign)[curve.place], curve.sign, kw).popitem()
        return margins

    def _span(self, order: DayaheadOrder) -> tuple[int, ...]:
        return tuple(self._cells[order.zone, start] for start in self._task.terms.periods_in(order))

    def _curve(self, order: DayaheadOrder) -> Curve:
        single = order.minutes in (None, self._task.terms.minutes)
        place = self._cells[order.zone, order.start] if single else self._spans[self._span(order)]
        return Curve(place, _SIGNS[order.side])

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
                sign = _SIGNS[block.side]
                name = block.exclusive_group
                group = groups.setdefault((block.participant, name), len(groups)) if name else None
                yield Block(sign, self._tick(block, block.price), profile, float(block.min_ratio), parent, group)

    def _tradable(self, order: Order, price: Price) -> bool:
        """A new rate can leave a limit off the scale, and no price satisfies a seller above it or a buyer below."""
        lowest, highest = self._scales[order.currency]
        return price <= highest if order.side == "sell" else price >= lowest

    def _tick(self, order: Order, price: Price) -> int:
        return min(max(int(price * 100) * self._ticks[order.currency], self._lowest), self._highest)
