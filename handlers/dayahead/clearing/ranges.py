"""The prices at which given volumes and flows are what the curves ask for (Order 82/2014, Art. 83 and 87-91)."""

from typing import NamedTuple

import numpy as np

from handlers.dayahead.clearing.model import Arrays, Floats, Indices, Mask

NOISE_MW = 1e-5


class Means(NamedTuple):
    """What the spans' curves ask of the mean of their cells' prices."""

    least_sum: Floats  # by span, in cents
    most_sum: Floats
    cents: Floats  # some prices that meet these and the cells' own ranges
    losing: Mask  # by step: executed, though no prices on the scale pay it
    spread: "Ranges"  # the cells' ranges if every span's curves stood in each of its cells


class Ranges(NamedTuple):
    """Each cell's lowest and highest price, as places in `Arrays.levels`, and the order that the lines impose."""

    lowest: Indices
    highest: Indices
    # The price of each `cheaper` cell is at most that of the `dearer` one beside it.
    cheaper: Indices
    dearer: Indices
    means: Means | None = None

    @property
    def upward(self) -> list[tuple[int, int]]:
        return list(zip(self.cheaper.tolist(), self.dearer.tolist(), strict=True))

    @property
    def downward(self) -> list[tuple[int, int]]:
        return [(dearer, cheaper) for cheaper, dearer in self.upward]


def begun_and_unfinished(arrays: Arrays, steps_mw: Floats) -> tuple[Mask, Mask]:
    return steps_mw > NOISE_MW, steps_mw < arrays.mw - NOISE_MW


def price_ranges(arrays: Arrays, steps_mw: Floats, flows_mw: Floats, spread: Mask | None = None) -> Ranges:
    """By the cells' own curves. The places marked in `spread` count as if their curves stood in each of their cells."""
    (begun, unfinished), sells = begun_and_unfinished(arrays, steps_mw), arrays.sign > 0
    lowest = np.zeros(len(arrays.periods), np.int32)
    highest = np.full(len(arrays.periods), len(arrays.levels) - 1, np.int32)
    floors, ceilings = np.where(sells, begun, unfinished), np.where(sells, unfinished, begun)
    np.maximum.at(lowest, arrays.place[floors], arrays.rank[floors])
    np.minimum.at(highest, arrays.place[ceilings], arrays.rank[ceilings])
    if spread is not None:
        cells, places = arrays.entry_cell[spread[arrays.entry_place]], arrays.entry_place[spread[arrays.entry_place]]
        np.maximum.at(lowest, cells, lowest[places])
        np.minimum.at(highest, cells, highest[places])
    lowest, highest = lowest[: arrays.problem.cells], highest[: arrays.problem.cells]

    used, spare = flows_mw > NOISE_MW, flows_mw < arrays.line_mw - NOISE_MW
    cheaper = np.concatenate([arrays.source[used], arrays.sink[spare]])
    dearer = np.concatenate([arrays.sink[used], arrays.source[spare]])
    while (lowest[cheaper] > lowest[dearer]).any() or (highest[cheaper] > highest[dearer]).any():
        np.maximum.at(lowest, dearer, lowest[cheaper])
        np.minimum.at(highest, cheaper, highest[dearer])
    return Ranges(lowest, highest, cheaper, dearer)


def reach(cells: set[int], pairs: list[tuple[int, int]]) -> set[int]:
    reached = set(cells)
    while more := {end for start, end in pairs if start in reached and end not in reached}:
        reached |= more
    return reached
