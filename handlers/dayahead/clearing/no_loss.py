"""No block is executed at a loss, though its executed children may carry it (Order 82/2014, Art. 59 and 92-93)."""

from typing import NamedTuple

import highspy
import numpy as np

from handlers.dayahead.clearing.model import Arrays, Floats, Indices, Mask, add_rows, new_solver
from handlers.dayahead.clearing.ranges import Ranges

_NOISE_CENTS = 1e-6


class Conditions(NamedTuple):
    """Each holds if `weights @ prices` is at least its `least`."""

    blocks: Indices
    weights: Floats
    least: Floats

    def margins(self, cents: Floats) -> Floats:
        return self.weights @ cents - self.least

    def broken(self, cents: Floats) -> Mask:
        return self.margins(cents) < -_NOISE_CENTS

    def only(self, kept: Mask) -> "Conditions":
        return Conditions(self.blocks[kept], self.weights[kept], self.least[kept])


def no_loss(arrays: Arrays, injection: Floats) -> Conditions:
    """For each executed block, that it and its descendants together earn what they asked."""
    family, asked = injection.copy(), injection.sum(axis=1) * arrays.block_cents
    volume = np.abs(injection).sum(axis=1)
    executed = np.flatnonzero(volume).astype(np.int32)
    for child, parent in reversed(arrays.links):
        family[parent] += family[child]
        asked[parent] += asked[child]
        volume[parent] += volume[child]
    return Conditions(executed, family[executed] / volume[executed, None], asked[executed] / volume[executed])


def with_marginal_blocks(arrays: Arrays, injection: Floats, conditions: Conditions) -> Conditions:
    """Adds that a block executed in part earns no more than it asked: it is where the curves meet."""
    volume = np.abs(injection).sum(axis=1)
    partial = np.flatnonzero((volume > 0) & (volume < np.abs(arrays.injection).sum(axis=1) - 1e-4)).astype(np.int32)
    weights = -injection[partial] / volume[partial, None]
    return Conditions(
        np.concatenate([conditions.blocks, partial]),
        np.vstack([conditions.weights, weights]),
        np.concatenate([conditions.least, weights.sum(axis=1) * arrays.block_cents[partial]]),
    )


def losers(arrays: Arrays, ranges: Ranges, conditions: Conditions) -> Indices:
    """Nothing if some prices in the ranges meet every condition; otherwise the blocks to blame, the worst first."""
    lowest, highest = arrays.level_cents[ranges.lowest], arrays.level_cents[ranges.highest]
    middle = (lowest + highest) / 2
    fitting = ranges.means.cents if ranges.means else middle
    blamed = conditions.broken(fitting)
    if blamed.any():
        at_best = conditions.margins(middle) + np.abs(conditions.weights) @ (highest - middle)
        if (at_best < -_NOISE_CENTS).any():
            blamed = at_best < -_NOISE_CENTS
        elif _nearest(arrays, ranges, conditions, middle, None) is not None:
            blamed[:] = False
    return conditions.blocks[blamed][np.argsort(conditions.margins(fitting)[blamed], kind="stable")]


def prices_without_loss(arrays: Arrays, ranges: Ranges, conditions: Conditions) -> Floats | None:
    """The middle of each range (Art. 94). A condition that this breaks narrows the ranges, and so moves the middle."""
    lowest, highest = arrays.level_cents[ranges.lowest], arrays.level_cents[ranges.highest]
    cents = (lowest + highest) / 2
    binding = np.zeros(len(conditions.blocks), bool)
    least_weight = np.full(len(cents), 1e-6)
    if ranges.means:
        # A span ties its prices together. Of all that fit, the nearest to an end of the scale are the most even.
        spanned = arrays.spanned[: len(cents)]
        lowest = np.where(spanned, arrays.level_cents[0], lowest)
        highest = np.where(spanned, arrays.level_cents[-1], highest)
        least_weight[spanned] = 1e-3
        even = np.full(len(cents), 1e-3)
        low, high = (_nearest(arrays, ranges, conditions.only(binding), end, even) for end in (lowest, highest))
        cents = ranges.means.cents if low is None or high is None else (low + high) / 2
    # Where the curves bound a price on one side only, the blocks give the other end.
    bounds = ranges.means.spread if ranges.means else ranges
    unbounded = (bounds.lowest == 0) | (bounds.highest == len(arrays.levels) - 1)
    wanting = conditions.broken(cents) | conditions.weights[:, unbounded].any(axis=1)
    while (wanting & ~binding).any():
        binding |= wanting
        narrowed = conditions.only(binding)
        # Weighing each price by the blocks' volume moves a block's prices by equal amounts.
        weight = np.abs(narrowed.weights).sum(axis=0) + least_weight
        low, high = (_nearest(arrays, ranges, narrowed, end, weight) for end in (lowest, highest))
        if low is None or high is None:
            return _nearest(arrays, ranges, conditions, cents, None)
        cents = (low + high) / 2
        wanting = conditions.broken(cents)
    return _nearest(arrays, ranges, conditions, cents, None) if wanting.any() else cents


def _nearest(
    arrays: Arrays, ranges: Ranges, conditions: Conditions, target: Floats, weight: Floats | None
) -> Floats | None:
    """Prices in the ranges that meet the conditions: the nearest to the target or, with no weights, any."""
    lowest, highest = arrays.level_cents[ranges.lowest], arrays.level_cents[ranges.highest]
    free = lowest < highest
    base = np.where(free, target, lowest)
    count, column = int(free.sum()), (np.cumsum(free) - 1).astype(np.int32)
    if not count:
        return None if conditions.broken(base).any() else base
    solver = new_solver()
    solver.addVars(count, (lowest - base)[free], (highest - base)[free])
    add_rows(solver, conditions.weights[:, free], -conditions.margins(base), np.full(len(conditions.least), np.inf))
    both = free[ranges.cheaper] & free[ranges.dearer]
    for cheaper, dearer in set(zip(ranges.cheaper[both].tolist(), ranges.dearer[both].tolist(), strict=True)):
        solver.addRow(base[cheaper] - base[dearer], np.inf, 2, column[[dearer, cheaper]], np.array([1.0, -1.0]))
    if means := ranges.means:
        spans = np.arange(arrays.problem.cells, len(arrays.periods), dtype=np.int32)
        starts, cells = arrays.entries(spans)
        sums, kept = arrays.over_places(base)[spans], free[cells]
        firsts: Indices = (np.cumsum(kept) - kept)[starts].astype(np.int32)
        least, most = means.least_sum - sums, means.most_sum - sums
        solver.addRows(len(spans), least, most, int(kept.sum()), firsts, column[cells[kept]], np.ones(kept.sum()))
    if weight is not None:
        diagonal = np.arange(count, dtype=np.int32)
        solver.passHessian(
            count, count, int(highspy.HessianFormat.kTriangular), diagonal, diagonal, weight[free] * 1000
        )
        solver.setOptionValue("qp_regularization_value", 0.0)
        solver.setOptionValue("qp_iteration_limit", 20_000)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    base[free] += solver.getSolution().col_value
    return base
