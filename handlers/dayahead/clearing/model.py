"""Welfare as a linear programme on HiGHS (Order 82/2014, Art. 74 and 80), in MW and euro cents."""

from collections import defaultdict
from itertools import chain
from typing import NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray

from handlers.dayahead.clearing.problem import ClearingFailed, Problem

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]

# Cents that each MW sold adds to the objective, so that of two equal welfares the larger volume wins (Art. 95).
VOLUME_BONUS = 1e-4

_Options: TypeAlias = dict[str, str | int]
_DUAL, _PRIMAL = 1, 4
_USUAL: _Options = {"presolve": "off", "simplex_strategy": _DUAL}
# A warm start can end in numerical trouble that a cold one avoids. The dual method also gives up on a block that is
# worth far more than the curves beside it.
_RETRIES: list[_Options] = [_USUAL, {"presolve": "on"}, {"simplex_strategy": _PRIMAL}]


def new_solver() -> highspy.Highs:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    _set_options(solver, {"output_flag": False, "threads": 1, **_USUAL})
    return solver


def _set_options(solver: highspy.Highs, options: _Options) -> None:
    for name, value in options.items():
        solver.setOptionValue(name, value)


def add_rows(solver: highspy.Highs, matrix: Floats, least: Floats, most: Floats) -> None:
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
    solver.addRows(len(matrix), least, most, len(rows), starts, columns.astype(np.int32), matrix[rows, columns])


class Arrays:
    """The problem as vectors. Steps stand by place, and within a place by rising price."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ticks_per_cent = problem.ticks_per_eur // 100
        steps = [
            (place, *step)
            for place, (supply, demand) in enumerate(zip(problem.supply, problem.demand, strict=True))
            for step in sorted([*((p, 1, kw) for p, kw in supply.items()), *((p, -1, kw) for p, kw in demand.items())])
        ]
        places, prices, signs, kw = zip(*steps, strict=True) if steps else ((), (), (), ())
        lowest, highest = problem.scale
        # Every distinct price, and beyond them one place for "no lower bound" and one for "no upper bound".
        self.levels = [lowest, *sorted(set(prices)), highest]
        self.level_cents = np.array([level / self.ticks_per_cent for level in self.levels])
        ranks = {price: rank for rank, price in enumerate(self.levels[1:-1], 1)}
        self.rank = np.array([ranks[price] for price in prices], np.int32)
        self.place = np.array(places, np.int32)
        self.sign = np.array(signs, float)
        self.mw = np.array(kw, float) / 1000

        # The cells of every place, one place after another, and the place that each of these entries belongs to.
        self.periods = np.array([1] * problem.cells + [len(span) for span in problem.spans], np.int32)
        self.entry_cell = np.array([*range(problem.cells), *chain.from_iterable(problem.spans)], np.int32)
        self.entry_place = np.repeat(np.arange(len(self.periods), dtype=np.int32), self.periods)
        self.first_entry = np.cumsum(self.periods) - self.periods
        self.hour = self.entry_cell[self.first_entry] // problem.cells_an_hour
        self.spanned = np.isin(self.hour, self.hour[problem.cells :])  # by place: whether its hour has any span
        # In cents for a MW through all of a step's periods.
        self.limit = self.sign * self.level_cents[self.rank] * self.periods[self.place]
        self.cost = self.limit - VOLUME_BONUS * (self.sign > 0) * self.periods[self.place]

        self.source = np.array([line.source for line in problem.lines], np.int32)
        self.sink = np.array([line.sink for line in problem.lines], np.int32)
        self.line_mw = np.array([line.kw for line in problem.lines], float) / 1000

        self.injection = np.zeros((len(problem.blocks), problem.cells))  # of each whole block
        for row, block in zip(self.injection, problem.blocks, strict=True):
            row[list(block.kw)] = [block.sign * kw / 1000 for kw in block.kw.values()]
        self.block_cents = np.array([block.price / self.ticks_per_cent for block in problem.blocks])
        net_mw = self.injection.sum(axis=1)
        self.block_cost = net_mw * self.block_cents - VOLUME_BONUS * np.maximum(net_mw, 0)
        # To be executed is to deliver at least a kW.
        self.min_ratio = np.array([max(block.min_ratio, 1 / max(block.kw.values())) for block in problem.blocks])
        self.links = [(child, block.parent) for child, block in enumerate(problem.blocks) if block.parent is not None]
        groups: dict[int, list[int]] = defaultdict(list)
        for index, block in enumerate(problem.blocks):
            if block.group is not None:
                groups[block.group].append(index)
        self.groups = [members for members in groups.values() if len(members) > 1]

    def entries(self, places: Indices) -> tuple[NDArray[np.integer], Indices]:
        """The cells of those places, one place after another, and where each place's begin."""
        periods = self.periods[places]
        starts = np.cumsum(periods) - periods
        return starts, self.entry_cell[np.repeat(self.first_entry[places] - starts, periods) + np.arange(periods.sum())]

    def in_cells(self, by_step: Floats) -> Floats:
        """For each cell, the sum over the steps that run through it."""
        by_place = np.bincount(self.place, by_step, len(self.periods))
        return np.bincount(self.entry_cell, by_place[self.entry_place], self.problem.cells).astype(float)

    def over_places(self, by_cell: Floats | Mask) -> Floats:
        """For each place, the sum over its cells."""
        return np.bincount(self.entry_place, by_cell[self.entry_cell], len(self.periods)).astype(float)


class Optimum(NamedTuple):
    welfare: float
    steps_mw: Floats  # of the steps that the model holds open
    flows_mw: Floats
    ratios: Floats
    solution: highspy.HighsSolution


class Model:
    """Each cell balances. Steps outside `open_steps` stay at `settled_mw`, and cost the solver nothing."""

    def __init__(self, arrays: Arrays, cost: Floats, open_steps: Mask, settled_mw: Floats) -> None:
        self._open, self._block_cost = open_steps, arrays.block_cost
        self._settled_mw = np.where(open_steps, 0, settled_mw)
        self._settled_cost = float(cost @ self._settled_mw)
        self._cells = cells = arrays.problem.cells
        self._balance = -arrays.in_cells(arrays.sign * self._settled_mw)
        self._steps, lines, blocks = int(open_steps.sum()), len(arrays.line_mw), len(arrays.block_cost)
        self._first_block = self._steps + lines
        self._blocks = np.arange(self._first_block, self._first_block + blocks, dtype=np.int32)

        self._solver = solver = new_solver()
        add_rows(solver, np.zeros((cells, 0)), self._balance, self._balance)
        places = arrays.place[open_steps]
        signs = np.repeat(arrays.sign[open_steps], arrays.periods[places])
        self._add_columns(cost[open_steps], arrays.mw[open_steps], *arrays.entries(places), signs)
        ends = np.column_stack([arrays.source, arrays.sink]).ravel()
        self._add_columns(np.zeros(lines), arrays.line_mw, np.arange(lines) * 2, ends, np.tile([-1.0, 1.0], lines))
        owners, touched = np.nonzero(arrays.injection)
        starts = np.searchsorted(owners, np.arange(blocks))
        self._add_columns(arrays.block_cost, np.zeros(blocks), starts, touched, arrays.injection[owners, touched])
        for child, parent in arrays.links:  # Art. 59
            solver.addRow(-np.inf, 0, 2, self._blocks[[child, parent]], np.array([1.0, -1.0]))
        for members in arrays.groups:
            solver.addRow(-np.inf, 1, len(members), self._blocks[members], np.ones(len(members)))

    @property
    def seconds(self) -> float:
        return self._solver.getRunTime()

    def inject(self, mw: Floats) -> None:
        """Have each cell absorb that much more."""
        balance = self._balance - mw
        for cell, mw_left in enumerate(balance.tolist()):
            self._solver.changeRowBounds(cell, mw_left, mw_left)

    def solve(self, least: Floats, most: Floats) -> Optimum | None:
        """The optimum with each block's ratio in those bounds, or None if the cells cannot balance."""
        solver = self._solver
        solver.changeColsBounds(len(self._blocks), self._blocks, least, most)
        solver.run()
        for options in _RETRIES:
            if solver.getModelStatus() not in _CONCLUSIVE:
                solver.clearSolver()
                _set_options(solver, options)
                solver.run()
                _set_options(solver, _USUAL)
        status = solver.getModelStatus()
        if status not in _CONCLUSIVE:
            raise ClearingFailed(f"the solver ended with {solver.modelStatusToString(status)}")
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        solution = solver.getSolution()
        values = np.array(solution.col_value)
        return Optimum(
            -solver.getObjectiveValue() - self._settled_cost,
            values[: self._steps],
            values[self._steps : self._first_block],
            # The solver's tolerance on a bound is several kW of a large block.
            np.clip(values[self._first_block :], least, most),
            solution,
        )

    def solve_leaning(self, least: Floats, most: Floats, block: int, cents: float) -> Optimum | None:
        """The optimum if that block, executed whole, were worth so much more. Its welfare leaves that out."""
        column, cost = int(self._blocks[block]), float(self._block_cost[block])
        self._solver.changeColCost(column, cost - cents)
        optimum = self.solve(least, most)
        self._solver.changeColCost(column, cost)
        return optimum and optimum._replace(welfare=optimum.welfare - cents * optimum.ratios[block])

    def all_steps_mw(self, optimum: Optimum) -> Floats:
        mw = self._settled_mw.copy()
        mw[self._open] = optimum.steps_mw
        return mw

    def block_losses(self, optimum: Optimum) -> Floats:
        """The least welfare lost by each unit that a block's ratio rises; negative if it is lost as the ratio falls."""
        return np.array(optimum.solution.col_dual[self._first_block :])

    def marginal_cents(self, optimum: Optimum) -> Floats:
        return np.array(optimum.solution.row_dual[: self._cells])

    def _add_columns(
        self, cost: Floats, most: Floats, starts: NDArray[np.integer], rows: NDArray[np.integer], values: Floats
    ) -> None:
        count, least = len(cost), np.zeros(len(cost))
        self._solver.addCols(
            count, cost, least, most, len(rows), starts.astype(np.int32), rows.astype(np.int32), values
        )


_CONCLUSIVE = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kModelEmpty,
)
