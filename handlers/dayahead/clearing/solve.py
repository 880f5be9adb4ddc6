"""Turns the search's choice of blocks into exact prices, volumes and flows. No float leaves this module."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import numpy as np

from handlers.dayahead.clearing.declared import declared_prices
from handlers.dayahead.clearing.means import ranges_with_means
from handlers.dayahead.clearing.model import VOLUME_BONUS, Arrays, Floats, Mask, Model
from handlers.dayahead.clearing.no_loss import no_loss, prices_without_loss, with_marginal_blocks
from handlers.dayahead.clearing.problem import ClearingFailed, Curve, Limits, Problem, Solution, best_first
from handlers.dayahead.clearing.ranges import Ranges
from handlers.dayahead.clearing.search import Found, Search
from handlers.dayahead.clearing.sharing import Sharing
from handlers.dayahead.clearing.ties import spans_kw
from schemas.dayahead_results import SearchReport
from schemas.quantities import ZERO, ratio, round2

_PARTS_OF_A_CENT = 10_000  # how finely a price that a block or a span sets is kept
_ONE_SIDED = ("no_demand", "no_supply")
_ROUNDINGS = (0.500_1, 0.000_1, 0.999_9)  # to the nearest kW, down and up
_CAREFUL_CUTS = 20  # after so many rounds of cutting curves back, one that still fails goes whole


def solve(problem: Problem, limits: Limits) -> Solution:
    arrays = Arrays(problem)
    found = Search(arrays, limits).run() if problem.blocks else Found([], -np.inf, 0, "optimum")
    model = _model(arrays)
    # Whole kW can cost a partly executed block its price. If every rounding does, the next best result stands in.
    for ratios in [*found.ratios, np.zeros(len(problem.blocks))]:
        for rounding in _ROUNDINGS:
            if solution := _Attempt(arrays, model, ratios, rounding, found).solution():
                return solution
    raise ClearingFailed("the curves do not clear even without the blocks")


def _model(arrays: Arrays) -> Model:
    """With the blocks fixed and no span, only the order of the prices matters, and no float blurs their ranks."""
    cost = np.where(arrays.spanned[arrays.place], arrays.limit, arrays.sign * arrays.rank)
    return Model(arrays, cost, np.ones(len(arrays.mw), bool), arrays.mw)


class _Attempt:
    """To clear with the blocks at given ratios. It cuts back the spans' curves that stand in the way."""

    def __init__(self, arrays: Arrays, model: Model, ratios: Floats, rounding: float, found: Found) -> None:
        self._arrays, self._model, self._found = arrays, model, found
        self._injection_kw = _whole_kw(arrays, ratios, rounding)
        self._stands_in = bool(found.ratios) and ratios is not found.ratios[0]
        self._cut: set[Curve] = set()
        self._rounds = 0
        self._uncut_cents = -np.inf  # the welfare before any cut

    def solution(self) -> Solution | None:
        injection = self._injection_kw / 1000
        if any(injection[child].any() > injection[parent].any() for child, parent in self._arrays.links):
            return None
        while True:
            arrays = self._arrays
            self._model.inject(injection.sum(axis=0))
            if (optimum := self._model.solve(np.zeros(len(injection)), np.zeros(len(injection)))) is None:
                return None
            welfare = -arrays.limit @ optimum.steps_mw - injection.sum(axis=1) @ arrays.block_cents
            self._uncut_cents = max(self._uncut_cents, float(welfare))
            ranges = ranges_with_means(arrays, optimum.steps_mw, optimum.flows_mw, injection)
            if ranges.means and ranges.means.losing.any():
                self._cut_back(_before(arrays, ranges.means.losing))
                continue
            conditions = no_loss(arrays, injection)
            cents = prices_without_loss(arrays, ranges, with_marginal_blocks(arrays, injection, conditions))
            if cents is None and (cents := prices_without_loss(arrays, ranges, conditions)) is None:
                return None
            prices = _exact_prices(arrays, ranges, cents)
            executed = spans_kw(arrays, optimum, prices)
            if not (broken := {curve: int(kw) for curve, kw in executed.items() if kw % 1}):
                whole = {curve: int(kw) for curve, kw in executed.items()}
                return self._shared(prices, whole, optimum.steps_mw, optimum.flows_mw)
            self._cut_back(broken)

    def _cut_back(self, kept_kw: Mapping[Curve, int]) -> None:
        problem = self._arrays.problem
        problem = problem._replace(supply=problem.supply[:], demand=problem.demand[:])
        self._rounds += 1
        for (place, sign), kw in kept_kw.items():
            curves = problem.curves(sign)
            curves[place] = best_first(curves[place], sign, kw if self._rounds <= _CAREFUL_CUTS else 0)
        self._cut |= kept_kw.keys()
        self._arrays = Arrays(problem)
        self._model = _model(self._arrays)

    def _shared(self, prices: list[Fraction], spans: dict[Curve, int], steps_mw: Floats, flows_mw: Floats) -> Solution:
        problem = self._arrays.problem
        fixed_kw = [int(kw) for kw in self._injection_kw.sum(axis=0)]
        for (place, sign), kw in spans.items():
            for cell in problem.spans[place - problem.cells]:
                fixed_kw[cell] += sign * kw
        sharing = Sharing(problem, prices, fixed_kw)
        blocks_kw = [
            {cell: abs(int(row[cell])) for cell in block.kw} if row.any() else {}
            for block, row in zip(problem.blocks, self._injection_kw, strict=True)
        ]
        volumes, welfare = _volumes_and_welfare(problem, prices, sharing, blocks_kw, spans)
        trading = {cell for cell, kw in enumerate(volumes) if kw}
        trading |= {line.sink for line, kw in zip(problem.lines, sharing.flows_kw, strict=True) if kw}
        stated, rules = declared_prices(self._arrays, steps_mw, flows_mw, prices, trading)
        return Solution(
            prices=stated,
            rules=rules,
            sold_at_price_kw=sharing.sold_kw,
            bought_at_price_kw=sharing.bought_kw,
            blocks_kw=blocks_kw,
            flows_kw=sharing.flows_kw,
            search=self._report(welfare, sum(volumes)),
            declared=frozenset(c for c, rule in enumerate(rules) if rule in _ONE_SIDED or stated[c] != prices[c]),
            spans_kw=spans,
            cut_back=frozenset(self._cut),
        )

    def _report(self, welfare: Fraction, sold_kw: int) -> SearchReport:
        found, gap, stopped_by = self._found, ZERO, self._found.stopped_by
        if stopped_by != "optimum" or self._stands_in or self._cut:
            bound = max(found.bound - VOLUME_BONUS * sold_kw / 1000, self._uncut_cents if self._cut else -np.inf)
            gap = round2(Decimal(max(bound / 100 * self._arrays.problem.hours - float(welfare), 0)))
            if (gap or self._cut) and stopped_by == "optimum":
                stopped_by = "unproven"  # a result that stands in for the best is not the optimum
        return SearchReport(ratio(Decimal(welfare.numerator), welfare.denominator, 2), gap, found.nodes, stopped_by)


def _before(arrays: Arrays, losing: Mask) -> dict[Curve, int]:
    """For each curve with such steps, the kW that it offers at better prices than theirs."""
    kept: dict[Curve, int] = {}
    for step in np.flatnonzero(losing).tolist():
        curve, price = Curve(int(arrays.place[step]), int(arrays.sign[step])), arrays.levels[arrays.rank[step]]
        steps = arrays.problem.curves(curve.sign)[curve.place]
        kw = sum(kw for limit, kw in steps.items() if curve.sign * (price - limit) > 0)
        kept[curve] = min(kw, kept.get(curve, kw))
    return kept


def _whole_kw(arrays: Arrays, ratios: Floats, rounding: float) -> Floats:
    """Each block's injection, rounded by running totals so that a period's blocks keep their sum."""
    exact = arrays.injection * ratios[:, None] * 1000
    zones = arrays.problem.zones
    by_period = exact.reshape(len(ratios), arrays.problem.cells // zones, zones).transpose(1, 2, 0)
    running = by_period.reshape(len(by_period), zones * len(ratios)).cumsum(axis=1)
    rounded: Floats = np.diff(np.floor(running + rounding), axis=1, prepend=0)
    return rounded.reshape(by_period.shape).transpose(2, 0, 1).reshape(exact.shape)


def _exact_prices(arrays: Arrays, ranges: Ranges, cents: Floats) -> list[Fraction]:
    prices = []
    for cell, found in enumerate(cents.tolist()):
        lowest, highest = Fraction(arrays.levels[ranges.lowest[cell]]), Fraction(arrays.levels[ranges.highest[cell]])
        # A span's limit, or the middle between two, is a whole number of half ticks.
        spanned = arrays.spanned[cell]
        price = Fraction(round(2 * found * arrays.ticks_per_cent), 2) if spanned else (lowest + highest) / 2
        if abs(price / arrays.ticks_per_cent - found) * _PARTS_OF_A_CENT > (0.1 if spanned else 1):
            price = Fraction(round(found * _PARTS_OF_A_CENT) * arrays.ticks_per_cent, _PARTS_OF_A_CENT)
        prices.append(min(max(price, lowest), highest))
    pairs = ranges.upward
    while crossed := [(cheaper, dearer) for cheaper, dearer in pairs if prices[cheaper] > prices[dearer]]:
        for cheaper, dearer in crossed:
            prices[dearer] = max(prices[cheaper], prices[dearer])
    return prices


def _volumes_and_welfare(
    problem: Problem,
    prices: list[Fraction],
    sharing: Sharing,
    blocks_kw: list[dict[int, int]],
    spans: Mapping[Curve, int],
) -> tuple[list[int], Fraction]:
    """The kW sold in each cell, and in EUR what the buyers bid less what the sellers asked (Art. 74)."""
    volumes, value = [], Fraction(0)
    for cell, price in enumerate(prices):
        top, bottom = price.as_integer_ratio()
        sold = [(asked, kw) for asked, kw in problem.supply[cell].items() if asked * bottom < top]
        value += sum(bid * kw for bid, kw in problem.demand[cell].items() if bid * bottom > top)
        value += price * (sharing.bought_kw[cell] - sharing.sold_kw[cell]) - sum(asked * kw for asked, kw in sold)
        volumes.append(sharing.sold_kw[cell] + sum(kw for _, kw in sold))
    for block, executed in zip(problem.blocks, blocks_kw, strict=True):
        value -= block.sign * block.price * sum(executed.values())
        for cell, kw in executed.items():
            volumes[cell] += kw if block.sign > 0 else 0
    for (place, sign), kw in spans.items():
        cells, steps = problem.spans[place - problem.cells], best_first(problem.curves(sign)[place], sign, kw)
        value -= sign * len(cells) * sum(price * taken for price, taken in steps.items())
        for cell in cells:
            volumes[cell] += kw if sign > 0 else 0
    return volumes, value * problem.hours / (1000 * problem.ticks_per_eur)
