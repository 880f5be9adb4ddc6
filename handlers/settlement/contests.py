"""The contests of one book's documents, from receipt to answer."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require
from handlers.register.rules import months_after
from schemas.calendar import day_of, stamp
from schemas.quantities import round2
from schemas.settlement import Challenge, ContestDecision, CorrectionRequest
from schemas.settlement_accounts import ContestCase

# Corrections are made in January, May and September (Order 127/2021, Art. 244(6); Order 61/2020, Art. 243(6)).
_CORRECTION_MONTHS = (1, 5, 9)


def _next_correction_month(decided_at: datetime) -> str:
    later = (months_after(day_of(decided_at), n) for n in range(1, 13))
    return next(f"{day:%Y-%m}" for day in later if day.month in _CORRECTION_MONTHS)


class Contests:
    def __init__(self, period_start: datetime, out: Outbox) -> None:
        self._period_start = period_start
        self._out = out
        self._cases: dict[str, ContestCase] = {}

    def about(self, document: str) -> list[ContestCase]:
        return [case for case in self._cases.values() if case.document == document]

    def get(self, participant: str, contest: str) -> ContestCase | None:
        return self._cases.get(f"{participant}/{contest}")

    def adopt(self, cases: Iterable[ContestCase]) -> None:
        self._cases = {case.key: case for case in cases}

    def pass_on(self, case: ContestCase, document: str, corrected_by: int | None) -> None:
        self._publish(replace(case, document=document, corrected_by=corrected_by))

    def open(self, challenge: Challenge, document: str, answer_by: datetime) -> None:
        """A contest names the element and the reason (Order 127/2021, Art. 236; Order 61/2020, Art. 235)."""
        require(bool(challenge.element.strip() and challenge.reason.strip()), "element and reason may not be empty")
        case = ContestCase(
            id=challenge.id,
            participant=challenge.participant,
            message=challenge.type_name(),
            document=document,
            period_start=self._period_start,
            element=challenge.element,
            reason=challenge.reason,
            interval=challenge.interval,
            amount=None if challenge.amount is None else round2(challenge.amount),
            received_at=self._out.entry.mark,
            answer_by=answer_by,
        )
        self._publish(case)
        self._out.wake(answer_by, "answer", awaited=True)

    def decide(self, decision: ContestDecision) -> ContestCase:
        case = self.get(decision.participant, decision.contest)
        if case is None:
            raise Rejected("unknown_contest", f"{decision.participant} has no accepted contest {decision.contest}")
        if case.status != "open":
            raise Rejected("already_decided", f"contest {case.id} was {case.status} already")
        now = self._out.entry.mark
        case = replace(case, status="upheld" if decision.upheld else "rejected", answer=decision.reason, decided_at=now)
        if decision.upheld and case.message == CorrectionRequest.type_name():
            case.correct_in = _next_correction_month(now)
        self._publish(case)
        self._out.clear_alarm("contest_unanswered", case.key)
        return case

    def chase(self) -> None:
        for case in self._cases.values():
            if case.status == "open" and case.answer_by <= self._out.entry.mark:
                detail = f"contest {case.id} of {case.participant} was due an answer by {stamp(case.answer_by)}"
                self._out.raise_alarm("contest_unanswered", case.key, case.answer_by, detail)

    def _publish(self, case: ContestCase) -> None:
        self._cases[case.key] = case
        self._out.publish(replace(case))
