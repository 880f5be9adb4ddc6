"""How much is executed of the longer orders that are exactly at the money (Order 82/2014, Art. 91 and 95).

The largest volume comes first. Then the smallest share of any tied curve is made as large as it can be, then the
next smallest, which is pro rata wherever the periods and the lines allow it. `Sharing` does the rest, given these.
"""

from collections import defaultdict
from fractions import Fraction

import highspy
import numpy as np

from handlers.dayahead.clearing.model import Arrays, Floats, Indices, Optimum, add_rows, new_solver
from handlers.dayahead.clearing.problem import Curve

_AT_THE_MONEY_CENTS = 5e-4  # a price that a span sets need not be a finite decimal, and is kept a little finer
_NOISE_KW = 1e-3


def spans_kw(arrays: Arrays, optimum: Optimum, prices: list[Fraction]) -> dict[Curve, float]:
    """What each span's curves execute. It is whole kW, unless no whole figures balance at these prices."""
    cells, kw = arrays.problem.cells, optimum.steps_mw * 1000
    if not arrays.problem.spans:
        return {}
    cents = np.array([float(price / arrays.ticks_per_cent) for price in prices])
    distance = np.abs((arrays.over_places(cents) / arrays.periods)[arrays.place] - arrays.level_cents[arrays.rank])
    longer = arrays.place >= cells
    tied = np.where(longer, distance <= _AT_THE_MONEY_CENTS, distance < 1e-9)
    level = cents[arrays.source] == cents[arrays.sink]
    for hour in np.unique(arrays.hour[arrays.place[tied & longer]]).tolist():
        steps = np.flatnonzero(tied & (arrays.hour[arrays.place] == hour)).astype(np.int32)
        lines = np.flatnonzero(level & (arrays.hour[arrays.source] == hour)).astype(np.int32)
        kw[steps] = _Tie(arrays, steps, lines, optimum).shared_kw()
    executed: dict[Curve, float] = defaultdict(float)
    for step in np.flatnonzero(longer).tolist():
        executed[Curve(int(arrays.place[step]), int(arrays.sign[step]))] += kw[step]
    return {curve: round(kw) if abs(kw - round(kw)) < _NOISE_KW else kw for curve, kw in executed.items()}


class _Tie:
    """One hour's steps at the money and lines between equal prices, as changes in kW from a solution that balances."""

    def __init__(self, arrays: Arrays, steps: Indices, lines: Indices, optimum: Optimum) -> None:
        places, signs, width = arrays.place[steps], arrays.sign[steps], arrays.problem.cells_an_hour
        self._longer = np.flatnonzero(places >= arrays.problem.cells).astype(np.int32)
        self._offered = np.round(arrays.mw[steps] * 1000)
        found = np.concatenate([optimum.steps_mw[steps], optimum.flows_mw[lines]]) * 1000
        self._found = found[: len(steps)]
        self._base: Floats = np.rint(found)
        self._most = np.concatenate([self._offered, np.round(arrays.line_mw[lines] * 1000)]) - self._base
        self._balance = np.zeros((width, len(found)))
        owners = np.repeat(np.arange(len(steps)), arrays.periods[places])
        self._balance[arrays.entries(places)[1] % width, owners] = signs[owners]
        for ends, sign in ((arrays.source, -1), (arrays.sink, 1)):
            self._balance[ends[lines] % width, len(steps) + np.arange(len(lines))] = sign
        self._left = np.round(self._balance @ (found - self._base), 2)
        self._volume = np.concatenate([arrays.periods[places] * (signs > 0), np.zeros(len(lines))])

    def shared_kw(self) -> Floats:
        change = self._fairest()
        if change is not None and np.abs(change - np.round(change))[self._longer].max() > _NOISE_KW / 10:
            change = self._nearest_whole(change)
        return self._found if change is None else (self._base + change)[: len(self._found)]

    def _largest_volume(self, *, whole: bool) -> highspy.Highs | None:
        """A model that is held to the largest volume, with no objective left."""
        solver, count = new_solver(), len(self._base)
        columns = np.arange(count, dtype=np.int32)
        solver.addVars(count, -self._base, self._most)
        add_rows(solver, self._balance, self._left, self._left)
        if whole:
            solver.setOptionValue("mip_rel_gap", 0.0)
            solver.setOptionValue("mip_max_nodes", 10_000)
            for column in self._longer.tolist():
                solver.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        solver.changeColsCost(count, columns, -self._volume)
        if (largest := _solved(solver)) is None:
            return None
        add_rows(solver, self._volume[None], np.array([self._volume @ largest - 1e-6]), np.array([np.inf]))
        solver.changeColsCost(count, columns, np.zeros(count))
        return solver

    def _fairest(self) -> Floats | None:
        count, fair = len(self._base), None
        if (solver := self._largest_volume(whole=False)) is None:
            return None
        # One more column is the share that every step still rising gets, in kW of the largest.
        solver.addCol(-1, 0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        sizes, first_row = self._offered / self._offered.max(), solver.getNumRow()
        for step, size in enumerate(sizes.tolist()):
            solver.addRow(-self._base[step], np.inf, 2, np.array([step, count], np.int32), np.array([1.0, -size]))
        rising = np.ones(len(sizes), bool)
        while rising[self._longer].any() and (values := _solved(solver)) is not None:
            fair = values[:count]
            holding_back = np.abs(solver.getSolution().row_dual[first_row:]) * sizes * rising
            for step in np.flatnonzero(rising & (holding_back >= 1e-6 * holding_back.max())).tolist():
                rising[step] = False
                solver.changeRowBounds(first_row + step, -np.inf, np.inf)
                solver.changeColBounds(step, max(fair[step] - 1e-6, -self._base[step]), self._most[step])
        return fair

    def _nearest_whole(self, fair: Floats) -> Floats | None:
        """By largest remainder, and of equal remainders the earlier step is rounded up."""
        if (solver := self._largest_volume(whole=True)) is None:
            return None
        for order, step in enumerate(self._longer.tolist()):
            solver.addCol(1, 0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
            distance, target = solver.getNumCol() - 1, fair[step] - 1e-4 * order / len(self._longer)
            for way in (1.0, -1.0):
                solver.addRow(way * target, np.inf, 2, np.array([step, distance], np.int32), np.array([way, 1.0]))
        values = _solved(solver)
        return None if values is None else values[: len(fair)]


def _solved(solver: highspy.Highs) -> Floats | None:
    solver.run()
    optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if optimal else None
