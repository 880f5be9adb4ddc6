"""A delivery day's book: it confirms the committed transactions (Order 61/2020, Art. 153-162)."""

from datetime import date, datetime, time
from functools import partial
from typing import NamedTuple

from handlers.billing.contests import require_in_time
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit
from handlers.register.history import Register
from handlers.register.rules import term_end
from handlers.settlement.contests import Contests
from handlers.settlement.exposure import Owed
from schemas.books import exposure_book
from schemas.calendar import EARLIEST, MILLISECOND, day_of, intervals_of, local, stamp
from schemas.journal import Deadline, Entry, FollowUp
from schemas.register import Unit
from schemas.settlement import ConfirmationContest, ContestDecision
from schemas.settlement_accounts import Confirmation
from schemas.settlement_journal import AmountsOwed, TransactionsToConfirm, UnitTransactions
from schemas.workdays import working_days_after

ISSUE_TIME = time(9)


def issue_time(day: date) -> datetime:
    """Confirmations go out on the first working day after delivery (Art. 153)."""
    return local(working_days_after(day, 1), ISSUE_TIME)


def contest_term(day: date, register: Register) -> datetime:
    """Art. 158."""
    return term_end(working_days_after(day, 1), register.rules(day).confirmation_contest_days)


class Term(NamedTuple):
    issued_at: datetime
    until: datetime


def _substance(unit: UnitTransactions | None) -> list[tuple[object, ...]]:
    """What a provider is paid on."""
    return [(t.id, t.start, t.status, t.mw, t.mwh, t.price) for t in unit.transactions] if unit else []


class DeliveryDayBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._day = date.fromisoformat(key)
        self._out = out
        self._term = Term(issue_time(self._day), issue_time(self._day))  # the day's own
        self._issued = False
        self._passed = EARLIEST  # the terms up to here have run out
        self._seqs: dict[datetime, int] = {}
        # Both by participant and unit.
        self._units: dict[tuple[str, str], dict[datetime, UnitTransactions]] = {}
        self._later_terms: dict[tuple[str, str], Term] = {}
        self._contests = Contests(local(self._day), out)
        self._owed = Owed()

    def apply(self, entry: Entry, register: Register) -> None:
        self._catch_up(entry, register)
        match message := entry.body:
            case TransactionsToConfirm() if message.seq >= self._seqs.get(message.interval, 0):
                self._take(message, register)
            case AmountsOwed() if self._owed.restate(message):
                self._out.refresh("owed", partial(self._day_owed, entry))
            case ConfirmationContest():
                self._contest(message, register)
            case ContestDecision():
                case = self._contests.decide(message)
                _, participant, unit = case.document.split("/")
                self._show(participant, unit)
            case Deadline(name="answer"):
                self._contests.chase()

    def _catch_up(self, entry: Entry, register: Register) -> None:
        """Confirmations that nobody contested in time are accepted (Art. 161)."""
        passed, issuing = self._passed, not self._issued and entry.mark >= self._term.issued_at
        self._passed = max(passed, entry.mark if isinstance(entry.body, Deadline) else entry.mark - MILLISECOND)
        if issuing:
            self._issued, self._term = True, self._term._replace(until=contest_term(self._day, register))
        if issuing or any(passed < term.until <= self._passed for term in (self._term, *self._later_terms.values())):
            for owner in self._units:
                if issuing or passed < self._term_of(*owner).until <= self._passed:
                    self._show(*owner)

    def _take(self, message: TransactionsToConfirm, register: Register) -> None:
        interval, given = message.interval, {(unit.participant, unit.unit): unit for unit in message.units}
        # A unit that has turned out to be another's leaves its first owner's confirmation.
        former = [owner for owner, own in self._units.items() if interval in own] if interval in self._seqs else []
        self._seqs[interval] = message.seq
        for owner in dict.fromkeys((*given, *former)):
            is_new, own = owner not in self._units, self._units.setdefault(owner, {})
            before, after = own.pop(interval, None), given.get(owner)
            if after:
                own[interval] = after
            altered = is_new or _substance(before) != _substance(after)
            if altered and message.as_of and message.as_of > self._term.issued_at:
                self._open_term(owner, message.as_of, register)
            if before != after:
                self._show(*owner)

    def _open_term(self, owner: tuple[str, str], changed_at: datetime, register: Register) -> None:
        """What a provider has accepted, or let stand, does not change without its say (Art. 158)."""
        until = term_end(day_of(changed_at), register.rules(self._day).confirmation_contest_days)
        self._later_terms[owner] = term = Term(changed_at, max(until, self._term_of(*owner).until))
        self._out.wake(term.until, "term")

    def _term_of(self, participant: str, unit: str) -> Term:
        return self._later_terms.get((participant, unit), self._term)

    def _contest(self, contest: ConfirmationContest, register: Register) -> None:
        owner, term = (contest.participant, contest.unit), self._term_of(contest.participant, contest.unit)
        with self._out.unless_accepted():
            known_unit(register, contest.unit)
            versions = (register.nearest(Unit, contest.unit, moment) for moment in intervals_of(self._day))
            if owner not in self._units and not any(
                unit and unit.participant == contest.participant for unit in versions
            ):
                raise Rejected("not_owner", f"unit {contest.unit} is not operated by {contest.participant}")
            if not self._issued:
                raise Rejected("too_early", f"the confirmations of {self._day} go out at {stamp(term.issued_at)}")
            require_in_time(self._passed + MILLISECOND, term.until, " (Order 61/2020, Art. 158)")
        last_day = day_of(term.until - MILLISECOND)
        answer_by = term_end(last_day, register.rules(self._day).confirmation_answer_days)  # Art. 159
        self._contests.open(contest, f"{self._day}/{contest.participant}/{contest.unit}", answer_by)
        self._show(*owner)

    def _show(self, participant: str, unit: str) -> None:
        if self._issued and (participant, unit) in self._units:
            self._out.refresh((participant, unit), partial(self._confirmation, participant, unit))

    def _confirmation(self, participant: str, unit: str) -> Confirmation:
        own, term = self._units[participant, unit], self._term_of(participant, unit)
        confirmation = Confirmation(
            day=self._day,
            participant=participant,
            unit=unit,
            status="accepted" if term.until <= self._passed else "open",
            issued_at=term.issued_at,
            contest_until=term.until,
            transactions=sorted((t for each in own.values() for t in each.transactions), key=lambda t: t.id),
            bands=[each.band for _, each in sorted(own.items()) if each.band],
        )
        if any(case.status == "open" for case in self._contests.about(confirmation.key)):
            confirmation.status = "contested"
        return confirmation

    def _day_owed(self, cause: Entry) -> FollowUp:
        owed = AmountsOwed(source=str(self._day), seq=cause.seq, owed=self._owed.sums(), unread=self._owed.unread())
        return FollowUp(exposure_book(local(self._day)), owed, cause.mark)
