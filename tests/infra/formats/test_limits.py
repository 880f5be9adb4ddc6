"""No file can make a reader fetch, expand or hold without bound, or crash."""

import io
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from infra.formats import limits
from infra.formats.out.templates import TEMPLATES, template
from infra.formats.problems import FileRefused
from infra.formats.tables.sources.workbook import workbook_sheets
from tests.infra.formats import files
from tests.infra.formats.files import read, refused, why, workbook
from tests.infra.formats.test_documents import ECAN, ESS

READINGS = [["point", "start", "mwh"], ["P1", "2026-05-04T10:00Z", 1]]
PEAK = """
import sys, psutil
from infra.formats.context import Context
from infra.formats.reading import read_file
sizes = []
context = Context(progress=lambda share: sizes.append(psutil.Process().memory_info().rss))
found = read_file(open(sys.argv[1], "rb"), context)
print(sum(len(item.message.mwh) for item in found), max(sizes) - sizes[4])
"""


def repacked(part, change):
    source, file = zipfile.ZipFile(io.BytesIO(workbook(s=READINGS))), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as package:
        for name in source.namelist():
            package.writestr(name, change(source.read(name)) if name == part else source.read(name))
    return file.getvalue()


def test_an_external_entity_is_never_read(tmp_path):
    (private := tmp_path / "private.txt").write_text("5.4321")
    text = why(f'<!DOCTYPE DataSet [<!ENTITY x SYSTEM "{private.as_uri()}">]>' + files.rates(("2026-05-04", "&x;")))
    assert "DOCTYPE" in text and "5.4321" not in text


def test_a_named_dtd_is_not_read_and_so_declares_nothing(tmp_path):
    (dtd := tmp_path / "own.dtd").write_text('<!ENTITY x "5">')
    assert "undefined entity" in why(f'<!DOCTYPE DataSet SYSTEM "{dtd}">' + files.rates(("2026-05-04", "1&x;")))


def test_entities_are_not_expanded_in_a_document_or_a_workbook():
    doctype = '<!DOCTYPE a [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
    assert "DOCTYPE" in why(doctype + "<a>&b;</a>")
    assert "DOCTYPE" in why((doctype + "<a>&b;</a>").encode("utf-16"))
    assert "DOCTYPE" in why(repacked("xl/worksheets/sheet1.xml", lambda sheet: doctype.encode() + sheet))


def test_a_workbook_cannot_unpack_without_bound():
    assert "100 times its size" in why(repacked("xl/worksheets/sheet1.xml", lambda sheet: sheet + b" " * 9_000_000))


def test_deep_nesting_long_lines_wide_rows_and_endless_periods_are_refused():
    assert "nested deeper" in why("<a>" * 100_000)
    assert "longer than the limit" in why("point,start,mwh\n" + "x" * 200_000)
    assert "256 columns" in why("point,start,mwh\n" + "x," * 300)
    century = files.quantities({1: 1}, start="2001-01-01T00:00Z", steps=3_000_000)
    assert "limit of 2,000,000 values" in why(files.notification(century, curveType="A03"))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", template("offers", xlsx=False, romanian=False)),
        ("ROWS", template("offers", xlsx=False, romanian=False)),
        ("XML_BYTES", ECAN),
        ("XML_ELEMENTS", ECAN),
        *((f"WORKBOOK_{name}", workbook(s=READINGS)) for name in ("PARTS", "SHEET_BYTES", "OTHER_BYTES", "CELLS")),
        ("WORKBOOK_MERGES", workbook([f"{column}5:{column}6" for column in "ABCD"], s=READINGS)),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_each_limit_is_enforced(monkeypatch, limit, content):
    assert read(content)
    monkeypatch.setattr(limits, limit, 3)
    assert "limit" in why(content)


def test_a_file_full_of_errors_lists_a_thousand_and_counts_the_rest():
    error = refused("point,start,mwh\n" + "P1,2026-05-04T10:00Z,x\n" * 1500)
    assert (len(error.problems), error.unlisted) == (1000, 500)


def test_memory_does_not_grow_with_a_meter_file_even_in_time_order(tmp_path):
    rows = (f"P{p},2026-05-{d:02},{n},{p}.5\n" for d in (4, 5) for n in range(1, 97) for p in range(500))
    (path := tmp_path / "readings.csv").write_text("point,day,interval,mwh\n" + "".join(rows))
    printed = subprocess.check_output([sys.executable, "-c", PEAK, path], cwd=Path(__file__).parents[3])
    count, growth = map(int, printed.split())
    # To hold the last 76,000 rows would take more than 16 MiB.
    assert count == 96_000 and growth < 8 * limits.MIB


def test_a_workbooks_rows_are_not_kept():
    rows = b"".join(b'<row r="%d" ht="20"><c><v>1</v></c></row>' % n for n in range(3, 4000))
    book = repacked("xl/worksheets/sheet1.xml", lambda sheet: sheet.replace(b"</sheetData>", rows + b"</sheetData>"))
    [sheet] = workbook_sheets(io.BytesIO(book), [])
    blocks = {number: sys.getallocatedblocks() for number, _ in sheet.rows if number in (500, 3500)}
    assert blocks[3500] - blocks[500] < 3000


SOUND = [
    *(template(name, xlsx=False, romanian=romanian) for name in TEMPLATES for romanian in (False, True)),
    *(text.encode() for text in (ESS, ECAN, files.opcom([1] * 24, resolution="PT60M"), files.rates(("2026-05-04", 5)))),
    files.bids(files.bid("a", 1, 1)).encode(),
    files.notification(files.quantities([1, 2])).encode(),
    b"point,start,end,mwh\nP1,25.10.2026 03:00+03:00,03:15,1\nP2,46146.5,12:15,2\n",
    workbook(s=READINGS),
]
SPLINTERS = st.sampled_from(
    [b"", b"0", b"99", b"9" * 40, b"e99", b"-", b",", b";", b'"', b"\n", b"\x00", b"\xff", b":"]
)


@settings(max_examples=300)
@given(
    st.sampled_from(range(len(SOUND))),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), SPLINTERS), min_size=1, max_size=3),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(sample, damage):
    content = SOUND[sample]
    for share, length, splinter in damage:
        at = int(share * len(content))
        content = content[:at] + splinter + content[at + length :]
    with suppress(FileRefused):
        assert read(content)
