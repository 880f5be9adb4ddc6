"""What the actors have in common, and the power system's balance before the regulator acts on it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property
from typing import NamedTuple

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import Interval
from ops.simulator.agenda import Agenda
from ops.simulator.chance import Chance, clamp
from ops.simulator.fleet import Fleet, Plant
from ops.simulator.mirror import Mirror
from ops.simulator.plan import IntervalPlan
from schemas.bids import Bid
from schemas.calendar import DAY, LATEST, local
from schemas.codes import SIGN, Product


class Outage(NamedTuple):
    plant: Plant
    start: datetime
    end: datetime
    left_kw: int  # all that it can still give


@dataclass(frozen=True)
class World:
    chance: Chance
    fleet: Fleet
    agenda: Agenda
    market: Mirror
    signal_seconds: int
    end: datetime = LATEST  # of the last interval played


@dataclass
class Day:
    """A delivery day, or as much of it as is played."""

    date: date
    intervals: list[datetime]
    plans: dict[datetime, IntervalPlan]
    outage: Outage | None = None
    # Under the terms of 2024: each unit's bids as last sent, and where a provider will neglect a reserve that it sold.
    bids: dict[tuple[Plant, Product, datetime], list[Bid]] = field(default_factory=dict)
    lapses: set[tuple[str, Product, datetime]] = field(default_factory=set)
    _serials: Counter[str] = field(default_factory=Counter)

    @cached_property
    def hours(self) -> list[list[datetime]]:
        return [self.intervals[first : first + 4] for first in range(0, len(self.intervals), 4)]

    def eve(self, hour: int, minute: int = 0) -> datetime:
        """A Romanian time of the day before."""
        return local(self.date - DAY, time(hour, minute))

    def new_id(self, kind: str) -> str:
        self._serials[kind] += 1
        return f"{kind}-{self.date:%Y%m%d}-{self._serials[kind]}"

    def outage_at(self, moment: datetime) -> Outage | None:
        return self.outage if self.outage and self.outage.start <= moment < self.outage.end else None


def ordered_kw(commitment: Commitment, moment: datetime) -> int:
    """The net injection that a commitment asks for at that moment."""
    return SIGN[commitment.direction] * commitment.kw_at(moment)


def moved_mw(day: Day, state: Interval, moment: datetime) -> float:
    """How far the dispatcher's orders and any outage have moved the units from their notifications."""
    outage = day.outage_at(moment)
    failed = outage.plant.code if outage else None
    kw = sum(ordered_kw(commitment, moment) for commitment in state.all_commitments() if commitment.unit != failed)
    if outage:
        kw += outage.left_kw - day.plans[state.start].positions[outage.plant].kw
    return kw / 1000


def netted_mw(surplus_mw: float) -> float:
    """What neighbours with the opposite imbalance take off the regulator's hands. Export is positive."""
    return clamp(0.25 * surplus_mw, -50, 50)
