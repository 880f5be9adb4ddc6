"""An auction and its solution in whole numbers: power in kW, and prices in ticks that hold lei and euros exactly.

A cell is one zone in one period. A span is the cells that an order longer than a period runs through.
Curves belong to places: the cells, and after them the spans.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from schemas.dayahead_results import PriceRule, SearchReport


class ClearingFailed(Exception):
    """No valid result was found."""


class Block(NamedTuple):
    sign: int  # 1 sells, -1 buys
    price: int
    kw: dict[int, int]  # by cell
    min_ratio: float
    parent: int | None  # an earlier block's index
    group: int | None = None  # the ratios of the blocks that share one add up to at most 1


class Line(NamedTuple):
    source: int
    sink: int
    kw: int


class Problem(NamedTuple):
    zones: int  # a cell's index is its period's times this, plus its zone's
    supply: list[dict[int, int]]  # for each place, the kW offered at each price
    demand: list[dict[int, int]]
    blocks: list[Block]
    lines: list[Line]
    ticks_per_eur: int
    scale: tuple[int, int]
    thresholds: tuple[int, int]
    hours: Fraction  # the length of a period
    spans: Sequence[Sequence[int]] = ()

    @property
    def cells(self) -> int:
        return len(self.supply) - len(self.spans)

    @property
    def cells_an_hour(self) -> int:
        """No span crosses an hour's end, so only blocks join one hour to another."""
        return int(self.zones / self.hours)

    def curves(self, sign: int) -> list[dict[int, int]]:
        return self.supply if sign > 0 else self.demand


class Limits(NamedTuple):
    seconds: float  # by the solver's own clock
    nodes: int


class Curve(NamedTuple):
    place: int
    sign: int


def best_first(curve: dict[int, int], sign: int, kw: int) -> dict[int, int]:
    """The first so many kW of a curve, by price."""
    taken = {}
    for price in sorted(curve, reverse=sign < 0):
        if kw > 0:
            taken[price] = min(kw, curve[price])
        kw -= curve[price]
    return taken


class Solution(NamedTuple):
    prices: list[Fraction | None]  # by cell
    rules: list[PriceRule]
    # By cell, how much is taken of what the curves offer exactly at the price.
    sold_at_price_kw: list[int]
    bought_at_price_kw: list[int]
    blocks_kw: list[dict[int, int]]  # empty for a block that is not executed
    flows_kw: list[int]
    search: SearchReport
    declared: frozenset[int] = frozenset()  # the cells whose price Art. 192¹ states, and where nothing trades at it
    spans_kw: dict[Curve, int] = {}  # what each span's curves execute, from their best price on
    cut_back: frozenset[Curve] = frozenset()  # those whose end was left out of the auction
