"""A month's book: its runs, notes, contests and payments."""

import zlib
from functools import partial

from msgspec import Raw
from msgspec.structs import replace

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.settlement.exposure import INVOICES
from handlers.settlement.names import exposure_book
from handlers.settlement.notes import Notes
from handlers.settlement.run import Run
from handlers.settlement.sheets import Sheets
from schemas.calendar import INTERVAL, month_span, stamp
from schemas.journal import Deadline, Entry
from schemas.settlement import ContestDecision, NoteChallenge, SettlementPayment, SettlementRun
from schemas.settlement_journal import AmountsOwed, DaySettled, PackedLines
from schemas.settlement_lines import LINE_TYPES, DayLines, published_as
from schemas.settlement_results import RegularisationNote, RunOutcome


class MonthBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._month = key
        self._start, _ = month_span(key)
        self._out = out
        self._notes = Notes(self._start, out)
        self._sheets = Sheets(key, out)
        self._running: dict[int, Run] = {}
        self._last: Run | None = None  # the last to have closed

    def apply(self, entry: Entry, register: Register) -> str | None:
        match message := entry.body:
            case SettlementRun():
                return self._start_run(message, entry, register)
            case DaySettled():
                self._take_day(message, register)
            case NoteChallenge():
                self._notes.challenge(message, register)
            case ContestDecision():
                self._notes.decide(message)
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

    @property
    def _closed(self) -> int:
        return self._last.report.run if self._last else 0

    def _start_run(self, order: SettlementRun, entry: Entry, register: Register) -> str:
        if entry.mark < self._start + INTERVAL:
            raise Rejected("too_early", f"no interval of {self._month} ends before {stamp(self._start + INTERVAL)}")
        number = self._closed + len(self._running) + 1
        run = self._running[number] = Run(number, order, entry, register)
        for task in run.tasks:
            self._out.ask(task)
        self._report(run)
        return f"run {number}" + (", provisional: the month has not ended" if run.report.provisional else "")

    def _report(self, run: Run) -> None:
        self._out.refresh(("run", run.report.run), lambda: replace(run.report))

    def _take_day(self, day: DaySettled, register: Register) -> None:
        run = self._running.get(day.run)
        if run is None or not run.take(day):
            return
        self._report(run)
        for packed in day.lines:
            # As snapshots, so that a book being rebuilt does not unpack them.
            name = day.run, day.day, packed.party, packed.table, packed.part
            self._out.refresh(name, partial(self._lines, day, packed))
        # Runs close in their order, since each states its differences from the one before.
        while (run := self._running.get(self._closed + 1)) and run.complete:
            outcome = run.close(self._last, self._out.entry.mark)
            self._last = self._running.pop(run.report.run)
            self._publish(run, outcome, register)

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

    def _publish(self, run: Run, outcome: RunOutcome, register: Register) -> None:
        out, report = self._out, run.report
        self._report(run)
        for value in (*run.prices, *run.statements.values()):
            out.publish(replace(value))
        out.publish(
            RegularisationNote(
                month=self._month,
                run=report.run,
                basis=report.basis,
                issued_at=outcome.issued_at,
                totals=outcome.totals,
                unclosed_intervals=outcome.unclosed_intervals,
                prices=run.prices,
            )
        )
        if not report.provisional:
            for statement in run.statements.values():
                self._sheets.invoice(statement, self._notes.upheld(statement.kind, statement.party), register)
            self._update_sheets(register)
        self._notes.issue(run.statements.values(), report.provisional, register)
        if outcome.unclosed_intervals:
            detail = (
                f"run {report.run} of {self._month}: the energy balance does not close in "
                f"{outcome.unclosed_intervals} intervals (Order 127/2021, Art. 213)"
            )
            out.raise_alarm("energy_balance", "", self._start, detail)
        else:
            out.clear_alarm("energy_balance", "")

    def _update_sheets(self, register: Register) -> None:
        self._sheets.bring_up_to_date(register)
        owed = {party: sheet.owed_by_participant - sheet.owed_by_tso for party, sheet in self._sheets.published.items()}
        self._out.send(exposure_book(self._start), AmountsOwed(source=INVOICES, seq=self._out.entry.seq, owed=owed))
