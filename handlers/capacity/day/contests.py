"""Contests of an auction's results (RS 46-47, BG 43-44)."""

from handlers.billing.contests import Docket, Procedure, require_in_time
from handlers.capacity.day.direction import Direction
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require_role
from handlers.register.history import Register
from schemas.capacity import CapacityContest, CapacityContestAnswer
from schemas.capacity_results import CapacityContested

_PROCEDURE = Procedure(
    case=CapacityContested,
    grounds=("contact", "reason", "evidence"),
    if_blank="{} is empty (RS 46, BG 43)",
    alarm="capacity_contest",
    subject=lambda case: f"{case.from_zone}-{case.to_zone}/{case.participant}",
    reminder=lambda case: f"{case.participant} contests auction {case.from_zone}-{case.to_zone} of {case.day}",
    final=False,
)


class Contests(Docket[CapacityContested]):
    def __init__(self, out: Outbox) -> None:
        super().__init__(_PROCEDURE, out)

    def lodge(self, contest: CapacityContest, direction: Direction, register: Register) -> None:
        now, delivery = self._out.entry.mark, direction.hours[0].start
        require_role(register, contest.participant, "capacity", delivery)
        if not direction.closed and direction.cancelled_for is None:
            raise Rejected("too_early", "this auction has no results yet")
        if direction.contest_until is None:
            raise Rejected("invalid", "this auction was not held, or was cancelled")
        require_in_time(now, direction.contest_until, " (RS 47, BG 44)")
        self.admit(contest, time_mark=now, answer=None)

    def answer(self, answer: CapacityContestAnswer) -> None:
        key = f"{answer.from_zone}-{answer.to_zone}/{answer.day}/{answer.contestant}/{answer.contest}"
        case = self.awaiting(key, f"{answer.contestant} has no contest {answer.contest} of this auction")
        self.close(case, status="upheld" if answer.upheld else "dismissed", answer=answer.answer)
