"""A note as JSON, CSV and a workbook."""

import csv
import io
import json
from decimal import Decimal

import pytest

from infra.notes.document import find_note, gather
from infra.notes.files import FORMATS
from tests.handlers.settlement.formulas import Recalculated
from tests.handlers.settlement.test_properties import settled, traded
from tests.support.settlement import Month, short_consumer


async def written(outputs, kind, party, suffix, run=None):
    async def fetch(topic, key_prefix):
        values = sorted(outputs.latest[topic].items())
        return [json.dumps(value).encode() for key, value in values if key.startswith(key_prefix)]

    return FORMATS[suffix].write(await gather(fetch, await find_note(fetch, "2026-05", kind, party, run)))


@pytest.mark.parametrize("seed", range(4))
async def test_formulas_give_every_line_and_total_of_the_note_and_the_csv_adds_up_to_its_net(seed):
    outputs = settled(*traded(seed)).run()
    for statement in outputs.all("statements"):
        note = outputs, statement["kind"], statement["party"]
        book = Recalculated(await written(*note, "xlsx"))
        assert [(place, got, stored) for place, got, stored in book.formulas() if got != stored] == []
        for name in ("receivable", "payable", "net"):
            assert book.front(name.title()) == Decimal(statement[name])
        if statement["share"]:
            assert abs(book.front("Share") - Decimal(statement["redistribution"])) < Decimal("0.01")
        ledger = csv.DictReader(io.StringIO((await written(*note, "csv")).decode()))
        assert sum(Decimal(row["amount_lei"]) for row in ledger) == Decimal(statement["net"])


async def test_changing_a_reading_in_the_workbook_changes_its_totals():
    book = Recalculated(await written(short_consumer().settle().run(), "brp", "Y", "xlsx"))
    book.book["Imbalances"]["D2"] = -34
    assert book.front("Payable") == 4500


async def test_name_that_looks_like_a_formula_stays_text_and_a_note_with_no_lines_is_still_a_workbook():
    outputs = Month().participant("X", name="=1+1").settle().run()
    for kind in ("brp", "bsp"):
        book = Recalculated(await written(outputs, kind, "X", "xlsx"))
        assert (book.front("Name"), book.front("Net")) == ("=1+1", 0)


async def test_note_of_an_earlier_run_keeps_its_lines_and_a_longer_code_is_not_mistaken_for_it():
    outputs = short_consumer().brp("Y2").settle().read(mY=-30).settle().run()
    first, latest = [json.loads(await written(outputs, "brp", "Y", "json", run)) for run in (1, None)]
    assert [document["imbalances"][0]["measured_mwh"] for document in (first, latest)] == ["-35.000", "-30.000"]
    assert {gap["subject"] for gap in latest["missing"]} == {"mY"}
