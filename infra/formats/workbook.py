"""A table's rows as text, from an Excel workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, time, timedelta
from typing import IO, Any
from xml.parsers import expat

import openpyxl

from infra.formats import limits
from infra.formats.numbers import Numeric
from infra.formats.problems import FileRefused, refusal
from infra.formats.sheets import Row, Sheet, within_limit

_SHEET_ROWS = 1_048_576
_HALF_SECOND = timedelta(milliseconds=500)

# It warns of styles and extensions that it drops, and only values are read here.
warnings.filterwarnings("ignore", module="openpyxl")


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except FileRefused:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise refusal(f"the file is not a whole Excel workbook ({cause}): save it again as .xlsx or CSV") from None


def workbook_sheets(file: IO[bytes], notes: list[str]) -> Iterator[Sheet]:
    with _damage_refused():
        _check_package(zipfile.ZipFile(file))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    budget = [limits.WORKBOOK_CELLS]
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield Sheet(sheet.title, None, _rows(sheet, budget))
        else:
            notes.append(f"sheet {sheet.title} is hidden, and was not read")


def _check_package(package: zipfile.ZipFile) -> None:
    """The sizes that the package declares are a true bound, since zipfile reads no further."""
    parts = package.infolist()
    if len(parts) > limits.WORKBOOK_PARTS:
        raise refusal(f"the workbook has more than the limit of {limits.WORKBOOK_PARTS} parts")
    if "[Content_Types].xml" not in package.namelist():
        raise refusal("the file is a ZIP archive and no Excel workbook: unpack it, or save it as .xlsx or CSV")
    total = sum(part.file_size for part in parts)
    sheets = sum(part.file_size for part in parts if part.filename.startswith("xl/worksheets/"))
    for size, limit in ((sheets, limits.WORKBOOK_SHEET_BYTES), (total - sheets, limits.WORKBOOK_OTHER_BYTES)):
        if size > limit:
            raise refusal(f"the workbook unpacks to more than the limit of {limit // limits.MIB} MiB: use CSV")
    if total > max(limits.WORKBOOK_RATIO_FROM_BYTES, limits.WORKBOOK_RATIO * sum(p.compress_size for p in parts)):
        raise refusal(f"the workbook unpacks to more than the limit of {limits.WORKBOOK_RATIO} times its size")
    for part in parts:
        with package.open(part) as content:
            _check_prolog(content)


class _RootReached(Exception):
    pass


def _check_prolog(content: IO[bytes]) -> None:
    def refuse(*declaration: object) -> None:
        raise refusal("a part of the workbook has a DOCTYPE, and entities are not allowed")

    def stop(*element: object) -> None:
        raise _RootReached

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
    # A part that is no XML, such as a picture, ends in an error of the parser.
    with suppress(_RootReached, expat.ExpatError):
        parser.ParseFile(content)


def _rows(sheet: Any, budget: list[int]) -> Iterator[Row]:
    with _damage_refused():
        # Some programs declare a range smaller than their data.
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            budget[0] -= len(values)
            if budget[0] < 0 or number > _SHEET_ROWS:
                raise refusal(f"the workbook is past the limit of {limits.WORKBOOK_CELLS:,} cells or a sheet's rows")
            if any(cells := [_text(value) for value in values]):
                yield number, within_limit(cells, number)


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case str():
            return value.strip()
        case bool():
            return str(value)
        case int() | float():
            # A spreadsheet shows 15 digits; the rest is the binary fraction's noise.
            return Numeric(f"{value:.15g}")
        case datetime():
            return (value + _HALF_SECOND).isoformat(timespec="seconds")
        case time():
            return _text(timedelta(0, value.hour * 3600 + value.minute * 60 + value.second, value.microsecond))
        case timedelta():
            minutes, seconds = divmod((value + _HALF_SECOND) // timedelta(seconds=1), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(value)
