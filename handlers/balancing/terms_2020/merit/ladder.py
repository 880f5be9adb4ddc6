"""One unit's valid offer in one direction, and what has become of each pair. Power here is in whole kW."""

from collections.abc import Iterator
from copy import copy
from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import astuple

from schemas.balancing import Offer
from schemas.balancing_results import Step
from schemas.codes import SIGN, Product, Tertiary
from schemas.journal import Entry
from schemas.quantities import HUNDREDTH, THOUSANDTH, Price, to_kw
from schemas.register import PRIORITIES, Unit

# A rank is a price in bani, then a priority, then whether the pair is indivisible, packed into one number.
_RANKS_PER_BAN = 2 * len(PRIORITIES)
_BANI_PER_LEU = Decimal(100)


class Rung(Struct, gc=False, eq=False):
    """One pair."""

    number: int  # its place in the offer as sent, from 1
    price: Price
    kw: int
    price_rank: int  # the lower, the better for the TSO
    taken_kw: int = 0
    held_kw: int = 0  # for the aFRR band


class Unpacking(Struct, gc=False):
    """Named parts that unpack as a NamedTuple's do, and are several times as quick to make."""

    def __iter__(self) -> Iterator[Any]:
        return iter(astuple(self))


class Candidate(Unpacking):
    """A pair's place in a merit order."""

    rank: int  # equal for pairs that tie
    kw: int  # what is available of it
    ladder: "Ladder"
    rung: Rung

    @property
    def indivisible(self) -> bool:
        return self.ladder.indivisible


class RankedStep(Unpacking):
    rank: int
    step: Step


def is_qualified(unit: Unit, product: Product) -> bool:
    """mFRR also draws on units qualified for aFRR (Order 61/2020, Art. 99(b) and 111(b))."""
    return product in unit.products or (product == "mfrr" and "afrr" in unit.products)


def has_energy(unit: Unit) -> bool:
    """Whether it is qualified for a product that can be activated, which FCR is not."""
    return any(product != "fcr" for product in unit.products)


class Ladder:
    """Its totals are worked out at each change, since every selection and snapshot reads those of all units."""

    def __init__(
        self, offer: Offer, entry: Entry, unit: Unit, room_kw: int, activation_minutes: int, gap_kw: int = 0
    ) -> None:
        self.offer = offer
        self.entry = entry
        self.id = offer.id
        self.code = offer.unit
        self.direction = offer.direction
        self.rungs: list[Rung] = []
        self.offered_kw = 0
        per_ban = SIGN[offer.direction] * _RANKS_PER_BAN
        for number, pair in enumerate(offer.pairs, 1):
            bani, kw = int(pair.price * _BANI_PER_LEU), to_kw(pair.mw)
            self.rungs.append(Rung(number, HUNDREDTH * bani, kw, bani * per_ban))
            self.offered_kw += kw
        if offer.direction == "down":
            self.rungs.reverse()
        self.taken_kw = 0
        self.held_kw = 0
        self.ramped_kw = 0  # taken from the mFRR merit order
        self.outside_kw = 0  # ordered outside the market
        self.barred = False  # from balancing
        self.congested = False  # and from a redispatch too
        self.changes = 0  # to what `free` gives with the held pairs
        self.licensed = True  # whether the unit's provider still has its role
        self.fit(unit, room_kw, activation_minutes, gap_kw)

    def fit(self, unit: Unit, room_kw: int, activation_minutes: int, gap_kw: int = 0) -> None:
        """Take in the unit's registration for the interval, its room, and the least that it can be ordered."""
        self.gap_kw = gap_kw
        self.unit = unit
        self.room_kw = room_kw
        self.ramp_kw = to_kw(unit.ramp_mw_per_min * activation_minutes)
        self.indivisible = unit.kind == "load"
        # Priority dispatch goes first upward and last downward (Order 61/2020, Art. 8).
        place = PRIORITIES.index(unit.priority)
        self.tie_rank = 2 * (place if self.direction == "up" else len(PRIORITIES) - 1 - place) + self.indivisible
        self._total()

    def _total(self, changes: int = 1) -> None:
        self.changes += changes
        # The room, as far as the offer and any order outside the market reach.
        reach_kw = self.offered_kw + self.outside_kw
        self.usable_kw = self.room_kw if self.room_kw < reach_kw else reach_kw
        left_kw = 0 if self.barred else self.usable_kw - self.outside_kw - self.taken_kw
        self.unsold_kw = left_kw if left_kw > 0 else 0
        self.free_kw = left_kw - self.held_kw if left_kw > self.held_kw else 0
        # What the unit can still reach in the activation time (Art. 79).
        self.ramp_left_kw = self.ramp_kw - self.ramped_kw if self.ramp_kw > self.ramped_kw else 0
        self.mfrr_kw = min(self.free_kw, self.ramp_left_kw) if self.qualifies("mfrr") else 0
        if self.mfrr_kw + self.taken_kw + self.outside_kw < self.gap_kw:
            self.mfrr_kw = 0
        for rung in self.rungs:
            if rung.kw > rung.taken_kw + rung.held_kw:
                break
        self.best_rank = rung.price_rank + self.tie_rank  # no free pair has a better one
        self._steps: dict[int, list[RankedStep]] = {}  # by their total kW

    def qualifies(self, product: Product) -> bool:
        return self.licensed and is_qualified(self.unit, product)

    @property
    def is_deliverable(self) -> bool:
        """Whether any order could be taken from it, congestion aside. Otherwise it counts in no price."""
        return self.licensed and has_energy(self.unit) and min(self.room_kw, self.offered_kw) >= (self.gap_kw or 1)

    def free(
        self, limit_kw: int | None = None, *, with_held: bool = False, for_network: bool = False
    ) -> list[Candidate]:
        """What is left, best first. Lost room or a limit cuts from the worst pair (Art. 70, 99(c) and 111(c))."""
        left = self.room_kw - self.taken_kw - self.outside_kw - (0 if with_held else self.held_kw)
        if limit_kw is not None and limit_kw < left:
            left = limit_kw
        if (self.congested if for_network else self.barred) or left <= 0:
            return []
        candidates = []
        for rung in self.rungs:
            kw = rung.kw - rung.taken_kw - (0 if with_held else rung.held_kw)
            if kw >= left:
                candidates.append(Candidate(rung.price_rank + self.tie_rank, left, self, rung))
                break
            if kw > 0:
                candidates.append(Candidate(rung.price_rank + self.tie_rank, kw, self, rung))
                left -= kw
        return candidates

    def steps(self, product: Tertiary) -> list[RankedStep]:
        """Its ranked part of a published merit order. It is kept, since most offers outlive many publications."""
        total_kw = self.mfrr_kw if product == "mfrr" else self.free_kw if self.qualifies("rr") else 0
        if (steps := self._steps.get(total_kw)) is None:
            code, free = self.code, self.free(total_kw)
            steps = [RankedStep(pair.rank, Step(code, pair.rung.price, THOUSANDTH * pair.kw)) for pair in free]
            self._steps[total_kw] = steps
        return steps

    def take(self, rung: Rung, kw: int, *, ramped: bool) -> None:
        """Sell part of a pair; a negative `kw` gives it back."""
        rung.taken_kw += kw
        self.taken_kw += kw
        if ramped:
            self.ramped_kw += kw
        self._total()

    def order_outside(self, kw: int) -> None:
        self.outside_kw += kw
        self._total()

    def bar(self, *, congested: bool = True) -> None:
        self.barred, self.congested = True, self.congested or congested
        self._total()

    def hold(self, rung: Rung, kw: int) -> None:
        rung.held_kw += kw
        self.held_kw += kw
        self._total(changes=0)

    def release(self) -> None:
        self.held_kw = 0
        for rung in self.rungs:
            rung.held_kw = 0
        self._total(changes=0)

    def rung(self, number: int) -> Rung:
        return self.rungs[number - 1 if self.direction == "up" else -number]

    def clone(self) -> "Ladder":
        twin = copy(self)
        twin.rungs = [copy(rung) for rung in self.rungs]
        return twin
