"""A month's notes, from issue to acceptance (Order 127/2021, Art. 235-244; Order 61/2020, Art. 234-243)."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import asdict, replace

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import months_after, term_end
from handlers.settlement.contests import Contests
from handlers.settlement.run import amounts
from schemas.calendar import DAY, day_of, local, stamp
from schemas.settlement import ContestDecision, CorrectionRequest, NoteChallenge, NoteKind
from schemas.settlement_results import NoteStatus, SettlementNote, Statement

# To inform the parties, hear them and decide (Order 127/2021, Art. 244(1) and (2)).
_CORRECTION_ANSWER_DAYS = 3 + 10 + 5


class Notes:
    def __init__(self, month_start: datetime, out: Outbox) -> None:
        self.contests = Contests(month_start, out)
        self._out = out
        self._issued: dict[tuple[NoteKind, str], list[SettlementNote]] = {}
        self._closed: set[datetime] = set()  # the terms for contests that have run out

    def issue(self, statements: Iterable[Statement], provisional: bool, register: Register) -> None:
        now = self._out.entry.mark
        rules = register.rules(day_of(now))
        terms = {
            "brp": term_end(day_of(now), rules.brp_contest_days),
            "bsp": term_end(day_of(now), rules.bsp_contest_days),
        }
        for statement in statements:
            notes = self._issued.setdefault((statement.kind, statement.party), [])
            if notes:
                self._set_status(notes[-1], "superseded")
            notes.append(
                SettlementNote(
                    **asdict(statement),
                    status="provisional" if provisional else "open",
                    issued_at=now,
                    contest_until=None if provisional else terms[statement.kind],
                )
            )
            self._out.publish(replace(notes[-1]))
        for term in () if provisional else sorted(set(terms.values())):
            self._out.wake(term, "term", awaited=True)

    def upheld(self, kind: NoteKind, party: str) -> bool:
        """Whether the party's latest note awaits a correction that it has won."""
        notes = self._issued.get((kind, party))
        return notes is not None and notes[-1].status == "to_be_corrected"

    def challenge(self, challenge: NoteChallenge, register: Register) -> None:
        now, notes = self._out.entry.mark, self._issued.get((challenge.kind, challenge.participant))
        if not notes or notes[-1].contest_until is None:
            raise Rejected("unknown_note", f"{challenge.participant} has no final {challenge.kind} note of that month")
        note, term, rules = notes[-1], notes[-1].contest_until, register.rules(day_of(now))
        if isinstance(challenge, CorrectionRequest):
            last_day = months_after(day_of(note.issued_at), rules.correction_request_months)
            if now <= term:
                raise Rejected("gate_open", f"until {stamp(term)}, send a note_contest instead")
            if now > local(last_day + DAY):
                raise Rejected("gate_closed", f"corrections were open through {last_day} (Order 127/2021, Art. 243)")
            answer_days = _CORRECTION_ANSWER_DAYS
        else:
            if now > term:
                raise Rejected(
                    "gate_closed", f"contests closed at {stamp(term)}; a correction_request is still possible"
                )
            self._refuse_repeat(challenge, notes)
            answer_days = rules.brp_answer_days if note.kind == "brp" else rules.bsp_answer_days
        self.contests.open(challenge, note.key, term_end(day_of(now), answer_days))
        self._review(note)

    def decide(self, decision: ContestDecision) -> None:
        case = self.contests.decide(decision)
        for notes in self._issued.values():
            if notes[-1].key == case.document:
                self._review(notes[-1])

    def close_terms(self) -> None:
        """A note that nobody contested in time is accepted (Order 127/2021, Art. 238; Order 61/2020, Art. 237)."""
        for *_, note in self._issued.values():
            if note.contest_until and note.contest_until <= self._out.entry.mark:
                self._closed.add(note.contest_until)
                self._review(note)

    def _refuse_repeat(self, contest: NoteChallenge, notes: list[SettlementNote]) -> None:
        """What was contested in a note that has not changed since cannot be contested again (Art. 237(2))."""
        subject = contest.element.strip().casefold(), contest.interval
        for earlier in notes[:-1]:
            for case in self.contests.about(earlier.key) if amounts(earlier) == amounts(notes[-1]) else ():
                if case.status != "upheld" and (case.element.strip().casefold(), case.interval) == subject:
                    raise Rejected(
                        "already_contested",
                        f"contest {case.id} raised this, and the note is unchanged (Order 127/2021, Art. 237(2))",
                    )

    def _review(self, note: SettlementNote) -> None:
        outcomes = {case.status for case in self.contests.about(note.key)}
        if "upheld" in outcomes:
            self._set_status(note, "to_be_corrected")
        elif "open" in outcomes:
            self._set_status(note, "contested")
        else:
            self._set_status(note, "accepted" if note.contest_until in self._closed else "open")

    def _set_status(self, note: SettlementNote, status: NoteStatus) -> None:
        if note.status != status:
            note.status = status
            self._out.publish(replace(note))
