"""Contests of an auction's results (RS 46-47, BG 43-44)."""

from msgspec.structs import replace

from handlers.capacity.day.direction import Direction
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require, require_role
from handlers.register.history import Register
from schemas.calendar import stamp
from schemas.capacity import CapacityContest, CapacityContestAnswer
from schemas.capacity_results import CapacityContested

_ALARM = "capacity_contest"


class Contests:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._known: dict[tuple[str, str, str], CapacityContested] = {}

    def lodge(self, contest: CapacityContest, direction: Direction, register: Register) -> None:
        now, delivery = self._out.entry.mark, direction.hours[0].start
        require_role(register, contest.participant, "capacity", delivery)
        if not direction.closed and direction.cancelled_for is None:
            raise Rejected("too_early", "this auction has no results yet")
        if direction.contest_until is None:
            raise Rejected("invalid", "this auction was not held, or was cancelled")
        if now > direction.contest_until:
            raise Rejected("gate_closed", f"contests closed at {stamp(direction.contest_until)} (RS 47, BG 44)")
        for name in ("contact", "reason", "evidence"):
            require(bool(getattr(contest, name).strip()), f"{name} is empty (RS 46, BG 43)")
        lodged = CapacityContested(
            id=contest.id,
            participant=contest.participant,
            from_zone=contest.from_zone,
            to_zone=contest.to_zone,
            day=contest.day,
            time_mark=now,
            contact=contest.contact,
            reason=contest.reason,
            evidence=contest.evidence,
            status="open",
            answer=None,
        )
        self._keep(lodged)
        auction = f"{contest.from_zone}-{contest.to_zone} of {contest.day}"
        self._out.raise_alarm(_ALARM, _subject(lodged), delivery, f"{contest.participant} contests auction {auction}")

    def answer(self, answer: CapacityContestAnswer) -> None:
        lodged = self._known.get((answer.from_zone, answer.contestant, answer.contest))
        if lodged is None:
            raise Rejected("unknown_contest", f"{answer.contestant} has no contest {answer.contest} of this auction")
        self._keep(replace(lodged, status="upheld" if answer.upheld else "dismissed", answer=answer.answer))
        alike = (other for other in self._known.values() if _subject(other) == _subject(lodged))
        if all(other.status != "open" for other in alike):
            self._out.clear_alarm(_ALARM, _subject(lodged))

    def _keep(self, contest: CapacityContested) -> None:
        self._known[contest.from_zone, contest.participant, contest.id] = contest
        self._out.publish(contest)


def _subject(contest: CapacityContested) -> str:
    return f"{contest.from_zone}-{contest.to_zone}/{contest.participant}"
