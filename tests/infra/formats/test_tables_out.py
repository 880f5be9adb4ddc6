import csv
import io
import json
from decimal import Decimal

import openpyxl
import pytest

from infra.formats.out.tables import Table, as_csv, as_xlsx
from infra.formats.out.topic_tables import topic_csv, topic_xlsx
from schemas.topics import OUTPUTS

HOSTILE = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1+1", "{=1+1}", "<r><t>x</t></r>"]


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def price(interval, amount):
    return {"interval": interval, "product": "rr", "direction": "up", "price": amount, "mwh": "1.000", "revision": 1}


@pytest.mark.parametrize("text", HOSTILE)
@pytest.mark.parametrize("separator", ",;\t")
def test_text_never_becomes_a_formula_in_csv_whatever_separator_opens_it(text, separator):
    written = as_csv(Table("t", ["id", "name"], [["a", text]])).decode()
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]


def test_text_stays_text_and_numbers_stay_numbers_in_excel():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx([Table("t", ["x"], [[*HOSTILE, Decimal("-12.50")]])])))
    *texts, number = book["t"][2]
    assert [(cell.data_type, cell.value.rstrip()) for cell in texts] == [("s", text) for text in HOSTILE]
    assert (number.value, number.number_format) == (-12.5, "0.00")


def test_zero_and_negative_prices_are_prices_and_an_unknown_one_is_empty():
    values = [price("2026-05-04T10:00:00Z", amount) for amount in ("0.00", "-5.10", None)]
    assert [row["price [lei/MWh]"] for row in rows(topic_csv("marginal-prices", values))] == ["0.00", "-5.10", ""]


def test_the_repeated_hour_is_labelled_with_its_offsets():
    values = [price("2026-10-25T00:00:00Z", "1.00"), price("2026-10-25T01:00:00Z", "2.00")]
    labels = [(row["local_time"], row["interval_number"]) for row in rows(topic_csv("marginal-prices", values))]
    assert labels == [("2026-10-25 03:00+03:00", "13"), ("2026-10-25 03:00+02:00", "17")]


def test_a_field_that_only_bids_have_gets_a_column_only_where_there_are_bids():
    def titles(topic, *values):
        sheets = openpyxl.load_workbook(io.BytesIO(topic_xlsx(topic, values)))
        return {*rows(topic_csv(topic, values))[0], *(cell.value for sheet in sheets for cell in sheet[1])}

    old = price("2026-05-04T10:00:00Z", "1.00")
    assert titles("transactions", old, old | {"bid": "b"}) - titles("transactions", old) == {"bid"}
    assert [row["bid"] for row in rows(topic_csv("transactions", [old, old | {"bid": "b"}]))] == ["", "b"]
    step = {"unit": "A", "price": "10.00", "mw": "5.000"}
    pairs, bids = (old | {"steps": [step, step | more]} for more in ({}, {"bid": "b", "min_mw": "2.000"}))
    assert titles("merit-orders", bids) - titles("merit-orders", pairs) == {"steps.bid", "steps.min_mw [MW]"}


def test_a_merit_order_has_a_row_for_each_step():
    steps = [{"unit": "A", "price": "10.00", "mw": "5.000"}, {"unit": "B", "price": "20.00", "mw": "6.000"}]
    order = {"interval": "2026-05-04T10:00:00Z", "product": "rr", "direction": "up", "steps": steps, "revision": 2}
    found = rows(topic_csv("merit-orders", [order, order | {"steps": []}]))
    assert [(row["steps.price [lei/MWh]"], row["steps.mw [MW]"]) for row in found] == [
        ("10.00", "5.000"),
        ("20.00", "6.000"),
        ("", ""),
    ]


def test_an_imbalance_price_has_one_row_and_its_components_a_sheet():
    components = [{"product": p, "direction": "up", "price": "9.00", "mwh": "1.000"} for p in ("rr", "mfrr")]
    value = {"interval": "2026-05-04T10:00:00Z", "price": "9.000", "components": components}
    [row] = rows(topic_csv("imbalance-prices", [value]))
    assert json.loads(row["components [price: lei/MWh, mwh: MWh]"]) == components
    book = openpyxl.load_workbook(io.BytesIO(topic_xlsx("imbalance-prices", [value])))
    assert (book["imbalance-prices"].max_row, book["components"].max_row) == (2, 3)


def test_settlements_lines_have_a_row_each_with_their_units():
    line = {"interval": "2026-05-04T10:00:00Z", "unit": "A", "delivered_mwh": "9.000", "amount": "-1800.00"}
    day = {"party": "X", "columns": list(line), "rows": [list(line.values())] * 3}
    for topic in ("final-transactions", "settlement-lines"):
        found = rows(topic_csv(topic, [day]))
        assert [(r["party"], r["delivered_mwh [MWh]"], r["amount [lei]"]) for r in found] == [
            ("X", "9.000", "-1800.00")
        ] * 3
        header, *lines = openpyxl.load_workbook(io.BytesIO(topic_xlsx(topic, [day])))[topic].values
        assert [cells[header.index("amount [lei]")] for cells in lines] == [-1800] * 3
    assert "penalty_factor [ratio]" in header


def test_text_too_long_for_a_cell_says_that_it_was_cut():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx([Table("t", ["x"], [["a" * 40_000]])])))
    assert "cut short" in book["t"]["A2"].value


def test_prices_in_euros_are_never_headed_as_lei():
    assert "price [EUR/MWh]" in topic_csv("capacity-results", []).decode()
    curves = {"start": "2026-05-04T10:00:00Z", "supply": [["80.00", "5.000"]]}
    header, row = openpyxl.load_workbook(io.BytesIO(topic_xlsx("dayahead-curves", [curves])))["supply"].values
    assert [row[header.index(title)] for title in ("supply.1 [EUR/MWh]", "supply.2 [MW]")] == [80, 5]


def test_romanian_csv_has_semicolons_and_decimal_commas():
    assert (
        as_csv(Table("t", ["a", "b"], [["Ț", Decimal("-1.50")]]), romanian=True) == "\ufeffa;b\r\nȚ;-1,50\r\n".encode()
    )


@pytest.mark.parametrize("topic", sorted(OUTPUTS))
def test_every_topic_has_a_header_even_with_no_values(topic):
    [header] = csv.reader(io.StringIO(topic_csv(topic, []).decode()))
    assert "revision" in header
    assert openpyxl.load_workbook(io.BytesIO(topic_xlsx(topic, []))).worksheets[0].max_row == 1
