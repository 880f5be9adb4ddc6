"""Writes tables as CSV and Excel. Text never becomes a formula, and numbers stay numbers."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import xlsxwriter

from schemas.calendar import stamp

Cell: TypeAlias = str | Decimal | int | bool | datetime | date | None

CSV_TYPE = "text/csv"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767
# A spreadsheet set to another separator also starts a cell after a separator inside quoted text.
# A negative number in a JSON list is harmless there, and is left whole.
_FORMULA_START = re.compile(r"(?:^|(?<=[,;\t\r\n])(?! \"-[0-9.]+\"[,\]]))(?=[\s\"]*[=+\-@＝＋－＠])")


class Table(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def as_csv(table: Table, *, romanian: bool = False) -> bytes:
    """UTF-8 with commas; or as a Romanian Excel opens it: a byte-order mark, semicolons and decimal commas."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if romanian else ",")
    writer.writerow(_csv_cell(name, romanian) for name in table.header)
    writer.writerows([_csv_cell(cell, romanian) for cell in row] for row in table.rows)
    return text.getvalue().encode("utf-8-sig" if romanian else "utf-8")


def _csv_cell(cell: Cell, romanian: bool) -> str:
    match cell:
        case None:
            return ""
        case str():
            return _FORMULA_START.sub("'", cell)
        case bool():
            return str(cell).lower()
        case Decimal():
            return f"{cell:f}".replace(".", "," if romanian else ".")
        case datetime():
            return stamp(cell)
        case _:
            return str(cell)


def as_xlsx(tables: Iterable[Table]) -> bytes:
    """A sheet for each table, and further ones where a table is longer than a sheet."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        writer = _Sheets(book)
        for table in tables:
            writer.add(table)
    return file.getvalue()


class _Sheets:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._names: set[str] = set()
        self._bold = book.add_format({"bold": True, "bottom": 1})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._decimals = [book.add_format({"num_format": f"{0:.{places}f}"}) for places in range(7)]

    def add(self, table: Table) -> None:
        sheet = self._start(table)
        for index, row in enumerate(table.rows):
            if index and index % _SHEET_ROWS == 0:
                sheet = self._start(table)
            for column, cell in enumerate(row):
                self._write(sheet, index % _SHEET_ROWS + 1, column, cell)

    def _start(self, table: Table) -> Any:
        name = wanted = re.sub(r"[\[\]:*?/\\']", " ", table.name)[:31]
        numbers = count(2)
        while name.lower() in self._names:
            name = f"{wanted[:26]} {next(numbers)}"
        self._names.add(name.lower())
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for column, title in enumerate(table.header):
            sheet.set_column(column, column, max(len(title) + 2, 22))
            sheet.write_string(0, column, title, self._bold)
        return sheet

    def _write(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        match cell:
            case str() if len(cell) > _CELL_CHARACTERS:
                self._write(sheet, row, column, cell[: _CELL_CHARACTERS - 100] + "… (cut short: the CSV has it whole)")
            case str():
                # XlsxWriter takes text of this shape for rich-text markup.
                sheet.write_string(row, column, f"{cell} " if cell.startswith("<r>") else cell)
            case bool():
                sheet.write_boolean(row, column, cell)
            case Decimal():
                places = -int(cell.as_tuple().exponent)
                sheet.write_number(row, column, cell, self._decimals[max(0, min(places, 6))])
            case int():
                sheet.write_number(row, column, cell)
            case datetime():
                # A spreadsheet's own times have no offset, and could not tell the repeated hour apart.
                sheet.write_string(row, column, stamp(cell))
            case date():
                sheet.write_datetime(row, column, cell, self._day)
