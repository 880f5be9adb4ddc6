"""Contests and requests for correction, and the trades that an upheld one opens (Order 127/2021, Art. 235-244)."""

from datetime import datetime

from msgspec.structs import replace

from handlers.accounts.schedules.submissions import require_trades_only
from handlers.billing.contests import Docket, Procedure
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require_brp
from handlers.register.history import Register
from handlers.register.rules import months_after
from handlers.register.standing import responsible_brp
from schemas.books import accounts_book
from schemas.calendar import day_of, floor, stamp
from schemas.quantities import round2
from schemas.schedules import ScheduleCorrection, UpheldCorrection
from schemas.settlement import Challenge, ContestDecision, CorrectionRequest
from schemas.settlement_accounts import ContestCase

# Corrections are made in January, May and September (Order 127/2021, Art. 244(6); Order 61/2020, Art. 243(6)).
_CORRECTION_MONTHS = (1, 5, 9)


def _next_correction_month(decided_at: datetime) -> str:
    later = (months_after(day_of(decided_at), n) for n in range(1, 13))
    return next(f"{day:%Y-%m}" for day in later if day.month in _CORRECTION_MONTHS)


# A contest names the element and the reason (Order 127/2021, Art. 236; Order 61/2020, Art. 235).
_PROCEDURE = Procedure(
    case=ContestCase,
    grounds=("element", "reason"),
    if_blank="element and reason may not be empty",
    alarm="contest_unanswered",
    subject=lambda case: case.key,
    reminder=lambda case: f"contest {case.id} of {case.participant} was due an answer by {stamp(case.answer_by)}",
    answer_by=lambda case: case.answer_by,
)


class Contests(Docket[ContestCase]):
    def __init__(self, period_start: datetime, out: Outbox) -> None:
        super().__init__(_PROCEDURE, out)
        self._period_start = period_start

    def about(self, document: str) -> list[ContestCase]:
        return [case for case in self._cases.values() if case.document == document]

    def get(self, participant: str, contest: str) -> ContestCase | None:
        return self._cases.get(f"{participant}/{contest}")

    def pass_on(self, case: ContestCase, document: str, corrected_by: int | None) -> None:
        self.amend(case, document=document, corrected_by=corrected_by)

    def open(self, challenge: Challenge, document: str, answer_by: datetime) -> None:
        self.admit(
            challenge,
            message=challenge.type_name(),
            document=document,
            period_start=self._period_start,
            amount=None if challenge.amount is None else round2(challenge.amount),
            received_at=self._out.entry.mark,
            answer_by=answer_by,
        )

    def decide(self, decision: ContestDecision) -> ContestCase:
        party, name, now = decision.participant, decision.contest, self._out.entry.mark
        case = self.awaiting(f"{party}/{name}", f"{party} has no accepted contest {name}")
        if decision.upheld and case.message == CorrectionRequest.type_name():
            case = replace(case, correct_in=_next_correction_month(now))
        status = "upheld" if decision.upheld else "rejected"
        return self.close(case, status=status, answer=decision.reason, decided_at=now)


def pass_on_correction(correction: ScheduleCorrection, contests: Contests, register: Register, out: Outbox) -> None:
    """Both sides still have to send it. The contest is that of either, or of the BRP that answers for it."""
    interval, name = correction.start, correction.contest
    require_brp(register, correction.brp, interval)
    require_trades_only(correction)
    for other in correction.trades:
        sides = {
            party for code in (correction.brp, other) for party in (code, responsible_brp(register, code, interval))
        }
        upheld = [
            case for side in sorted(sides) if (case := contests.get(side, name or "")) and case.status == "upheld"
        ]
        if not upheld:
            raise Rejected(
                "unknown_contest", f"neither {correction.brp} nor {other} has an upheld contest {name} of that month"
            )
        if all(case.interval and floor(case.interval) != interval for case in upheld):
            raise Rejected("invalid", f"contest {name} is about another interval than {stamp(interval)}")
        # A contest's words cannot be held against the change, so an operator is shown it.
        detail = f"trades of {upheld[0].participant} are being corrected on the ground of its upheld contest {name}"
        out.raise_alarm("schedule_mended", upheld[0].key, floor(out.entry.mark), detail)
    out.send(accounts_book(interval), UpheldCorrection(as_of=out.entry.mark, correction=correction))
