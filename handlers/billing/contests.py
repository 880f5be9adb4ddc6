"""One book's contests, from receipt to answer. An alarm stands while the operator owes one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

from msgspec.structs import asdict, replace

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require
from schemas.calendar import stamp
from schemas.message import Input, Output

_C = TypeVar("_C", bound=Output)


@dataclass(frozen=True, kw_only=True)
class Procedure(Generic[_C]):
    """What one market's rules say of contests."""

    case: type[_C]  # what it publishes of one. Its `status` is `open` until it is answered.
    grounds: tuple[str, ...]  # the contest's fields that may not be blank
    if_blank: str  # the refusal, in which `{}` is that field's name
    alarm: str  # its kind
    subject: Callable[[_C], str]  # cases with one subject share an alarm
    reminder: Callable[[_C], str]  # the alarm's text
    answer_by: Callable[[_C], datetime] | None = None  # without a term for the answer, the alarm is raised at once
    final: bool = True  # or an answer may be replaced


def require_in_time(now: datetime, until: datetime, remark: str) -> None:
    """A contest marked exactly at its term is in time."""
    if now > until:
        raise Rejected("gate_closed", f"contests closed at {stamp(until)}{remark}")


class Docket(Generic[_C]):
    def __init__(self, procedure: Procedure[_C], out: Outbox) -> None:
        self._procedure = procedure
        self._out = out
        self._cases: dict[str, _C] = {}  # by key

    def adopt(self, cases: Iterable[_C]) -> None:
        self._cases = {case.key: case for case in cases}

    def admit(self, contest: Input, **details: Any) -> None:
        """Open a case. It repeats those of the contest's fields that it has and that `details` do not give."""
        procedure = self._procedure
        for name in procedure.grounds:
            require(bool(getattr(contest, name).strip()), procedure.if_blank.format(name))
        repeated = {name: value for name, value in asdict(contest).items() if name in procedure.case.__struct_fields__}
        details["status"] = "open"
        case = self.amend(procedure.case(**repeated | details))
        if procedure.answer_by:
            self._out.wake(procedure.answer_by(case), "answer", awaited=True)
        else:
            self._remind(case, case.at)

    def awaiting(self, key: str, if_unknown: str) -> _C:
        """The case that an answer names, if it can take one."""
        if key not in self._cases:
            raise Rejected("unknown_contest", if_unknown)
        case: Any = self._cases[key]
        if self._procedure.final and not _is_open(case):
            raise Rejected("already_decided", f"contest {case.id} was {case.status} already")
        return self._cases[key]

    def close(self, case: _C, **answer: object) -> _C:
        case, subject = self.amend(case, **answer), self._procedure.subject
        if not any(_is_open(other) and subject(other) == subject(case) for other in self._cases.values()):
            self._out.clear_alarm(self._procedure.alarm, subject(case))
        return case

    def amend(self, case: _C, **changes: object) -> _C:
        case = replace(case, **changes)
        self._cases[case.key] = case
        self._out.publish(replace(case))
        return case

    def chase(self) -> None:
        """The book calls this at each deadline named `answer`."""
        answer_by = self._procedure.answer_by
        for case in filter(_is_open, self._cases.values()):
            if answer_by and answer_by(case) <= self._out.entry.mark:
                self._remind(case, answer_by(case))

    def _remind(self, case: _C, at: datetime) -> None:
        self._out.raise_alarm(self._procedure.alarm, self._procedure.subject(case), at, self._procedure.reminder(case))


def _is_open(case: Any) -> bool:
    return bool(case.status == "open")
