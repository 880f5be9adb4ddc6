"""Reads CSV and Excel tables into messages."""

from collections.abc import Callable, Iterable
from contextlib import closing
from datetime import date
from functools import partial
from itertools import pairwise

import msgspec

from infra.formats.context import Context
from infra.formats.problems import FileRefused, Unreadable, quoted, refusal
from infra.formats.submission import Submission
from infra.formats.tables.amounts import Numbers
from infra.formats.tables.assembly import Assembly
from infra.formats.tables.cells import Spellings
from infra.formats.tables.coverage import ASK_MINUTES, watched
from infra.formats.tables.dates import Dates
from infra.formats.tables.habits import Habit, Reread
from infra.formats.tables.header import Header, find_header
from infra.formats.tables.layouts import BY_TYPE, LAYOUTS, Layout
from infra.formats.tables.row_reader import Reading, RowReader, Style
from infra.formats.tables.slots import day_needs
from infra.formats.tables.sources.sheets import Sheet
from infra.formats.tables.staging import Staged, Staging
from infra.formats.text import fold
from schemas.calendar import day_of, intervals_of, to_ms
from schemas.codec import encode

_SUMMED = {"price", "clearing price", "guarantee", "cost", "rate", "min ratio", "interval", "hour", "intervals"}
_SUMMED |= {"price limit"}
_UNKNOWN = (
    "no header of a known table was found, nor is this an XML document or a scenario. "
    "A header names its columns, such as point,start,mwh; `cumpana template` writes one for each kind of table"
)


def read_tables(open_sheets: Callable[[list[str]], Iterable[Sheet]], context: Context) -> Submission:
    """`open_sheets` starts from the top each time, and may leave notes in the list that it is given."""
    styles: dict[str, Style] = {}
    while True:
        submission = Submission(context)
        try:
            with closing(Staging()) as staging:
                _Tables(submission, staging, styles, context).read(open_sheets(submission.notes))
            return submission
        except Reread:
            submission.close()
        except FileRefused as refused:
            submission.close()
            earlier = [] if refused.problems is submission.problems.listed else submission.problems.listed
            raise FileRefused(earlier + refused.problems, refused.unlisted) from None


class _Tables:
    def __init__(self, submission: Submission, staging: Staging, styles: dict[str, Style], context: Context) -> None:
        self._submission = submission
        self._problems = submission.problems
        self._staging = staging
        self._styles = styles
        self._context = context
        self._sheets: list[Sheet] = []
        self._spellings = Spellings(context)
        self._row = 0
        self._unstated: set[Layout] = set()
        self._starts_unnamed: set[Layout] = set()
        self._numbers: set[int] = set()
        self._repeated: dict[tuple[Layout, bytes, int], list[tuple[int, Reading]]] = {}

    def read(self, sheets: Iterable[Sheet]) -> None:
        for sheet in sheets:
            if header := find_header(sheet):
                self._sheets.append(sheet)
                self._read_sheet(sheet, header)
            elif sheet.name:
                self._submission.note(f"sheet {sheet.name} has no header of a known table, and was not read")
        if not self._sheets:
            raise refusal(_UNKNOWN)
        titles: dict[str, None] = {}
        for rank, subject, rows in self._staging.subjects(self._context.progress):
            layout = LAYOUTS[rank]
            titles[layout.title] = None
            if layout.values:
                stated, starts_named = layout not in self._unstated, layout not in self._starts_unnamed
                rows = watched(layout, rows, self._report_series, stated=stated, starts_named=starts_named)
            Assembly(layout, self._submission, self._place).add(msgspec.json.decode(subject), rows)
        self._submission.kind = ", ".join(titles)
        self._problems.refuse_if_any()
        if not titles:
            raise refusal("the table has a header and no rows")

    def _place(self, *rows: Staged) -> str:
        sheets = sorted({staged.sheet for staged in rows})
        return "; ".join(self._sheets[n].place(*(staged.row for staged in rows if staged.sheet == n)) for n in sheets)

    def _report_series(self, staged: Staged, text: str) -> None:
        self._problems.add(self._place(staged), text, "wrong_interval")

    def _report(self, title: str | None, error: Unreadable, row: int | None = None) -> None:
        place = self._sheets[-1].place(row or self._row)
        self._problems.add(f"{place}, column {title[:60]}" if title else place, str(error), error.reason)

    def _read_sheet(self, sheet: Sheet, header: Header) -> None:
        locale = self._context.options.locale
        fresh = Style(Numbers(locale, sheet.separator), Dates(locale), Habit(), self._spellings)
        style = self._styles.setdefault(sheet.name, fresh)
        readers: dict[Layout, RowReader | None] = {}
        open_reader = partial(self._reader, header, style)
        typed = header.columns.get("type")
        if not typed and (readers.setdefault(header.layout, open_reader(header.layout))) is None:
            return
        width = max(at for at, title in enumerate(header.titles) if title) + 1
        first = last = None
        for count, (self._row, cells) in enumerate(header.rows):
            if count % 5000 == 0:
                self._context.progress(None)
            if len(cells) != width and not self._fit(cells, width, header, sheet):
                continue
            named = typed and BY_TYPE.get(fold(cells[typed.at]))
            if (layout := named or header.layout) not in readers:
                readers[layout] = open_reader(layout)
            if (reader := readers[layout]) is None or self._is_no_data(cells, header):
                continue
            for column in [c for c in reader.unread if cells[c.at] and not (named and c is typed)]:
                reader.unread.remove(column)
                text = f"{layout.title} have no such column, and leaving it out could change their meaning"
                self._report(column.title, Unreadable(text))
            if reading := reader.read(cells):
                self._take(layout, reading)
                first, last = first or reading.slot, reading.slot
        if first and last:
            self._settle_repeated_hour(rising=first.start <= last.start)
            self._check_numbers(header, day_of(last.start))
        used = {header.columns[name].at for layout in readers for name in layout.used(header.columns)}
        if unused := [
            t for at, t in enumerate(header.titles) if t and at not in used and (not typed or at != typed.at)
        ]:
            self._submission.note(f"columns that were not read: {', '.join(map(quoted, unused))}")

    def _reader(self, header: Header, style: Style, layout: Layout) -> RowReader | None:
        """None if the header does not do for that layout."""
        problems: list[tuple[str | None, Unreadable]] = []
        if missing := layout.missing(header.columns):
            problems.append((None, Unreadable(f"this looks like {layout.title}, with no column {', '.join(missing)}")))
        else:
            try:
                reader = RowReader(layout, header, style, self._context, self._report)
                problems += reader.check_titles()
                if not reader.names_starts:
                    self._starts_unnamed.add(layout)
            except Unreadable as error:
                problems.append((None, Unreadable(f"the delivery day above the header: {error}")))
        for title, problem in problems:
            self._report(title, problem, header.row)
        return None if problems else reader

    def _fit(self, cells: list[str], width: int, header: Header, sheet: Sheet) -> bool:
        """Pads a short row. A long one has most often been split at a decimal comma."""
        spilt = sheet.separator == "," and len(cells) > len(header.titles) and _has_split_number(cells, header)
        if any(cells[width:]) or spilt:
            self._report(None, Unreadable("the row has more cells than the header: quote a value that holds a comma"))
            return False
        cells += [""] * (width - len(cells))
        return True

    def _is_no_data(self, cells: list[str], header: Header) -> bool:
        """A row of totals has a label and numbers only; the header may come again where files were joined."""
        label = cells[0] or next(cell for cell in cells if cell)
        if label[:5].lower() == "total" and fold(label).rstrip(":") in ("total", "totals", "total general"):
            amounts = {field.column for field in header.layout.fields if field.measure} | _SUMMED
            others = [cells[c.at] for name, c in header.columns.items() if name not in amounts]
            if not any(cell and cell is not label for cell in others):
                self._submission.note(f"{self._sheets[-1].place(self._row)} holds totals, and was not read")
                return True
        return cells == header.titles

    def _take(self, layout: Layout, reading: Reading) -> None:
        slot = reading.slot
        if slot is None:
            fields = reading.fields
            subject = encode({name: fields[name] for name in ("code", "day", "from") if name in fields})
            staged = Staged(0, 1, len(self._sheets) - 1, self._row, fields.get("id"), encode(fields))
            self._staging.add(LAYOUTS.index(layout), subject, staged)
            return
        if not slot.stated:
            self._unstated.add(layout)
            if slot.number and layout.is_balancing_series:
                self._numbers.add(slot.number)
            elif slot.number and layout.periods == "dayahead":
                self._submission.note(
                    f"interval numbers were read as periods of {slot.minutes} minutes, from 00:00 CET"
                )
        if slot.repeated:
            subject = encode({name: value for name, value in reading.fields.items() if name != "id"})
            self._repeated.setdefault((layout, subject, slot.start.toordinal()), []).append((self._row, reading))
        else:
            self._stage(layout, reading, self._row, 0)

    def _stage(self, layout: Layout, reading: Reading, row: int, later_s: int) -> None:
        assert reading.slot
        given_id = reading.fields.get("id") if layout.is_named else reading.fields.pop("id", None)
        rank, subject, values = LAYOUTS.index(layout), encode(reading.fields), encode(reading.values)
        start_s = to_ms(reading.slot.start) // 1000 + later_s
        for n in range(reading.periods):
            staged = Staged(
                start_s + 60 * reading.period * n, reading.period, len(self._sheets) - 1, row, given_id, values
            )
            self._staging.add(rank, subject, staged)

    def _settle_repeated_hour(self, *, rising: bool) -> None:
        """The repeated hour's clock times are told apart by their order, where a series runs through them twice."""
        for (layout, _, _), rows in self._repeated.items():
            slots = [reading.slot for _, reading in rows if reading.slot]
            half = len(slots) // 2
            in_order = slots[:half] == slots[half:] and all(a.start < b.start for a, b in pairwise(slots[:half]))
            if in_order and rising and not layout.has_pairs:
                for index, (row, reading) in enumerate(rows):
                    self._stage(layout, reading, row, 3600 if index >= half else 0)
                continue
            needs = day_needs(day_of(slots[0].start, layout.clock), layout.clock, slots[0].minutes)
            text = f"this clock time is ambiguous, since it comes twice: {needs}. Give offsets or interval numbers"
            self._report(None, Unreadable(text, "wrong_interval"), rows[0][0])
        self._repeated.clear()

    def _check_numbers(self, header: Header, day: date) -> None:
        """As many interval numbers as the day has hours may well be hours."""
        count = len(self._numbers)
        if count in (24, len(intervals_of(day)) // 4) and count == max(self._numbers):
            self._report(None, Unreadable(f"the intervals run from 1 to {count}, {ASK_MINUTES}"), header.row)
        self._numbers.clear()


def _has_split_number(cells: list[str], header: Header) -> bool:
    numbers = (column.at for name, column in header.columns.items() if name in _SUMMED or column.measure)
    return any(cells[at].lstrip("-").isdigit() and cells[at + 1].isdigit() for at in numbers)
