"""The price of a period in which nothing trades (Order 82/2014, Art. 192¹)."""

from fractions import Fraction

import numpy as np

from handlers.dayahead.clearing.means import stranded
from handlers.dayahead.clearing.model import Arrays, Floats
from handlers.dayahead.clearing.problem import Problem
from handlers.dayahead.clearing.ranges import price_ranges, reach
from schemas.dayahead_results import PriceRule


def declared_prices(
    arrays: Arrays, steps_mw: Floats, flows_mw: Floats, prices: list[Fraction], trading: set[int]
) -> tuple[list[Fraction | None], list[PriceRule]]:
    """A threshold stands in for the side that is missing. A longer order counts in each of its periods."""
    problem, ranges = arrays.problem, price_ranges(arrays, steps_mw, flows_mw, np.ones(len(arrays.periods), bool))
    (floor, cap), (threshold_min, threshold_max) = map(Fraction, problem.scale), problem.thresholds
    # A trade holds up the prices at least as high as its own, and holds down those at most as high.
    held_up, held_down = reach(trading, ranges.upward), reach(trading, ranges.downward)
    asked, held = _lowest_block_prices(problem, ranges.downward), held_up | held_down
    # The cleared prices leave out the orders that one of their periods keeps from trading.
    cleared = price_ranges(arrays, steps_mw, flows_mw, ~stranded(arrays, ranges, trading))
    by_stranded = (cleared.lowest != ranges.lowest) | (cleared.highest != ranges.highest)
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
        elif cell in held_up and cell in held_down:
            price = prices[cell]
            rules.append("auction")
        else:
            price = Fraction(lowest + highest, 2) if by_block or by_stranded[cell] else prices[cell]
            rules.append("no_intersection")
        # A threshold may lie beyond the scale.
        stated.append(None if price is None else min(max(price, floor), cap))
    return stated, rules


def _lowest_block_prices(problem: Problem, onward: list[tuple[int, int]]) -> dict[int, int]:
    """By cell, the least that a sell block asks there or where a line could bring its power from."""
    asked: dict[int, int] = {}
    for block in sorted((block for block in problem.blocks if block.sign > 0), key=lambda block: block.price):
        if unseen := block.kw.keys() - asked.keys():
            asked = dict.fromkeys(reach(unseen, onward), block.price) | asked
    return asked
