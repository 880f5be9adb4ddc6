"""Turns the search's choice of blocks into exact prices, volumes and flows. No float leaves this module."""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from handlers.dayahead.clearing.model import VOLUME_BONUS, Arrays, Floats, Model
from handlers.dayahead.clearing.no_loss import no_loss, prices_without_loss, with_marginal_blocks
from handlers.dayahead.clearing.problem import ClearingFailed, Limits, Problem, Solution
from handlers.dayahead.clearing.ranges import Ranges, price_ranges
from handlers.dayahead.clearing.search import Found, Search
from handlers.dayahead.clearing.sharing import Sharing
from schemas.dayahead_results import PriceRule, SearchReport
from schemas.quantities import ZERO, ratio, round2

_PARTS_OF_A_CENT = 10_000  # how finely a price that a block sets is kept
_ONE_SIDED = ("no_demand", "no_supply")
_ROUNDINGS = (0.500_1, 0.000_1, 0.999_9)  # to the nearest kW, down and up


def solve(problem: Problem, limits: Limits) -> Solution:
    arrays = Arrays(problem)
    found = Search(arrays, limits).run() if problem.blocks else Found([], -np.inf, 0, "optimum")
    # With the blocks fixed only the order of the prices matters, and their ranks are costs that no float blurs.
    model = Model(arrays, arrays.sign * arrays.rank, np.ones(len(arrays.mw), bool), arrays.mw)
    # Whole kW can cost a partly executed block its price. If every rounding does, the next best result stands in.
    for ratios in [*found.ratios, np.zeros(len(problem.blocks))]:
        for rounding in _ROUNDINGS:
            if solution := _exact(arrays, model, ratios, rounding, found):
                return solution
    raise ClearingFailed("the curves do not clear even without the blocks")


def _exact(arrays: Arrays, model: Model, ratios: Floats, rounding: float, found: Found) -> Solution | None:
    problem = arrays.problem
    injection_kw = _whole_kw(arrays, ratios, rounding)
    injection = injection_kw / 1000
    model.inject(injection.sum(axis=0))
    optimum = model.solve(np.zeros(len(ratios)), np.zeros(len(ratios)))
    if optimum is None or any(injection[child].any() > injection[parent].any() for child, parent in arrays.links):
        return None
    ranges = price_ranges(arrays, optimum.steps_mw, optimum.flows_mw)
    conditions = no_loss(arrays, injection)
    cents = prices_without_loss(arrays, ranges, with_marginal_blocks(arrays, injection, conditions))
    if cents is None and (cents := prices_without_loss(arrays, ranges, conditions)) is None:
        return None
    prices = _exact_prices(arrays, ranges, cents)
    sharing = Sharing(problem, prices, [int(kw) for kw in injection_kw.sum(axis=0)])
    blocks_kw = [
        {cell: abs(int(row[cell])) for cell in block.kw} if row.any() else {}
        for block, row in zip(problem.blocks, injection_kw, strict=True)
    ]
    volumes, welfare = _volumes_and_welfare(problem, prices, sharing, blocks_kw)
    gap, stopped_by = ZERO, found.stopped_by
    if found.stopped_by != "optimum" or (found.ratios and ratios is not found.ratios[0]):
        bound_eur = (found.bound - VOLUME_BONUS * sum(volumes) / 1000) / 100
        gap = round2(Decimal(max(bound_eur * problem.hours - float(welfare), 0)))
        if gap and stopped_by == "optimum":
            stopped_by = "unproven"  # a result that stands in for the best is not the optimum
    report = SearchReport(ratio(Decimal(welfare.numerator), welfare.denominator, 2), gap, found.nodes, stopped_by)
    trading = {cell for cell, kw in enumerate(volumes) if kw}
    trading |= {line.sink for line, kw in zip(problem.lines, sharing.flows_kw, strict=True) if kw}
    stated, rules = _declared_prices(arrays, ranges, prices, trading)
    declared = frozenset(cell for cell, rule in enumerate(rules) if rule in _ONE_SIDED or stated[cell] != prices[cell])
    return Solution(stated, rules, sharing.sold_kw, sharing.bought_kw, blocks_kw, sharing.flows_kw, report, declared)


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
    for low, high, found in zip(ranges.lowest.tolist(), ranges.highest.tolist(), cents.tolist(), strict=True):
        lowest, highest = Fraction(arrays.levels[low]), Fraction(arrays.levels[high])
        price = (lowest + highest) / 2
        if abs(price / arrays.ticks_per_cent - found) * _PARTS_OF_A_CENT > 1:
            price = Fraction(round(found * _PARTS_OF_A_CENT) * arrays.ticks_per_cent, _PARTS_OF_A_CENT)
        prices.append(min(max(price, lowest), highest))
    pairs = list(zip(ranges.cheaper.tolist(), ranges.dearer.tolist(), strict=True))
    while crossed := [(cheaper, dearer) for cheaper, dearer in pairs if prices[cheaper] > prices[dearer]]:
        for cheaper, dearer in crossed:
            prices[dearer] = max(prices[cheaper], prices[dearer])
    return prices


def _volumes_and_welfare(
    problem: Problem, prices: list[Fraction], sharing: Sharing, blocks_kw: list[dict[int, int]]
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
    return volumes, value * problem.hours / (1000 * problem.ticks_per_eur)


def _declared_prices(
    arrays: Arrays, ranges: Ranges, prices: list[Fraction], trading: set[int]
) -> tuple[list[Fraction | None], list[PriceRule]]:
    """Art. 192¹: where nothing trades, a threshold stands in for the side that is missing."""
    problem, pairs = arrays.problem, list(zip(ranges.cheaper.tolist(), ranges.dearer.tolist(), strict=True))
    (floor, cap), (threshold_min, threshold_max) = map(Fraction, problem.scale), problem.thresholds
    # A trade holds up the prices at least as high as its own, and holds down those at most as high.
    held_up, held_down = _reach(trading, pairs), _reach(trading, [(dearer, cheaper) for cheaper, dearer in pairs])
    asked, held = _lowest_block_prices(problem, pairs), held_up | held_down
    stated: list[Fraction | None] = []
    rules: list[PriceRule] = []
    for cell, (low, high) in enumerate(zip(ranges.lowest.tolist(), ranges.highest.tolist(), strict=True)):
        no_demand = low == 0 and cell not in held_up
        no_supply = high == len(arrays.levels) - 1 and cell not in held_down
        lowest = prices[cell] if low == 0 else arrays.levels[low]
        highest = prices[cell] if high == len(arrays.levels) - 1 else arrays.levels[high]
        # A sell block is a sell offer, though it could not be executed.
        by_block = cell in asked and cell not in held and (no_supply or asked[cell] < highest)
        if by_block:
            no_supply, highest = False, asked[cell]
        price: Fraction | None
        if no_demand and no_supply:
            price = None
            rules.append("no_orders")
        elif no_demand:
            price = Fraction(threshold_min + highest, 2)
            rules.append("no_demand")
        elif no_supply:
            price = Fraction(threshold_max + lowest, 2)
            rules.append("no_supply")
        else:
            price = Fraction(lowest + highest, 2) if by_block else prices[cell]
            rules.append("auction" if cell in held_up and cell in held_down else "no_intersection")
        # A threshold may lie beyond the scale.
        stated.append(None if price is None else min(max(price, floor), cap))
    return stated, rules


def _lowest_block_prices(problem: Problem, pairs: list[tuple[int, int]]) -> dict[int, int]:
    """By cell, the least that a sell block asks there or where a line could bring its power from."""
    asked: dict[int, int] = {}
    onward = [(dearer, cheaper) for cheaper, dearer in pairs]
    for block in sorted((block for block in problem.blocks if block.sign > 0), key=lambda block: block.price):
        if unseen := block.kw.keys() - asked.keys():
            asked = dict.fromkeys(_reach(unseen, onward), block.price) | asked
    return asked


def _reach(cells: set[int], pairs: list[tuple[int, int]]) -> set[int]:
    reached = set(cells)
    while more := {end for start, end in pairs if start in reached and end not in reached}:
        reached |= more
    return reached
