"""Given the prices, the largest volume (Order 82/2014, Art. 95), shared pro rata as far as the lines allow."""

import math
from collections import defaultdict
from fractions import Fraction

from handlers.dayahead.clearing.problem import ClearingFailed, Problem
from schemas.quantities import apportion


class Sharing:
    """Whole kW throughout. Only what is offered exactly at the price, and lines between equal prices, can give."""

    def __init__(self, problem: Problem, prices: list[Fraction], injection_kw: list[int]) -> None:
        self._lines = problem.lines
        self._offered = list(map(_at_price, problem.supply, prices))
        self._wanted = list(map(_at_price, problem.demand, prices))
        self.sold_kw, self.bought_kw = self._offered[:], self._wanted[:]
        self.flows_kw = [0] * len(problem.lines)
        # What each cell has left over if all at the price is executed.
        self._excess = injection_kw[:]
        areas: dict[tuple[int, Fraction], list[int]] = defaultdict(list)
        for cell, price in enumerate(prices):
            floor, ceiling = math.floor(price), math.ceil(price)
            self._excess[cell] += sum(kw for asked, kw in problem.supply[cell].items() if asked <= floor)
            self._excess[cell] -= sum(kw for bid, kw in problem.demand[cell].items() if bid >= ceiling)
            areas[cell // problem.zones, price].append(cell)
        self._leaving: dict[int, dict[int, int]] = defaultdict(dict)
        for index, line in enumerate(problem.lines):
            self._leaving[line.source][line.sink] = index
            if prices[line.source] < prices[line.sink]:
                self._fill(index)
        for cells in areas.values():
            self._share(cells)

    def _share(self, cells: list[int]) -> None:
        """Cut the long side pro rata. Where the lines cannot carry that, fill them and share on each side apart."""
        surplus = sum(self._excess[cell] for cell in cells)
        offered, wanted = [self._offered[cell] for cell in cells], [self._wanted[cell] for cell in cells]
        if not -sum(wanted) <= surplus <= sum(offered):
            raise ClearingFailed("the curves do not balance at the prices found")
        sold = apportion(sum(offered) - surplus, offered) if surplus > 0 else offered
        bought = apportion(sum(wanted) + surplus, wanted) if surplus < 0 else wanted
        left = {c: self._excess[c] + sold[i] - offered[i] - bought[i] + wanted[i] for i, c in enumerate(cells)}
        inner = {(a, b): index for a in cells for b, index in self._leaving[a].items() if b in left}
        room: dict[int, dict[int, int]] = {cell: {} for cell in cells}
        for (source, sink), index in inner.items():
            room[source][sink] = self._lines[index].kw
            room[sink].setdefault(source, 0)
        if cut_off := _carry(left, room):
            for (source, sink), index in inner.items():
                if source in cut_off and sink not in cut_off:
                    self._fill(index)
            self._share([cell for cell in cells if cell in cut_off])
            self._share([cell for cell in cells if cell not in cut_off])
            return
        for place, cell in enumerate(cells):
            self.sold_kw[cell], self.bought_kw[cell] = sold[place], bought[place]
        for (source, sink), index in inner.items():
            self.flows_kw[index] = max(self._lines[index].kw - room[source][sink], 0)

    def _fill(self, index: int) -> None:
        line = self._lines[index]
        self.flows_kw[index] = line.kw
        self._excess[line.source] -= line.kw
        self._excess[line.sink] += line.kw


def _at_price(curve: dict[int, int], price: Fraction) -> int:
    return curve.get(price.numerator, 0) if price.denominator == 1 else 0


def _carry(left: dict[int, int], room: dict[int, dict[int, int]]) -> set[int]:
    """Move each surplus to a deficit by the shortest way with room. Returns the cells that a surplus cannot leave."""
    while True:
        queue = [cell for cell, kw in left.items() if kw > 0]
        came_from: dict[int, int | None] = dict.fromkeys(queue)
        for end in queue:
            if left[end] < 0:
                break
            for neighbour, kw in room[end].items():
                if kw and neighbour not in came_from:
                    came_from[neighbour] = end
                    queue.append(neighbour)
        else:
            return set(came_from)
        start, way = end, []
        while (before := came_from[start]) is not None:
            way.append((before, start))
            start = before
        kw = min(left[start], -left[end], *(room[a][b] for a, b in way))
        left[start] -= kw
        left[end] += kw
        for a, b in way:
            room[a][b] -= kw
            room[b][a] += kw
