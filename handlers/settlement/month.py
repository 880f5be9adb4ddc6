"""A month's book: its runs, notes, contests and payments."""

import zlib
from functools import partial

from msgspec import Raw
from msgspec.structs import replace

from handlers.journal.legacy import Legacy
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.settlement.contests import pass_on_correction
from handlers.settlement.exposure import INVOICES
from handlers.settlement.notes import Notes, statement_of
from handlers.settlement.runs.run import Run
from handlers.settlement.sheets import Sheets
from schemas.books import exposure_book
from schemas.calendar import INTERVAL, month_span, stamp
from schemas.journal import Deadline, Entry
from schemas.schedules import ScheduleCorrection
from schemas.settlement import ContestDecision, NoteChallenge, SettlementPayment, SettlementRelease, SettlementRun
from schemas.settlement_accounts import ContestCase, SettlementSheet
from schemas.settlement_journal import AmountsOwed, DaySettled, PackedLines
from schemas.settlement_lines import LINE_TYPES, DayLines, published_as
from schemas.settlement_results import FinalPrice, RegularisationNote, RunReport, SettlementNote, Statement

# Its values, but for the runs' reports and lines.
_DOCUMENTS = FinalPrice, Statement, SettlementNote, RegularisationNote, SettlementSheet, ContestCase


class MonthBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._month = key
        self._start, _ = month_span(key)
        self._out = out
        self._notes = Notes(self._start, out)
        self._sheets = Sheets(key, out)
        self._started = 0
        self._running: dict[int, Run] = {}
        self._drafts: dict[int, Run] = {}  # that may still be released
        self._last: Run | None = None  # the last that binds; before one does, the last provisional one
        self._approved = False  # whether a run on approved values has bound

    def apply(self, entry: Entry, register: Register) -> str | None:
        match message := entry.body:
            case SettlementRun():
                return self._start_run(message, entry, register)
            case DaySettled():
                self._take_day(message, register)
            case SettlementRelease():
                self._release(message, register)
            case NoteChallenge():
                self._notes.challenge(message, register)
            case ContestDecision():
                if self._sheets.uphold(*self._notes.decide(message)):
                    self._update_sheets(register)
            case ScheduleCorrection():
                pass_on_correction(message, self._notes.contests, register, self._out)
            case SettlementPayment():
                self._sheets.pay(message, register)
                self._update_sheets(register)
            case Deadline(name="term"):
                self._notes.close_terms()
            case Deadline(name="answer"):
                self._notes.contests.chase()
            case Deadline(name="interest"):
                self._update_sheets(register)
        return None

    def inherit(self, legacy: Legacy) -> None:
        """Runs, notes and invoices go on as they were issued."""
        for run in filter(None, (self._last, *self._drafts.values())):
            if note := legacy.get(RegularisationNote, run.report.key):
                notes = (each for each in legacy.every(SettlementNote) if each.run == note.run)
                run.prices, run.statements = note.prices, {(n.kind, n.party): statement_of(n) for n in notes}
                run.report = legacy.get(RunReport, run.report.key) or run.report
                self._report(run)
        self._notes.inherit(legacy)
        self._sheets.inherit(legacy, self._last.statements.values() if self._last and self._last.binds else ())
        for kind in _DOCUMENTS:
            for value in legacy.every(kind):
                self._out.publish(replace(value))

    def _start_run(self, order: SettlementRun, entry: Entry, register: Register) -> str:
        if entry.mark < self._start + INTERVAL:
            raise Rejected("too_early", f"no interval of {self._month} ends before {stamp(self._start + INTERVAL)}")
        self._started += 1
        run = self._running[self._started] = Run(self._started, order, entry, register)
        for task in run.tasks:
            self._out.ask(task)
        self._report(run)
        remark = ", provisional: the month has not ended" if run.report.provisional else ", a draft" * order.draft
        return f"run {self._started}{remark}"

    def _report(self, run: Run) -> None:
        self._out.refresh(("run", run.report.run), partial(replace, run.report))

    def _take_day(self, day: DaySettled, register: Register) -> None:
        run = self._running.get(day.run)
        if run is None or not run.take(day):
            return
        self._report(run)
        for packed in day.lines:
            # As snapshots, so that a book being rebuilt does not unpack them.
            name = day.run, day.day, packed.party, packed.table, packed.part
            self._out.refresh(name, partial(self._lines, day, packed))
        # Runs close in their order, since each states its differences from one before.
        while self._running and (run := self._running[min(self._running)]).complete:
            del self._running[run.report.run]
            self._close(run, register)

    def _lines(self, day: DaySettled, packed: PackedLines) -> DayLines:
        return published_as(packed.table)(
            month=self._month,
            run=day.run,
            party=packed.party,
            table=packed.table,
            day=day.day,
            part=packed.part,
            columns=list(LINE_TYPES[packed.table].__struct_fields__),
            rows=Raw(zlib.decompress(packed.rows)),
        )

    def _close(self, run: Run, register: Register) -> None:
        out, report = self._out, run.report
        if out.precedent and (published := out.precedent.get(RunReport, report.key)):
            reason = published.draft_reason
        else:
            reason = report.draft_reason or (None if report.provisional else run.unsound(after_approved=self._approved))
        run.report = replace(report, draft=reason is not None, draft_reason=reason)
        # Until a run binds, every statement that has been shown is replaced by the next.
        shown = () if self._bound else [key for draft in self._drafts.values() for key in draft.statements]
        run.close(self._last, out.entry.mark, shown)
        if reason:
            self._drafts[report.run] = run
            if not report.draft:
                detail = f"run {report.run} of {self._month} is a draft, and has invoiced nothing: {reason}"
                out.raise_alarm("run_is_draft", str(report.run), self._start, detail)
        self._publish(run, register)

    @property
    def _bound(self) -> bool:
        return self._last is not None and self._last.binds

    def _release(self, order: SettlementRelease, register: Register) -> None:
        run = self._drafts.get(order.run)
        if run is None or run.report.provisional:
            why = "is provisional" if run else "is no finished draft, or a later run binds"
            raise Rejected("not_a_draft", f"run {order.run} of {self._month} {why}")
        run.report = replace(run.report, draft=False, released_at=self._out.entry.mark)
        run.compare(self._last)
        self._publish(run, register)

    def _publish(self, run: Run, register: Register) -> None:
        out, report, outcome = self._out, run.report, run.report.outcome
        assert outcome is not None
        self._report(run)
        if run.binds or not self._bound:
            for value in (*run.prices, *run.statements.values()):
                out.publish(replace(value))
        out.publish(
            RegularisationNote(
                month=self._month,
                run=report.run,
                basis=report.basis,
                issued_at=report.released_at or outcome.issued_at,
                totals=outcome.totals,
                unclosed_intervals=outcome.unclosed_intervals,
                prices=run.prices,
                draft=report.draft,
            )
        )
        if run.binds:
            self._bind(run, register)
        else:
            self._notes.show(run.statements.values(), "provisional" if report.provisional else "draft")
        if not report.draft:
            self._last = run
        if outcome.unclosed_intervals and not report.draft:
            detail = (
                f"run {report.run} of {self._month}: the energy balance does not close in "
                f"{outcome.unclosed_intervals} intervals (Order 127/2021, Art. 213)"
            )
            out.raise_alarm("energy_balance", "", self._start, detail)
        elif not report.draft:
            out.clear_alarm("energy_balance", "")

    def _bind(self, run: Run, register: Register) -> None:
        self._approved |= run.report.basis == "approved"
        for number in [number for number in self._drafts if number <= run.report.run]:
            del self._drafts[number]
            self._out.clear_alarm("run_is_draft", str(number))
        for statement in run.statements.values():
            self._sheets.invoice(statement, self._notes.upheld(statement.kind, statement.party), register)
        self._update_sheets(register)
        self._notes.issue(run.statements.values(), False, register)

    def _update_sheets(self, register: Register) -> None:
        self._sheets.bring_up_to_date(register)
        owed = {party: sheet.owed_by_participant - sheet.owed_by_tso for party, sheet in self._sheets.published.items()}
        self._out.send(exposure_book(self._start), AmountsOwed(source=INVOICES, seq=self._out.entry.seq, owed=owed))
