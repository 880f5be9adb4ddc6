"""Who answers for each point, unit and participant in one interval. Answers are kept, since readings ask often."""

from collections.abc import Callable
from datetime import date, datetime
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from handlers.register.history import Register
from handlers.register.standing import brp_role, responsible_brp, roles_at
from schemas.calendar import day_of
from schemas.register import MeteringPoint, Participant, Role, Unit

_V = TypeVar("_V")
_KEPT_DIRECTORIES = 16


class Place(NamedTuple):
    """Where a point's reading counts. Its parties are as registered, before any transfer of responsibility."""

    party: str
    unit: str | None
    operator: str | None  # of the unit
    exchange: bool
    # The networks whose losses it enters, by their BRPs: +1 where a positive reading flows in, -1 where out.
    networks: tuple[tuple[str, int], ...]


class _Answers(dict[str, _V], Generic[_V]):
    def __init__(self, ask: Callable[[str], _V]) -> None:
        self._ask = ask

    def __missing__(self, code: str) -> _V:
        answer = self[code] = self._ask(code)
        return answer


class Directory:
    def __init__(self, register: Register, interval: datetime) -> None:
        self.register = register
        self.rules = register.rules(day_of(interval))
        self._interval = interval
        self.place = _Answers(self._place)
        self.brp_of = _Answers(lambda code: responsible_brp(register, code, interval))
        # None for a party that is no BRP, or is no longer one.
        self.brp_role: _Answers[Role | None] = _Answers(lambda code: brp_role(register, code, interval))
        self.unit = _Answers(lambda code: register.in_force(Unit, code, interval) or register.get(Unit, code))
        self.scheduler_of = _Answers(self._scheduler_of)

    @cached_property
    def places(self) -> dict[str, Place]:
        """Every point that is in force."""
        return {p.code: place for p in self.register.every(MeteringPoint) if (place := self.place[p.code])}

    @cached_property
    def awaited_points(self) -> dict[str, set[str]]:
        """By BRP, the points that its position rests on, of those registered before the interval began."""
        then = self.register.at(self.register.version_at(self._interval))
        awaited: dict[str, set[str]] = {}
        for code, place in self.places.items():
            if then.get(MeteringPoint, code):
                for party in (place.party, *(network for network, _ in place.networks)):
                    awaited.setdefault(self.brp_of[party], set()).add(code)
        return awaited

    @cached_property
    def units_of(self) -> dict[str, list[Unit]]:
        """By the BRP that they are registered with."""
        units: dict[str, list[Unit]] = {}
        for latest in self.register.every(Unit):
            if unit := self.unit[latest.code]:
                units.setdefault(unit.brp, []).append(unit)
        return units

    @cached_property
    def with_other_places(self) -> set[str]:
        """The parties with a point that measures no unit."""
        return {place.party for place in self.places.values() if place.unit is None}

    @cached_property
    def metered_units(self) -> set[str]:
        return {place.unit for place in self.places.values() if place.unit}

    @cached_property
    def roles(self) -> dict[str, list[Role]]:
        return {p.code: roles_at(self.register, p.code, self._interval) for p in self.register.every(Participant)}

    def _place(self, code: str) -> Place | None:
        point = self.register.in_force(MeteringPoint, code, self._interval)
        if point is None:
            return None
        if point.from_network or point.from_zone:
            neighbour = ((point.from_network, -1),) if point.from_network else ()
            return Place(point.brp, None, None, True, ((point.brp, 1), *neighbour))
        unit = self.unit[point.unit] if point.unit else None
        networks = ((point.network, 1),) if point.network else ()
        return Place(point.brp, point.unit, unit.participant if unit else None, False, networks)

    def _scheduler_of(self, code: str) -> str:
        """Whose schedule holds a participant's trades: its own, or, if it is no BRP, that of its units' one BRP."""
        if self.brp_role[code]:
            return code
        brps = {brp for brp, units in self.units_of.items() if any(unit.participant == code for unit in units)}
        return brps.pop() if len(brps) == 1 else code


_directories: dict[tuple[Register, date, int], Directory] = {}


def directory(register: Register, interval: datetime) -> Directory:
    """Facts change only at midnight or as they are entered, so the intervals between share one directory."""
    key = register, day_of(interval), register.version_at(interval)
    if key not in _directories:
        if len(_directories) >= _KEPT_DIRECTORIES:
            del _directories[next(iter(_directories))]
        _directories[key] = Directory(register, interval)
    return _directories[key]
