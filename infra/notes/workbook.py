"""A note as a workbook. Formulas recompute each line from its inputs and each total from its lines."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from infra.formats.out.tables import Cell
from infra.notes import columns as sheets
from infra.notes.columns import LEI, MWH, Column
from infra.notes.document import Document
from schemas.calendar import ROMANIA, day_of
from schemas.quantities import ZERO, Money, ratio
from schemas.settlement_results import Share

# A formula names a whole column of a sheet as [Sheet.column].
_RANGE = re.compile(r"\[(\w+)\.(\w+)\]")
# By sheet, the columns that make up a note's receivable and payable, and its penalty.
_AMOUNTS = {"Imbalances": ("amount", "trial_amount"), "Transactions": ("amount",), "Reserves": ("paid",)}
_PENALTIES = {"Deliveries": "penalty", "Reserves": "fine"}
_SIGNED = 'SUMIFS([Imbalances.imbalance_mwh],[Imbalances.imbalance_mwh],"{}",[Imbalances.system_imbalance_mwh],"{}")'

_Tables: TypeAlias = dict[str, tuple[list[Column], Sequence[object]]]


class _Day(NamedTuple):
    day: date
    receivable: Money = ZERO
    payable: Money = ZERO
    penalty: Money = ZERO


def _share_key(key: str, deficit: str) -> str:
    """`deficit` says which system imbalances are one."""
    aggravating = f"{_SIGNED.format('>0', '>0')}-{_SIGNED.format('<0', deficit)}"
    helping = f"{_SIGNED.format('>0', deficit)}-{_SIGNED.format('<0', '>0')}"
    return {"aggravating": aggravating, "helping": helping, "all_imbalances": f"{aggravating}+{helping}"}.get(key, "1")


def as_workbook(document: Document) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        _Writer(book, document).write()
    return file.getvalue()


def _line_sheets(document: Document) -> _Tables:
    note = document.note
    if note.kind == "brp":
        fcr: _Tables = {"FCR": (sheets.FCR, document.fcr)} if document.fcr else {}
        return {"Imbalances": (sheets.IMBALANCES, document.imbalances), **fcr}
    tables: _Tables = {
        "Units": (sheets.UNITS, note.energy),
        "Transactions": (sheets.TRANSACTIONS, document.transactions),
        "Deliveries": (sheets.DELIVERIES, document.deliveries),
    }
    if note.reserves:
        tables["Reserve totals"] = sheets.RESERVE_TOTALS, note.reserves
        tables["Reserves"] = sheets.RESERVES, document.reserves
    return tables


def _sum(tables: _Tables, sign: str, *, of_the_day: bool = False) -> str:
    """A note's receivable (`>0`) or payable (`<0`), from its lines."""
    total = "+".join(
        f'SUMIFS([{sheet}.{name}],[{sheet}.{name}],"{sign}"' + f",[{sheet}.day],{{day}}" * of_the_day + ")"
        for sheet in tables
        for name in _AMOUNTS.get(sheet, ())
    )
    return f"ROUND(ABS({total}),2)"


def _penalty(tables: _Tables, *, of_the_day: bool = False) -> str:
    total = "+".join(
        f"SUMIFS([{sheet}.{name}],[{sheet}.day],{{day}})" if of_the_day else f"SUM([{sheet}.{name}])"
        for sheet, name in _PENALTIES.items()
        if sheet in tables
    )
    return f"ROUND({total},2)"


def _days(document: Document) -> list[_Day]:
    """Each day's receivable, payable and penalty (Order 61/2020, Art. 217(b) and (d))."""
    days: dict[date, dict[str, Money]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    amounts = [(line.interval, amount) for line in document.imbalances for amount in (line.amount, line.trial_amount)]
    for interval, amount in amounts + [(line.interval, line.amount) for line in document.transactions]:
        days[day_of(interval)]["payable" if amount < 0 else "receivable"] += abs(amount)
    for line in document.deliveries:
        days[day_of(line.interval)]["penalty"] += line.penalty
    for pair in document.reserves:
        days[day_of(pair.interval)]["receivable"] += pair.paid
        days[day_of(pair.interval)]["penalty"] += pair.fine
    return [_Day(day, **sums) for day, sums in sorted(days.items())]


def _day_columns(kind: str, tables: _Tables) -> Iterator[Column]:
    yield Column("day", "Day", attrgetter("day"), "yyyy-mm-dd")
    formulas = {"receivable": _sum(tables, ">0", of_the_day=True), "payable": _sum(tables, "<0", of_the_day=True)}
    if kind == "bsp":
        formulas["penalty"] = _penalty(tables, of_the_day=True)
    yield from (Column(name, f"{name.title()}, lei", attrgetter(name), LEI, f, 16) for name, f in formulas.items())


class _Writer:
    def __init__(self, book: Any, document: Document) -> None:
        self._book = book
        self._note = note = document.note
        self._format = cache(lambda number_format, **style: book.add_format({"num_format": number_format, **style}))
        lines = _line_sheets(document)
        self._tables: _Tables = {
            "Days": (list(_day_columns(note.kind, lines)), _days(document)),
            **lines,
            "Missing": (sheets.MISSING, document.missing),
        }
        self._front = book.add_worksheet("Note")
        self._row = 0

    def write(self) -> None:
        self._write_front()
        for name, (columns, lines) in self._tables.items():
            self._write_table(self._book.add_worksheet(name), columns, lines)

    def _range(self, match: re.Match[str]) -> str:
        columns, lines = self._tables[match[1]]
        letter = xl_col_to_name([column.name for column in columns].index(match[2]))
        return f"{match[1]}!${letter}$2:${letter}${max(len(lines), 1) + 1}"

    def _write_table(self, sheet: Any, columns: list[Column], lines: Sequence[object]) -> None:
        sheet.freeze_panes(1, 0)
        sheet.set_row(0, 48)
        sheet.autofilter(0, 0, len(lines), len(columns) - 1)
        cells = {column.name: f"{xl_col_to_name(place)}#" for place, column in enumerate(columns)}
        formulas = [column.formula and _RANGE.sub(self._range, column.formula.format(**cells)) for column in columns]
        for place, column in enumerate(columns):
            sheet.set_column(place, place, column.width)
            sheet.write_string(0, place, column.title, self._format("@", bold=True, bottom=1, text_wrap=True))
        for row, line in enumerate(lines, 1):
            for place, (column, formula) in enumerate(zip(columns, formulas, strict=True)):
                own = formula and formula.replace("#", str(row + 1))
                self._cell(sheet, row, place, column.value(line), column.number_format, own)

    def _cell(
        self, sheet: Any, row: int, place: int, value: Cell, number_format: str | None, formula: str | None = None
    ) -> None:
        if formula:
            sheet.write_formula(row, place, f"={formula}", self._format(number_format, font_color="#1F4E9E"), value)
        elif isinstance(value, str):
            # XlsxWriter takes text that starts so for rich-text markup.
            sheet.write_string(row, place, f"{value} " if value.startswith("<r>") else value)
        elif isinstance(value, date):
            sheet.write_datetime(row, place, value, self._format(number_format))
        elif value is not None:
            sheet.write_number(row, place, value, self._format(number_format or "General"))

    def _heading(self, *titles: str) -> None:
        self._row += 1
        for place, title in enumerate(titles):
            style = self._format("@", bold=True, bottom=1, align="right" if place else "left")
            self._front.write_string(self._row, place, title, style)
        self._row += 1

    def _line(self, label: str, value: Cell, number_format: str | None = None, formula: str | None = None) -> int:
        """Returns the row's number, as formulas name it."""
        self._cell(self._front, self._row, 0, label, None)
        self._cell(self._front, self._row, 1, value, number_format, formula and _RANGE.sub(self._range, formula))
        self._row += 1
        return self._row

    def _total(self, label: str, name: str, formula: str | None) -> int:
        """A figure as the lines give it, as the note states it, the difference, and its change from the run before."""
        row, stated, differences = self._row, getattr(self._note, name), self._note.differences
        self._line(label, stated, LEI, formula)
        self._cell(self._front, row, 2, stated, LEI)
        self._cell(self._front, row, 3, ZERO, LEI, f"ROUND(B{row + 1}-C{row + 1},2)")
        self._cell(self._front, row, 4, getattr(differences, name) if differences else None, LEI)
        return row + 1

    def _write_front(self) -> None:
        note = self._note
        self._front.set_column(0, 0, 46)
        self._front.set_column(1, 4, 22)
        role = "balance responsible party" if note.kind == "brp" else "balancing service provider"
        title = f"Settlement note for {note.month}: {role}"
        self._front.write_string(0, 0, title, self._format("@", bold=True, font_size=14))
        self._row = 2
        self._line("Party", note.party)
        self._line("Name", note.name)
        self._line("Run", f"{note.run}, on {note.basis} values")
        self._line("Status", note.status.replace("_", " "))
        for label, moment in (("Issued", note.issued_at), ("Contests close", note.contest_until)):
            self._line(label, moment and f"{moment.astimezone(ROMANIA):%Y-%m-%d %H:%M %Z}")
        self._line("Missing readings, counted as 0", note.missing_readings, "0")
        self._heading("Lei", "From the lines", "On the note", "Difference", "Change from last run")
        receivable = self._total("Receivable", "receivable", _sum(self._tables, ">0"))
        payable = self._total("Payable", "payable", _sum(self._tables, "<0"))
        if note.kind == "brp":
            last = f"+B{self._total('Redistribution (received positive)', 'redistribution', None)}"
        else:
            last = f"-B{self._total('Penalty', 'penalty', _penalty(self._tables))}"
        self._total("Net (received positive)", "net", f"ROUND(B{receivable}-B{payable}{last},2)")
        if note.share:
            self._write_share(note.share)
        self._row += 1
        self._line("Blue figures are formulas. Amounts on the other sheets are received positive.", None)

    def _write_share(self, share: Share) -> None:
        self._heading("Redistribution (Order 127/2021, Art. 221-222)", "")
        cost = self._line("The system's extra cost (revenue negative), lei", share.extra_cost, LEI)
        words = share.key.replace("_", " ")
        # A note of release 0.1.0 has a balanced system's intervals among the deficits, and none apart.
        sums = self._note.imbalances
        apart = sums and (sums.surplus_in_balance_mwh or sums.deficit_in_balance_mwh)
        key = _share_key(share.key, "<0" if apart else "<=0")
        own = self._line(f"Own key ({words}), MWh", share.own_mwh, MWH, f"ROUND({key},3)")
        whole = self._line("All BRPs' keys, MWh", share.all_mwh, MWH)
        exact: Decimal = ratio(-share.extra_cost * share.own_mwh, share.all_mwh, 4)
        self._line(
            "Share before the odd bani are handed out, lei", exact, "#,##0.0000", f"ROUND(-B{cost}*B{own}/B{whole},4)"
        )
