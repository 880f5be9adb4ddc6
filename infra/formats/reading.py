"""Recognises a file from its content, and reads it whole or refuses it."""

from collections.abc import Callable
from typing import IO, Literal

from infra.formats import limits
from infra.formats.context import Context
from infra.formats.problems import FileRefused, Received, quoted, refusal
from infra.formats.submission import Submission
from infra.formats.tables.sources.csv_file import csv_sheet
from infra.formats.tables.table import read_tables
from infra.formats.text import WINDOWS_1250, detect_encoding, marked_encoding
from infra.formats.xml.capacity_bids import read_capacity_bids
from infra.formats.xml.parsing import Node, parse_xml
from infra.formats.xml.rates import read_rates
from infra.formats.xml.reserve_bids import read_reserve_bids
from infra.formats.xml.schedules import read_schedule
from infra.formats.xml.time_series import Document, received

_DOCUMENTS: dict[str, tuple[str, Callable[[Document, Submission, Context], None]]] = {
    "ReserveBid_MarketDocument": ("balancing bids", read_reserve_bids),
    "Schedule_MarketDocument": ("schedule", read_schedule),
    "ScheduleMessage": ("schedule", read_schedule),
    "Bid_MarketDocument": ("capacity bids", read_capacity_bids),
    "BidDocument": ("capacity bids", read_capacity_bids),
    "DataSet": ("exchange rates", read_rates),
}
_RESULTS = "published results, which this market works out for itself: hold them against ours with `cumpana compare`"
_NO_INPUTS = {
    "Balancing_MarketDocument": _RESULTS,
    "Publication_MarketDocument": _RESULTS,
    "Acknowledgement_MarketDocument": "an acknowledgement, which is the market's answer to a document and no input",
}
_NO_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password: save it as .xlsx or CSV",
    b"%PDF": "a PDF: send the table itself, as .xlsx or CSV",
}


def shape_of(file: IO[bytes]) -> Literal["scenario", "xml", "workbook", "csv"]:
    if (size := file.seek(0, 2)) > limits.FILE_BYTES:
        file.seek(0)
        if file.read(1) not in b"{\x1f":
            raise refusal(f"the file has {size:,} bytes; the limit is {limits.FILE_BYTES // limits.MIB} MiB: split it")
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    if head.startswith(b"PK\x03\x04"):
        return "workbook"
    if what := _NO_TEXT.get(head[:4]):
        raise refusal(f"the file is {what}")
    text = head.decode(marked_encoding(head) or "utf-8", "replace").lstrip()
    if head.startswith(b"\x1f\x8b") or text.startswith("{"):
        return "scenario"
    if not text and size <= len(head):
        raise refusal("the file is empty")
    return "xml" if text.startswith("<") else "csv"


def read_file(file: IO[bytes], context: Context) -> Submission:
    """The file must be seekable. Raises FileRefused with every problem found."""
    match shape_of(file):
        case "scenario":
            raise refusal("this is JSON or gzip, as a scenario is: only `cumpana send` takes scenarios")
        case "xml":
            return _read_xml(file, context)
        case "workbook":
            # openpyxl takes a third of a second to load.
            from infra.formats.tables.sources.workbook import workbook_sheets

            return read_tables(lambda notes: workbook_sheets(file, notes), context)
        case "csv":
            encoding = detect_encoding(file)
            submission = read_tables(lambda notes: [csv_sheet(file, encoding)], context)
            if encoding == WINDOWS_1250:
                submission.note("the file is not UTF-8, and was read as Windows-1250")
            return submission


def _read_xml(file: IO[bytes], context: Context) -> Submission:
    submission = Submission(context)
    submission.document = Received()
    try:
        root = parse_xml(file)
        submission.document = received(root)
        _read_document(root, submission, context)
    except FileRefused as refused:
        submission.close()
        refused.document = submission.document
        raise
    return submission


def _read_document(root: Node, submission: Submission, context: Context) -> None:
    if root.name in _NO_INPUTS:
        raise refusal(f"this {root.name} holds {_NO_INPUTS[root.name]}", reason="unreadable")
    if root.name not in _DOCUMENTS:
        raise refusal(f"{quoted(root.name)} is none of the known documents: {', '.join(_DOCUMENTS)}", "", "unreadable")
    submission.kind, read = _DOCUMENTS[root.name]
    read(Document(root, submission.problems, context), submission, context)
    submission.problems.refuse_if_any()
    if not len(submission):
        raise refusal(f"the {root.name} holds no series or rate", reason="missing")
