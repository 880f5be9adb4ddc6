"""The aFRR merit order, and how one cycle is laid over it (Selection 8.1.7.6 and 8.4.3)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from handlers.balancing.terms_2024.selection import pro_rata
from handlers.balancing.transactions import worst
from schemas.codes import DIRECTIONS, SIGN, Direction
from schemas.quantities import ZERO, Power, Price, from_kw, round3, to_kw


class Rung(NamedTuple):
    """What is available of one bid."""

    code: str
    price: Price
    kw: int


class Level(NamedTuple):
    """The bids at one price, by unit and bid code."""

    price: Price
    units: list[str]
    sizes_kw: list[int]


Ladders: TypeAlias = Mapping[tuple[str, Direction], Sequence[Rung]]  # by unit and direction, best first


class Reach(NamedTuple):
    """How far a unit's setpoint goes into its bids."""

    price: Price
    mw: Power  # signed, as the setpoint is


class Cycle(dict[str, Power]):
    """One cycle's setpoints by unit, with the bids that they reach."""

    def __init__(
        self, setpoints: Mapping[str, Power], reached: Mapping[str, Reach], demand_mw: Power | None = None
    ) -> None:
        super().__init__(setpoints)
        self.reached = reached  # for a demand, one entry stands for all units
        self.demand_mw = demand_mw

    @cached_property
    def prices(self) -> dict[Direction, Price | None]:
        """The worst bid that any unit reaches."""
        reached = self.reached.values()
        return {d: worst((each.price for each in reached if (each.mw > 0) == (d == "up")), d) for d in DIRECTIONS}

    @property
    def requested_mw(self) -> Power:
        return sum(self.values(), ZERO) if self.demand_mw is None else self.demand_mw

    @property
    def covered_mw(self) -> Power:
        return sum((each.mw for each in self.reached.values()), ZERO)


class AfrrOrder:
    """The bids as they stand from some moment on. It never changes."""

    def __init__(self, ladders: Ladders) -> None:
        self.ladders = ladders

    @cached_property
    def _levels(self) -> dict[Direction, list[Level]]:
        levels: dict[Direction, dict[Price, Level]] = {"up": {}, "down": {}}
        for (unit, direction), rungs in sorted(self.ladders.items()):
            for rung in rungs:
                level = levels[direction].setdefault(rung.price, Level(rung.price, [], []))
                level.units.append(unit)
                level.sizes_kw.append(rung.kw)
        return {d: [levels[d][price] for price in sorted(levels[d], reverse=d == "down")] for d in DIRECTIONS}

    def levels(self, direction: Direction) -> list[Level]:
        """Best first."""
        return self._levels[direction]

    def clear(self, demand_mw: Power) -> Cycle:
        """Bids are taken in order of price, and those at the last one pro rata."""
        direction: Direction = "up" if demand_mw > 0 else "down"
        sign, need_kw = SIGN[direction], to_kw(round3(abs(demand_mw)))
        taken_kw: dict[str, int] = defaultdict(int)
        left_kw, price = need_kw, None
        for level in self.levels(direction):
            if not left_kw:
                break
            price = level.price
            for unit, kw in zip(level.units, pro_rata(left_kw, level.sizes_kw), strict=True):
                taken_kw[unit] += kw
                left_kw -= kw
        setpoints = {unit: from_kw(sign * kw) for unit, kw in taken_kw.items() if kw}
        reached = {} if price is None else {"": Reach(price, from_kw(sign * (need_kw - left_kw)))}
        return Cycle(setpoints, reached, demand_mw)

    def lay(self, setpoints: Mapping[str, Power]) -> Cycle:
        """Each setpoint goes over its own unit's bids, best first."""
        reached = {}
        for unit, mw in setpoints.items():
            direction: Direction = "up" if mw > 0 else "down"
            wanted_kw, offered_kw, price = abs(mw) * 1000, 0, None
            for rung in self.ladders.get((unit, direction), ()):
                if offered_kw >= wanted_kw:
                    break
                offered_kw, price = offered_kw + rung.kw, rung.price
            if price is not None:
                reached[unit] = Reach(price, mw if offered_kw >= wanted_kw else from_kw(SIGN[direction] * offered_kw))
        return Cycle(setpoints, reached)
