"""Who may see which published values, and how much of each. Lists and feeds both go through here."""

from collections import defaultdict
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import msgspec

from handlers.balancing.timetable import opening
from handlers.register.history import Register
from infra.postgres.reads.results import ALL_TIME, Scope, Stored
from schemas.balancing_results import MeritOrder, Transaction
from schemas.calendar import DAY, INTERVAL, day_of, floor, local
from schemas.codec import encode
from schemas.register import Unit
from schemas.topics import OUTPUTS
from schemas.workdays import working_days_after
from streams.gateway.access.caller import Caller

# Offers, committed transactions and final transactions (Order 61/2020, Art. 166-167).
DISCLOSED = frozenset({MeritOrder.topic, Transaction.topic, "final-transactions"})

_NOTHING, _EVERYTHING = ALL_TIME


class Horizon(NamedTuple):
    """What the market's clock has opened to the public. Each is a bound on an interval's start."""

    ended_before: datetime
    named_before: datetime

    @classmethod
    def at(cls, market_time: datetime | None) -> "Horizon":
        return cls(floor(market_time), _named_before(day_of(market_time))) if market_time else cls(_NOTHING, _NOTHING)


@lru_cache(maxsize=8)
def _named_before(today: date) -> datetime:
    """A month is published on the first working day of the second month after it (Order 61/2020, Art. 166-167)."""
    end_of_last_month = today.replace(day=1) - DAY
    first_kept = end_of_last_month.replace(day=1)
    if today < working_days_after(end_of_last_month, 1):
        first_kept = (first_kept - DAY).replace(day=1)
    return local(first_kept)


def may_read(viewer: Caller, topic: str) -> bool:
    """Whether any value of the topic can ever be shown to the viewer."""
    audience = OUTPUTS[topic].audience
    if viewer.operator or audience == "public" or topic in DISCLOSED:
        return True
    return audience == "owner" and viewer.participant is not None


def require_reader(viewer: Caller, topic: str) -> None:
    if not may_read(viewer, topic):
        readers = "operators" if OUTPUTS[topic].audience == "operator" else "participants and operators"
        raise viewer.refusal(f"{topic} is for {readers}")


def scope_of(viewer: Caller, topic: str, horizon: Horizon) -> Scope:
    """The values of which the viewer may see anything."""
    audience = OUTPUTS[topic].audience
    if viewer.operator or audience == "public":
        return Scope(_EVERYTHING)
    if topic == MeritOrder.topic:
        return Scope(horizon.ended_before if viewer.participant is None else _EVERYTHING)
    owner = viewer.participant if audience == "owner" else None
    return Scope(horizon.named_before if topic in DISCLOSED else _NOTHING, owner)


class Showing:
    """One value, ready to be shown to many viewers."""

    def __init__(self, stored: Stored, horizon: Horizon, register: Register) -> None:
        self._stored = stored
        self._horizon = horizon
        self._register = register

    def to(self, viewer: Caller) -> bytes | None:
        stored, horizon = self._stored, self._horizon
        if not scope_of(viewer, stored.topic, horizon).holds(stored):
            return None
        if stored.topic != MeritOrder.topic or viewer.operator or stored.at < horizon.named_before:
            return stored.value
        own = self._steps_by_owner.get(viewer.participant, {}) if viewer.participant else {}
        if stored.at < horizon.ended_before:
            steps = [own.get(place, step) for place, step in enumerate(self._unnamed_steps)]
        else:
            steps = list(own.values())
        return encode(self._order | {"steps": steps})

    @cached_property
    def _order(self) -> dict[str, Any]:
        return msgspec.json.decode(self._stored.value, type=dict[str, Any])

    @cached_property
    def _unnamed_steps(self) -> list[dict[str, Any]]:
        return [{"unit": None, "price": step["price"], "mw": step["mw"]} for step in self._order["steps"]]

    @cached_property
    def _steps_by_owner(self) -> dict[str | None, dict[int, dict[str, Any]]]:
        steps: dict[str | None, dict[int, dict[str, Any]]] = defaultdict(dict)
        for place, step in enumerate(self._order["steps"]):
            steps[_sole_owner(self._register, step["unit"], self._stored.at)][place] = step
        return steps


@lru_cache(maxsize=65_536)
def _sole_owner(register: Register, unit: str, interval: datetime) -> str | None:
    """A step names only its unit. If that changed hands while offers were taken, the step may be either party's."""
    opened = opening(interval, register)
    numbers = [known.number for known in register.history(Unit, unit) if opened <= known.mark <= interval + INTERVAL]
    versions = (
        register.at(number).in_force(Unit, unit, interval) for number in (register.version_at(opened), *numbers)
    )
    owners = {version.participant for version in versions if version}
    return owners.pop() if len(owners) == 1 else None
