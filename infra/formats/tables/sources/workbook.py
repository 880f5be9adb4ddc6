"""A table's rows as text, from an Excel workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, time, timedelta
from typing import IO, Any
from xml.parsers import expat

from lxml import etree
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import column_index_from_string
from openpyxl.worksheet._reader import ROW_TAG, WorkSheetParser

from infra.formats import limits
from infra.formats.problems import FileRefused, refusal
from infra.formats.tables.sources.sheets import InEuros, Merged, Numeric, Row, Sheet, within_limit

_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_EURO = re.compile("€|eur", re.IGNORECASE)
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
        reader: Any = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        sheets = [(sheet, part.target) for sheet, part in reader.parser.find_sheets() if "worksheet" in part.Type]
    budget = [limits.WORKBOOK_CELLS]
    for sheet, part in sheets:
        if sheet.state not in ("hidden", "veryHidden"):
            yield Sheet(sheet.name, None, _rows(reader, part, budget))
        else:
            notes.append(f"sheet {sheet.name} is hidden, and was not read")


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


def _rows(reader: Any, part: str, budget: list[int]) -> Iterator[Row]:
    with _damage_refused():
        merges = _merges(reader.archive, part)
        merged: dict[int, tuple[int, Merged]] = {}  # by column: down to which row, and the text
        euros = _euro_styles(reader.wb)
        for number, found in _parsed(reader, part):
            texts = {c["column"]: text for c in found if (text := _text(c["value"], c["style_id"] in euros))}
            budget[0] -= max(1, len(found), *texts)
            if budget[0] < 0:
                raise refusal(f"the workbook has more than the limit of {limits.WORKBOOK_CELLS:,} cells")
            if texts:
                texts |= {column: text for column, (last, text) in merged.items() if number <= last}
                merged |= {
                    column: (last, Merged(texts[column])) for column, last in merges.get(number, ()) if column in texts
                }
                yield number, within_limit([texts.get(column, "") for column in range(1, max(texts) + 1)], number)


def _parsed(reader: Any, part: str) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """openpyxl's own loop over the rows keeps half a kilobyte of each, so only its parser of one row is used."""
    book = reader.wb
    with reader.archive.open(part) as source:
        parser = WorkSheetParser(
            source, reader.shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for _, row in etree.iterparse(source, tag=ROW_TAG, resolve_entities=False, remove_comments=True):
            yield parser.parse_row(row)
            parser.row_dimensions.clear()
            row.clear()
            while row.getprevious() is not None:
                del row.getparent()[0]


def _euro_styles(book: Any) -> set[int]:
    formats = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    return {n for n, style in enumerate(book._cell_styles) if _EURO.search(formats.get(style.numFmtId, ""))}


def _merges(package: zipfile.ZipFile, part: str) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and last row of each merged range. A sheet lists them after its rows."""
    found: set[tuple[bytes, bytes, bytes]] = set()
    with package.open(part) as source:
        tail = b""
        while chunk := source.read(limits.MIB):
            found.update(_MERGE.findall(tail + chunk))
            tail = chunk[-100:]
            if len(found) > limits.WORKBOOK_MERGES:
                raise refusal(f"a sheet has more than the limit of {limits.WORKBOOK_MERGES:,} merged ranges")
    merges: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in found:
        merges.setdefault(int(first), []).append((column_index_from_string(column.decode()), int(last)))
    return merges


def _text(value: object, in_euros: bool = False) -> str:
    match value:
        case None:
            return ""
        case str():
            return value.strip()
        case bool():
            return str(value)
        case int() | float():
            # A spreadsheet shows 15 digits; the rest is the binary fraction's noise.
            return (InEuros if in_euros else Numeric)(f"{value:.15g}")
        case datetime():
            return (value + _HALF_SECOND).isoformat(timespec="seconds")
        case time():
            return _text(timedelta(0, value.hour * 3600 + value.minute * 60 + value.second, value.microsecond))
        case timedelta():
            minutes, seconds = divmod((value + _HALF_SECOND) // timedelta(seconds=1), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(value)
