"""A month's notes, from issue to acceptance (Order 127/2021, Art. 235-244; Order 61/2020, Art. 234-243)."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from msgspec.structs import asdict, astuple, replace

from handlers.billing.contests import require_in_time
from handlers.journal.legacy import Legacy
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import months_after, term_end
from handlers.settlement.contests import Contests
from handlers.settlement.runs.run import amounts
from schemas.calendar import DAY, EARLIEST, day_of, local, stamp
from schemas.settlement import ContestDecision, CorrectionRequest, NoteChallenge, NoteKind
from schemas.settlement_accounts import ContestCase
from schemas.settlement_results import NoteStatus, PartyMonth, SettlementNote, Statement

# To inform the parties, hear them and decide (Order 127/2021, Art. 244(1) and (2)).
_CORRECTION_ANSWER_DAYS = 3 + 10 + 5


def statement_of(note: SettlementNote) -> Statement:
    return Statement(**{name: getattr(note, name) for name in Statement.__struct_fields__})


def _own_figures(note: PartyMonth) -> tuple[object, ...]:
    """All but the redistribution, which any other party's correction moves."""
    imbalances_mwh = note.imbalances and sum(astuple(note.imbalances))
    return note.receivable, note.payable, note.penalty, note.energy, note.reserves, imbalances_mwh


def _same_figures(one: PartyMonth, other: PartyMonth) -> bool:
    return amounts(one) == amounts(other) and _own_figures(one) == _own_figures(other)


def _mends(case: ContestCase, before: PartyMonth, after: PartyMonth) -> bool:
    """A change of the redistribution alone mends only a contest about it."""
    shared = "redistribu" in case.element.casefold() and before.redistribution != after.redistribution
    return case.status == "upheld" and (_own_figures(before) != _own_figures(after) or shared)


def _is_pending(case: ContestCase) -> bool:
    return case.status != "rejected" and case.corrected_by is None


class Notes:
    def __init__(self, month_start: datetime, out: Outbox) -> None:
        self.contests = Contests(month_start, out)
        self._out = out
        self._issued: dict[tuple[NoteKind, str], list[SettlementNote]] = {}  # those that bind or bound
        self._shown: dict[str, SettlementNote] = {}  # the provisional ones and drafts that are not superseded
        self._closed_through = EARLIEST  # the terms up to here have run out

    def inherit(self, legacy: Legacy) -> None:
        self._issued, self._shown = {}, {}
        for note in sorted(map(replace, legacy.every(SettlementNote)), key=lambda note: note.run):
            if note.contest_until:
                self._issued.setdefault((note.kind, note.party), []).append(note)
            elif note.status != "superseded":
                self._shown[note.key] = note
        cases = {case.key: replace(case) for case in legacy.every(ContestCase)}
        # A contest that was left behind on a superseded note has been mended since, or is taken up by the next run.
        for *earlier, latest in self._issued.values():
            for note, case in ((n, case) for n in earlier for case in cases.values() if case.document == n.key):
                if _is_pending(case) and _mends(case, note, latest):
                    case.corrected_by = latest.run
        self.contests.adopt(cases.values())

    def show(self, statements: Iterable[Statement], status: Literal["provisional", "draft"]) -> None:
        """Notes that bind nobody, and open no term. Each draft stays one until a run binds."""
        self._supersede([note for note in self._shown.values() if note.status == "provisional"])
        for statement in statements:
            note = SettlementNote(
                **asdict(statement), status=status, issued_at=self._out.entry.mark, contest_until=None
            )
            self._shown[note.key] = note
            self._out.publish(replace(note))

    def issue(self, statements: Iterable[Statement], provisional: bool, register: Register) -> None:
        if provisional:
            self.show(statements, "provisional")
            return
        now, statements = self._out.entry.mark, list(statements)
        rules = register.rules(day_of(now))
        terms = {
            "brp": term_end(day_of(now), rules.brp_contest_days),
            "bsp": term_end(day_of(now), rules.bsp_contest_days),
        }
        run = statements[0].run if statements else 0
        self._shown = {key: note for key, note in self._shown.items() if note.run != run}
        self._supersede([note for note in self._shown.values() if note.run < run])
        for statement in statements:
            note = SettlementNote(
                **asdict(statement), status="open", issued_at=now, contest_until=terms[statement.kind]
            )
            notes = self._issued.setdefault((note.kind, note.party), [])
            if notes:
                self._succeed(notes, note)
            notes.append(note)
            note.status = self._status(note)
            self._out.publish(replace(note))
        for term in sorted(set(terms.values())):
            self._out.wake(term, "term", awaited=True)

    def _supersede(self, notes: list[SettlementNote]) -> None:
        for note in notes:
            self._set_status(self._shown.pop(note.key), "superseded")

    def _succeed(self, earlier: list[SettlementNote], note: SettlementNote) -> None:
        """An unchanged note keeps its term, and a contest that is not disposed of passes to the new note."""
        before = earlier[-1]
        self._set_status(before, "superseded")
        if _same_figures(before, note):
            note.contest_until = before.contest_until
        for case in [case for each in earlier for case in self.contests.about(each.key) if _is_pending(case)]:
            self.contests.pass_on(case, note.key, note.run if _mends(case, before, note) else None)

    def upheld(self, kind: NoteKind, party: str) -> bool:
        """Whether the party awaits a correction that it has won."""
        cases = (case for note in self._issued.get((kind, party), ()) for case in self.contests.about(note.key))
        return any(case.status == "upheld" and _is_pending(case) for case in cases)

    def challenge(self, challenge: NoteChallenge, register: Register) -> None:
        now, notes = self._out.entry.mark, self._issued.get((challenge.kind, challenge.participant))
        if not notes or notes[-1].contest_until is None:
            raise Rejected("unknown_note", f"{challenge.participant} has no final {challenge.kind} note of that month")
        note, term, rules = notes[-1], notes[-1].contest_until, register.rules(day_of(now))
        if isinstance(challenge, CorrectionRequest):
            first = next(each for each in notes if each.contest_until == term)  # to have stated these figures
            last_day = months_after(day_of(first.issued_at), rules.correction_request_months)
            if now <= term:
                raise Rejected("gate_open", f"until {stamp(term)}, send a note_contest instead")
            if now > local(last_day + DAY):
                raise Rejected("gate_closed", f"corrections were open through {last_day} (Order 127/2021, Art. 243)")
            answer_days = _CORRECTION_ANSWER_DAYS
        else:
            require_in_time(now, term, "; a correction_request is still possible")
            self._refuse_repeat(challenge, notes)
            answer_days = rules.brp_answer_days if note.kind == "brp" else rules.bsp_answer_days
        self.contests.open(challenge, note.key, term_end(day_of(now), answer_days))
        self._review(note)

    def decide(self, decision: ContestDecision) -> tuple[ContestCase, list[SettlementNote]]:
        """The case, and the notes that have been issued to its party since it was received."""
        case = self.contests.decide(decision)
        for notes in self._issued.values():
            if any(note.key == case.document for note in notes):
                self._review(notes[-1])
                return case, [note for note in notes if note.issued_at > case.received_at]
        return case, []

    def close_terms(self) -> None:
        """A note that nobody contested in time is accepted (Order 127/2021, Art. 238; Order 61/2020, Art. 237)."""
        self._closed_through = self._out.entry.mark
        for *_, note in self._issued.values():
            self._review(note)

    def _refuse_repeat(self, contest: NoteChallenge, notes: list[SettlementNote]) -> None:
        """What was contested in a note that has not changed since cannot be contested again (Art. 237(2))."""
        subject = contest.element.strip().casefold(), contest.interval
        for earlier in notes if len(notes) > 1 else ():
            for case in self.contests.about(earlier.key) if amounts(earlier) == amounts(notes[-1]) else ():
                earlier_note = case.received_at < notes[-1].issued_at
                if (
                    earlier_note
                    and case.status != "upheld"
                    and (case.element.strip().casefold(), case.interval) == subject
                ):
                    raise Rejected(
                        "already_contested",
                        f"contest {case.id} raised this, and the note is unchanged (Order 127/2021, Art. 237(2))",
                    )

    def _review(self, note: SettlementNote) -> None:
        self._set_status(note, self._status(note))

    def _status(self, note: SettlementNote) -> NoteStatus:
        outcomes = {case.status for case in self.contests.about(note.key) if _is_pending(case)}
        if "upheld" in outcomes:
            return "to_be_corrected"
        if "open" in outcomes:
            return "contested"
        return "accepted" if note.contest_until and note.contest_until <= self._closed_through else "open"

    def _set_status(self, note: SettlementNote, status: NoteStatus) -> None:
        if note.status != status:
            note.status = status
            self._out.publish(replace(note))
