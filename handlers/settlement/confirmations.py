"""A delivery day's book: it confirms the committed transactions (Order 61/2020, Art. 153-162)."""

from datetime import date, datetime, time
from functools import partial

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit
from handlers.register.history import Register
from handlers.register.rules import term_end
from handlers.settlement.contests import Contests
from handlers.settlement.names import exposure_book
from handlers.settlement.owed import Owed
from schemas.calendar import MILLISECOND, day_of, local, stamp
from schemas.journal import Deadline, Entry, FollowUp
from schemas.settlement import ConfirmationContest, ContestDecision
from schemas.settlement_accounts import Confirmation, ConfirmedTransaction
from schemas.settlement_journal import AmountsOwed, TransactionsToConfirm
from schemas.workdays import working_days_after

ISSUE_TIME = time(9)


def issue_time(day: date) -> datetime:
    """Confirmations go out on the first working day after delivery (Art. 153)."""
    return local(working_days_after(day, 1), ISSUE_TIME)


def contest_term(day: date, register: Register) -> datetime:
    """Art. 158."""
    return term_end(working_days_after(day, 1), register.rules(day).confirmation_contest_days)


class DeliveryDayBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._day = date.fromisoformat(key)
        self._out = out
        self._issued_at = self._term = issue_time(self._day)
        self._issued = self._closed = False
        self._seqs: dict[datetime, int] = {}
        # By participant and unit, then by interval.
        self._transactions: dict[tuple[str, str], dict[datetime, list[ConfirmedTransaction]]] = {}
        self._contests = Contests(local(self._day), out)
        self._owed = Owed()

    def apply(self, entry: Entry, register: Register) -> None:
        self._catch_up(entry, register)
        match message := entry.body:
            case TransactionsToConfirm() if message.seq >= self._seqs.get(message.interval, 0):
                self._seqs[message.interval] = message.seq
                for unit in message.units:
                    intervals = self._transactions.setdefault((unit.participant, unit.unit), {})
                    if intervals.get(message.interval) != unit.transactions:
                        intervals[message.interval] = unit.transactions
                        self._show(unit.participant, unit.unit)
            case AmountsOwed() if self._owed.restate(message):
                self._out.refresh("owed", partial(self._day_owed, entry))
            case ConfirmationContest():
                self._contest(message, register)
            case ContestDecision():
                case = self._contests.decide(message)
                self._show(case.participant, case.document.rpartition("/")[2])
            case Deadline(name="answer"):
                self._contests.chase()

    def _catch_up(self, entry: Entry, register: Register) -> None:
        """Confirmations that nobody contested in time are accepted (Art. 161)."""
        before = self._issued, self._closed
        if not self._issued and entry.mark >= self._issued_at:
            self._issued, self._term = True, contest_term(self._day, register)
        if self._issued and (
            entry.mark > self._term or (entry.mark == self._term and isinstance(entry.body, Deadline))
        ):
            self._closed = True
        if before != (self._issued, self._closed):
            for participant, unit in self._transactions:
                self._show(participant, unit)

    def _contest(self, contest: ConfirmationContest, register: Register) -> None:
        operator = known_unit(register, contest.unit).participant
        if operator != contest.participant and (contest.participant, contest.unit) not in self._transactions:
            raise Rejected("not_owner", f"unit {contest.unit} is not operated by {contest.participant}")
        if not self._issued:
            raise Rejected("too_early", f"the confirmations of {self._day} go out at {stamp(self._issued_at)}")
        if self._closed:
            raise Rejected("gate_closed", f"contests closed at {stamp(self._term)} (Order 61/2020, Art. 158)")
        last_day = day_of(self._term - MILLISECOND)
        answer_by = term_end(last_day, register.rules(self._day).confirmation_answer_days)  # Art. 159
        self._contests.open(contest, f"{self._day}/{contest.participant}/{contest.unit}", answer_by)
        self._show(contest.participant, contest.unit)

    def _show(self, participant: str, unit: str) -> None:
        if self._issued and (participant, unit) in self._transactions:
            self._out.refresh((participant, unit), partial(self._confirmation, participant, unit))

    def _confirmation(self, participant: str, unit: str) -> Confirmation:
        intervals = self._transactions[participant, unit]
        confirmation = Confirmation(
            day=self._day,
            participant=participant,
            unit=unit,
            status="accepted" if self._closed else "open",
            issued_at=self._issued_at,
            contest_until=self._term,
            transactions=sorted((t for lines in intervals.values() for t in lines), key=lambda t: t.id),
        )
        if any(case.status == "open" for case in self._contests.about(confirmation.key)):
            confirmation.status = "contested"
        return confirmation

    def _day_owed(self, cause: Entry) -> FollowUp:
        owed = AmountsOwed(source=str(self._day), seq=cause.seq, owed=self._owed.sums())
        return FollowUp(exposure_book(local(self._day)), owed, cause.mark)
