"""What the actors share."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import NamedTuple

from ops.simulator.agenda import Agenda
from ops.simulator.chance import Chance
from ops.simulator.fleet import Fleet, Plant
from ops.simulator.mirror import Mirror
from ops.simulator.plan import IntervalPlan
from schemas.calendar import DAY, local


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


@dataclass
class Day:
    """A delivery day, or as much of it as is played."""

    date: date
    intervals: list[datetime]
    plans: dict[datetime, IntervalPlan]
    outage: Outage | None = None
    _serials: Counter[str] = field(default_factory=Counter)

    def eve(self, hour: int, minute: int = 0) -> datetime:
        """A Romanian time of the day before."""
        return local(self.date - DAY, time(hour, minute))

    def new_id(self, kind: str) -> str:
        self._serials[kind] += 1
        return f"{kind}-{self.date:%Y%m%d}-{self._serials[kind]}"

    def outage_at(self, moment: datetime) -> Outage | None:
        return self.outage if self.outage and self.outage.start <= moment < self.outage.end else None
