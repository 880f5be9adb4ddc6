"""One unit's valid offer in one direction, and what has become of each pair. Power here is in whole kW."""

from copy import copy
from typing import TypeAlias, get_args

from msgspec import Struct

from schemas.balancing import Offer
from schemas.balancing_results import Step
from schemas.codes import SIGN, Tertiary
from schemas.journal import Entry
from schemas.quantities import Price, from_kw, round2, to_kw
from schemas.register import Priority, Unit

_PRIORITIES: tuple[Priority, ...] = get_args(Priority)
# A rank is a price in bani, then a priority, then whether the pair is indivisible, packed into one number.
_RANKS_PER_BAN = 2 * len(_PRIORITIES)


class Rung(Struct, gc=False, eq=False):
    """One pair."""

    number: int  # its place in the offer as sent, from 1
    price: Price
    kw: int
    price_rank: int  # the lower, the better for the TSO
    taken_kw: int = 0
    held_kw: int = 0  # for the aFRR band


# A place in a merit order: its rank, the kW available, and whose pair it is.
Candidate: TypeAlias = tuple[int, int, "Ladder", Rung]


class Ladder:
    def __init__(self, offer: Offer, entry: Entry, unit: Unit, room_kw: int, activation_minutes: int) -> None:
        self.offer = offer
        self.entry = entry
        self.code = offer.unit
        self.direction = offer.direction
        per_leu = SIGN[offer.direction] * 100 * _RANKS_PER_BAN
        self.rungs = [
            Rung(number, round2(pair.price), to_kw(pair.mw), int(pair.price * per_leu))
            for number, pair in enumerate(offer.pairs, 1)
        ]
        if offer.direction == "down":
            self.rungs.reverse()
        self.offered_kw = sum([rung.kw for rung in self.rungs])
        self.taken_kw = 0
        self.held_kw = 0
        self.ramped_kw = 0  # taken from the mFRR merit order
        self.outside_kw = 0  # ordered outside the market
        self.barred = False
        self.fit(unit, room_kw, activation_minutes)

    def fit(self, unit: Unit, room_kw: int, activation_minutes: int) -> None:
        """Take in the unit's present registration and room."""
        self.unit = unit
        self._steps: dict[int, list[tuple[int, Step]]] = {}  # by their total kW; emptied when a pair changes
        self.room_kw = room_kw
        self.ramp_kw = to_kw(unit.ramp_mw_per_min * activation_minutes)
        self.indivisible = unit.kind == "load"
        # Priority dispatch goes first upward and last downward (Order 61/2020, Art. 8).
        place = _PRIORITIES.index(unit.priority)
        self.tie_rank = 2 * (place if self.direction == "up" else len(_PRIORITIES) - 1 - place) + self.indivisible

    def qualifies(self, product: Tertiary) -> bool:
        """mFRR also draws on units qualified for aFRR (Art. 99(b) and 111(b))."""
        products = self.unit.products
        return product in products or (product == "mfrr" and "afrr" in products)

    def free(self, limit_kw: int | None = None, *, with_held: bool = False) -> list[Candidate]:
        """What is left, best first. Lost room or a limit cuts from the worst pair (Art. 70, 99(c) and 111(c))."""
        left = self.room_kw - self.taken_kw - self.outside_kw - (0 if with_held else self.held_kw)
        if limit_kw is not None and limit_kw < left:
            left = limit_kw
        if self.barred or left <= 0:
            return []
        candidates = []
        for rung in self.rungs:
            kw = rung.kw - rung.taken_kw - (0 if with_held else rung.held_kw)
            if kw >= left:
                candidates.append((rung.price_rank + self.tie_rank, left, self, rung))
                break
            if kw > 0:
                candidates.append((rung.price_rank + self.tie_rank, kw, self, rung))
                left -= kw
        return candidates

    def steps(self, product: Tertiary) -> list[tuple[int, Step]]:
        """Its ranked part of a published merit order. It is kept, since most offers outlive many publications."""
        total_kw = min(self.free_kw(), self.ramp_left_kw) if product == "mfrr" else self.free_kw()
        if total_kw not in self._steps:
            free = self.free(total_kw)
            self._steps[total_kw] = [(rank, Step(self.code, rung.price, from_kw(kw))) for rank, kw, _, rung in free]
        return self._steps[total_kw]

    @property
    def usable_kw(self) -> int:
        """The room, as far as the offer and any order outside the market reach."""
        return min(self.room_kw, self.offered_kw + self.outside_kw)

    def free_kw(self, *, with_held: bool = False) -> int:
        """The sum of `free`."""
        left = self.usable_kw - self.outside_kw - self.taken_kw - (0 if with_held else self.held_kw)
        return left if left > 0 and not self.barred else 0

    @property
    def ramp_left_kw(self) -> int:
        """What the unit can still reach in the activation time (Art. 79)."""
        return max(0, self.ramp_kw - self.ramped_kw)

    def take(self, rung: Rung, kw: int, *, ramped: bool) -> None:
        """Sell part of a pair; a negative `kw` gives it back."""
        self._steps = {}
        rung.taken_kw += kw
        self.taken_kw += kw
        if ramped:
            self.ramped_kw += kw

    def hold(self, rung: Rung, kw: int) -> None:
        self._steps = {}
        rung.held_kw += kw
        self.held_kw += kw

    def release(self) -> None:
        self._steps = {}
        self.held_kw = 0
        for rung in self.rungs:
            rung.held_kw = 0

    def rung(self, number: int) -> Rung:
        return self.rungs[number - 1 if self.direction == "up" else -number]

    def clone(self) -> "Ladder":
        twin = copy(self)
        twin.rungs = [copy(rung) for rung in self.rungs]
        return twin
