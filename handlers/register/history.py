"""Every version of the register, so that a book sees it as it stood at each entry."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

from handlers.register.dated import RuleChange, RuleSet
from handlers.register.rules import RULES, RulesInForce
from schemas.calendar import DAY, EARLIEST, LATEST, day_of, local
from schemas.message import Input
from schemas.register import Coded, ExchangeRate, Participant, Registration, Unit

_R = TypeVar("_R", bound=Registration)
_C = TypeVar("_C", bound=Coded)
_P = TypeVar("_P")

FALLBACK_RON_PER_EUR = Decimal(5)
_MARK = attrgetter("mark")


class Version(NamedTuple, Generic[_R]):
    number: int  # the register's version once this was added
    mark: datetime
    value: _R


class RegisterHistory:
    def __init__(self) -> None:
        self._versions: dict[type, dict[Hashable, list[Version[Any]]]] = {}
        self._last_change: dict[str, int] = {}
        self._log: list[Version[Any]] = []
        self.latest = self._recent = Register(self._versions, self._log, 0)

    def add(self, registration: Registration, mark: datetime) -> None:
        number = self.latest.version + 1
        of_type = self._versions.setdefault(type(registration), {})
        known = Version(number, mark, registration)
        of_type.setdefault(registration.subject, []).append(known)
        self._last_change[registration.type_name()] = number
        self._log.append(known)
        self.latest = self.latest.at(number)

    def at(self, version: int) -> "Register":
        if version == self.latest.version:
            return self.latest
        if version > self.latest.version:
            raise LookupError(f"version {version} of the register is not loaded")
        if version != self._recent.version:
            self._recent = self.latest.at(version)
        return self._recent

    def last_change(self, registration_type: str) -> int:
        return self._last_change.get(registration_type, 0)


class Register:
    """The register as it stood at one version. It never changes."""

    def __init__(
        self, versions: dict[type, dict[Hashable, list[Version[Any]]]], log: list[Version[Any]], version: int
    ) -> None:
        self.version = version
        self._log = log  # in the order of registration
        self._versions = versions
        self._dated: dict[tuple[RuleSet[object], date], Any] = {}
        self._rules: dict[date, RulesInForce] = {}
        self._rates: dict[date, Decimal | None] = {}

    def at(self, version: int) -> "Register":
        """The register at another version."""
        return self if version == self.version else Register(self._versions, self._log, version)

    def version_at(self, moment: datetime) -> int:
        """How many of its registrations had been accepted by that moment."""
        return bisect_right(self._log, moment, hi=self.version, key=_MARK)

    def changed_since(self, version: int, kinds: tuple[type, ...]) -> bool:
        """Whether a registration of one of those kinds came after that version."""
        return any(isinstance(known.value, kinds) for known in self._log[version : self.version])

    def history(self, kind: type[_R], subject: Hashable) -> list[Version[_R]]:
        """A subject's versions, oldest first."""
        return [known for known in self._versions.get(kind, {}).get(subject, ()) if known.number <= self.version]

    def get(self, kind: type[_R], subject: Hashable) -> _R | None:
        """The version registered last. What holds for a delivery is `in_force`."""
        for known in reversed(self._versions.get(kind, {}).get(subject, ())):
            if known.number <= self.version:
                value: _R = known.value
                return value
        return None

    def every(self, kind: type[_R]) -> Iterator[_R]:
        """The last version of each subject, in the order of first registration."""
        for subject in self._versions.get(kind, {}):
            if (value := self.get(kind, subject)) is not None:
                yield value

    def in_force(self, kind: type[_C], code: str, interval: datetime) -> _C | None:
        """The version that counts for an interval."""
        versions: list[Version[_C]] = self._versions.get(kind, {}).get(code, [])
        if len(versions) == 1 and versions[0].value.from_ is None:
            return versions[0].value if versions[0].number <= self.version else None
        return next(reversed(self.succession(kind, code, interval)), None)

    def succession(self, kind: type[_C], code: str, interval: datetime) -> list[_C]:
        """The versions that had taken effect by an interval's start: by their days, and within one as registered."""
        versions = self.history(kind, code)
        starts = {known.number: takes_effect(known.value, known.mark, known is versions[0]) for known in versions}
        begun = [known for known in versions if starts[known.number] <= interval]
        return [known.value for known in sorted(begun, key=lambda known: day_of(starts[known.number]))]

    def nearest(self, kind: type[_C], code: str, interval: datetime) -> _C | None:
        """The version in force or, for what is registered only from a later day, its first."""
        return self.in_force(kind, code, interval) or next(iter(self.succession(kind, code, LATEST)), None)

    def party_of(self, message: Input) -> str | None:
        """The participant whose message this is, if not the TSO's."""
        if message.party_unit and (unit := self.nearest(Unit, message.party_unit, message.ack_interval or LATEST)):
            return unit.participant
        return message.party

    def has_role(self, code: str, role: str) -> bool:
        participant = self.get(Participant, code)
        return participant is not None and role in participant.roles

    def changes(self, rule_set: RuleSet[object]) -> list[RuleChange]:
        """Every change to a set of rules. Those from one day are in the order of registration."""
        by_day = self._versions.get(rule_set.message, {})
        return [known.value for versions in by_day.values() for known in versions if known.number <= self.version]

    def rules_of(self, rule_set: RuleSet[_P], day: date) -> _P:
        """A set's parameters on a delivery day. They are shared between callers, and must not be changed."""
        if (rule_set, day) not in self._dated:
            self._dated[rule_set, day] = rule_set.on(day, self.changes(rule_set))
        parameters: _P = self._dated[rule_set, day]
        return parameters

    def rules(self, day: date) -> RulesInForce:
        """Those that `rules` changes. Nearly every message asks, so they have a shorter way."""
        if day not in self._rules:
            self._rules[day] = self.rules_of(RULES, day)
        return self._rules[day]

    def ron_per_eur(self, up_to: date) -> Decimal:
        """The latest rate dated up to that day."""
        return self._latest_rate(up_to) or FALLBACK_RON_PER_EUR

    def dayahead_rate(self, delivery_day: date) -> Decimal:
        """The latest dated before the trading day, whose own is fixed only after the gate (Order 82/2014, Art. 44)."""
        return self._latest_rate(delivery_day - 2 * DAY) or self.ron_per_eur(delivery_day - DAY)

    def _latest_rate(self, up_to: date) -> Decimal | None:
        if up_to not in self._rates:
            rates = {rate.day: rate.ron_per_eur for rate in self.every(ExchangeRate) if rate.day <= up_to}
            self._rates[up_to] = rates[max(rates)] if rates else None
        return self._rates[up_to]


def takes_effect(value: Coded, mark: datetime, first: bool) -> datetime:
    if value.from_:
        return local(value.from_)
    return EARLIEST if first else mark
