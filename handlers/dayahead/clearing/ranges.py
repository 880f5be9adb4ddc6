"""The prices at which given volumes and flows are what the curves ask for (Order 82/2014, Art. 83 and 87-91)."""

from typing import NamedTuple

import numpy as np

from handlers.dayahead.clearing.model import Arrays, Floats, Indices

_NOISE_MW = 1e-5


class Ranges(NamedTuple):
    """Each cell's lowest and highest price, as places in `Arrays.levels`, and the order that the lines impose."""

    lowest: Indices
    highest: Indices
    # The price of each `cheaper` cell is at most that of the `dearer` one beside it.
    cheaper: Indices
    dearer: Indices


def price_ranges(arrays: Arrays, steps_mw: Floats, flows_mw: Floats) -> Ranges:
    begun, unfinished, sells = steps_mw > _NOISE_MW, steps_mw < arrays.mw - _NOISE_MW, arrays.sign > 0
    lowest = np.zeros(arrays.problem.cells, np.int32)
    highest = np.full(arrays.problem.cells, len(arrays.levels) - 1, np.int32)
    floors, ceilings = np.where(sells, begun, unfinished), np.where(sells, unfinished, begun)
    np.maximum.at(lowest, arrays.cell[floors], arrays.rank[floors])
    np.minimum.at(highest, arrays.cell[ceilings], arrays.rank[ceilings])

    used, spare = flows_mw > _NOISE_MW, flows_mw < arrays.line_mw - _NOISE_MW
    cheaper = np.concatenate([arrays.source[used], arrays.sink[spare]])
    dearer = np.concatenate([arrays.sink[used], arrays.source[spare]])
    while (lowest[cheaper] > lowest[dearer]).any() or (highest[cheaper] > highest[dearer]).any():
        np.maximum.at(lowest, dearer, lowest[cheaper])
        np.minimum.at(highest, cheaper, highest[dearer])
    return Ranges(lowest, highest, cheaper, dearer)
