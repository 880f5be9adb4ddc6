"""An order longer than a period is in or out of the money against the mean of its periods' prices (OPCOM 6.2.24).

The volumes of most welfare always have such prices, but not always on the price scale. An order that the scale
leaves in the money is then passed over (OPCOM 6.10.13). One that it leaves at a loss must be cut back.
"""

from typing import NamedTuple

import highspy
import numpy as np

from handlers.dayahead.clearing.model import Arrays, Floats, Indices, Mask, new_solver
from handlers.dayahead.clearing.problem import ClearingFailed
from handlers.dayahead.clearing.ranges import NOISE_MW, Means, Ranges, begun_and_unfinished, price_ranges, reach

_NOISE_CENTS = 1e-5
_WEIGHT_OF_A_LOSS = 1000  # against as many cents that an order passed over would have earned


class _Conditions(NamedTuple):
    """Each holds if its way, 1 or -1, times the sum of its place's prices is at least its `least`."""

    places: Indices
    ways: Floats
    least: Floats
    weights: Floats


def ranges_with_means(arrays: Arrays, steps_mw: Floats, flows_mw: Floats, injection: Floats) -> Ranges:
    """The cells' ranges, and the spans' conditions as far as prices on the scale can meet them."""
    ranges, cells = price_ranges(arrays, steps_mw, flows_mw), arrays.problem.cells
    if not arrays.problem.spans:
        return ranges
    spread = price_ranges(arrays, steps_mw, flows_mw, np.ones(len(arrays.periods), bool))
    trading = arrays.in_cells(steps_mw) + np.abs(injection).sum(axis=0) > NOISE_MW
    counted = (arrays.place >= cells) & ~stranded(arrays, spread, set(np.flatnonzero(trading).tolist()))[arrays.place]
    begun, unfinished = (mask & counted for mask in begun_and_unfinished(arrays, steps_mw))
    kinds = [
        _tightest(arrays, steps & (arrays.sign == sign), way * sign, weight)
        for steps, way, weight in ((begun, 1, _WEIGHT_OF_A_LOSS), (unfinished, -1, 1))
        for sign in (1, -1)
    ]
    places, ways, least, _ = conditions = _Conditions(*map(np.concatenate, zip(*kinds, strict=True)))
    cents = _least_missed(arrays, ranges, conditions)
    sums = arrays.over_places(cents)
    met = ways * np.minimum(least, ways * sums[places])
    least_sum, most_sum = np.full(len(sums), -np.inf), np.full(len(sums), np.inf)
    np.maximum.at(least_sum, places[ways > 0], met[ways > 0])
    np.minimum.at(most_sum, places[ways < 0], met[ways < 0])
    losing = begun & (arrays.sign * sums[arrays.place] < arrays.limit - _NOISE_CENTS)
    return ranges._replace(means=Means(least_sum[cells:], most_sum[cells:], cents, losing, spread))


def stranded(arrays: Arrays, spread: Ranges, trading: set[int]) -> Mask:
    """The places with a period in which nobody bids, or nobody offers. They cannot trade, and so bind no price."""
    no_demand, no_supply = spread.lowest == 0, spread.highest == len(arrays.levels) - 1
    no_demand[list(reach(trading, spread.upward))] = False
    no_supply[list(reach(trading, spread.downward))] = False
    return arrays.over_places(no_demand | no_supply) > 0


def _tightest(arrays: Arrays, steps: Mask, way: int, weight: int) -> _Conditions:
    """Of those steps, only the one that asks most of each span matters."""
    least = np.full(len(arrays.periods), -np.inf)
    np.maximum.at(least, arrays.place[steps], way * (arrays.sign * arrays.limit)[steps])
    places = np.flatnonzero(np.isfinite(least)).astype(np.int32)
    return _Conditions(places, np.full(len(places), float(way)), least[places], np.full(len(places), float(weight)))


def _least_missed(arrays: Arrays, ranges: Ranges, conditions: _Conditions) -> Floats:
    """Prices in the ranges that miss the conditions by as little as can be."""
    places, ways, least, weights = conditions
    solver, cells, count = new_solver(), arrays.problem.cells, len(places)
    solver.addVars(cells, arrays.level_cents[ranges.lowest], arrays.level_cents[ranges.highest])
    starts, members = arrays.entries(places)
    values = np.repeat(ways, arrays.periods[places])
    solver.addRows(count, least, np.full(count, np.inf), len(members), starts.astype(np.int32), members, values)
    each = np.arange(count, dtype=np.int32)
    solver.addCols(count, weights, np.zeros(count), np.full(count, np.inf), count, each, each, np.ones(count))
    pairs, ends = len(ranges.cheaper), np.column_stack([ranges.dearer, ranges.cheaper]).ravel()
    firsts = np.arange(pairs, dtype=np.int32) * 2
    solver.addRows(pairs, np.zeros(pairs), np.full(pairs, np.inf), len(ends), firsts, ends, np.tile([1.0, -1.0], pairs))
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise ClearingFailed("no prices fit the curves of single periods")
    return np.array(solver.getSolution().col_value[:cells])
