"""Who answers for each point, unit and participant in one interval. Answers are kept, since readings ask often."""

from collections import Counter
from collections.abc import Callable
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from handlers.register.history import Register
from handlers.register.standing import brp_role, responsible_brp, roles_at
from schemas.calendar import day_of
from schemas.register import MeteringPoint, Participant, Role, Unit

_V = TypeVar("_V")
_KEPT_DIRECTORIES = 16


def _names_no_tie(point: MeteringPoint) -> bool:
    return not (point.unit or point.network or point.from_network or point.from_zone)


def _keeps_ties(before: MeteringPoint, point: MeteringPoint) -> bool:
    """A supplier switch does, sent once or twice, and so does a pause. The same BRP with no ties drops them."""
    repeated = _names_no_tie(before) and point.from_ == before.from_
    return _names_no_tie(point) and (point.brp != before.brp or repeated or point.ended or before.ended)


def point_in_force(register: Register, code: str, interval: datetime) -> MeteringPoint | None:
    """A metering point as it stands in an interval (Order 127/2021, Art. 84-85)."""
    point = register.in_force(MeteringPoint, code, interval)
    if point is None or point.ended:
        return None
    if not _names_no_tie(point):
        return point
    versions = register.succession(MeteringPoint, code, interval)
    tied = versions[0]
    for before, version in pairwise(versions):
        if not _keeps_ties(before, version):
            tied = version
    return replace(tied, brp=point.brp, from_=point.from_, eic=point.eic or tied.eic, ended=False)


class Place(Struct, frozen=True, gc=False):
    """Where a point's reading counts."""

    party: str  # as registered
    brp: str  # after any transfer of responsibility
    unit: str | None
    operator: str | None  # of the unit
    exchange: bool
    # The networks whose losses it enters, by their parties: +1 where a positive reading flows in, -1 where out.
    networks: tuple[tuple[str, int], ...]
    brps: tuple[str, ...]  # all whose position it enters
    awaited: bool  # it was registered before the interval began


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
        self.then = register.at(register.version_at(interval))  # the register as the interval began
        self.place = _Answers(self._place)
        self.brp_of = _Answers(lambda code: responsible_brp(register, code, interval))
        # None for a party that is no BRP, or is no longer one.
        self.brp_role: _Answers[Role | None] = _Answers(lambda code: brp_role(register, code, interval))
        self.may_trade = _Answers(lambda code: self.brp_role[code] not in (None, "trial"))
        self.is_exchange = _Answers(lambda code: "exchange" in roles_at(register, code, interval))
        self.unit = _Answers(lambda code: register.nearest(Unit, code, interval))
        self.scheduler_of = _Answers(self._scheduler_of)
        self.offering: dict[str, Unit] = {}  # the units found fit to make balancing offers

    @cached_property
    def places(self) -> dict[str, Place]:
        """Every point that is in force."""
        return {p.code: place for p in self.register.every(MeteringPoint) if (place := self.place[p.code])}

    @cached_property
    def awaited_points(self) -> Counter[str]:
        """How many points each BRP's position is known to rest on."""
        return Counter(brp for place in self.places.values() if place.awaited for brp in place.brps)

    @cached_property
    def own_points(self) -> dict[str, list[str]]:
        """By BRP, the points of its places of production and consumption."""
        points: dict[str, list[str]] = {}
        for code, place in self.places.items():
            if not place.exchange:
                points.setdefault(place.brp, []).append(code)
        return points

    @cached_property
    def units_of(self) -> dict[str, list[Unit]]:
        """By the BRP that they are registered with."""
        units: dict[str, list[Unit]] = {}
        for latest in self.register.every(Unit):
            if unit := self.register.in_force(Unit, latest.code, self._interval):
                units.setdefault(unit.brp, []).append(unit)
        return units

    @cached_property
    def with_other_places(self) -> set[str]:
        """The parties with a point that measures no unit."""
        return {place.party for place in self.places.values() if place.unit is None}

    @cached_property
    def metered_units(self) -> set[str]:
        return set(self.metering_parties)

    @cached_property
    def metering_parties(self) -> dict[str, set[str]]:
        """By unit, the parties with which its points are registered."""
        parties: dict[str, set[str]] = {}
        for place in self.places.values():
            if place.unit:
                parties.setdefault(place.unit, set()).add(place.party)
        return parties

    @cached_property
    def roles(self) -> dict[str, list[Role]]:
        return {p.code: roles_at(self.register, p.code, self._interval) for p in self.register.every(Participant)}

    def _place(self, code: str) -> Place | None:
        point = point_in_force(self.register, code, self._interval)
        if point is None:
            return None
        exchange = bool(point.from_network or point.from_zone)
        sides = ((point.brp, 1), (point.from_network, -1)) if exchange else ((point.network, 1),)
        networks = tuple((network, sign) for network, sign in sides if network)
        unit, brp = self.unit[point.unit] if point.unit else None, self.brp_of[point.brp]
        brps = tuple(dict.fromkeys((brp, *(self.brp_of[network] for network, _ in networks)))) if networks else (brp,)
        awaited = self.then.get(MeteringPoint, code) is not None
        return Place(point.brp, brp, point.unit, unit.participant if unit else None, exchange, networks, brps, awaited)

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
