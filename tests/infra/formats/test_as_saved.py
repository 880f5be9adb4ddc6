"""A file as people really save it gives the very messages of a clean one."""

import csv
import io
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from infra.formats.problems import FileRefused
from schemas.calendar import ROMANIA, interval_number, stamp
from tests.infra.formats.files import one, opcom, read, why, workbook

MOMENT = datetime.fromisoformat("2026-05-04T10:00:00Z")
LATER = MOMENT + timedelta(minutes=15)
N = Decimal
TABLES = {
    "participants": [["code", "name", "roles", "guarantee"], ["ALFA", "Hidro Argeş, S.A.", "bsp brp", N("1250.5")]],
    "units": [
        ["code", "participant", "brp", "kind", "min_mw", "max_mw", "products", "ramp_mw_per_min"],
        ["U1", "ALFA", "ALFA", "storage", N("-20.5"), N("1200.25"), "afrr rr", N(2)],
    ],
    "notifications": [["unit", "start", "mw"], ["U1", MOMENT, N("1234.56")], ["U1", LATER, N("-1.125")]],
    "readings": [["point", "start", "mwh"], ["P1", MOMENT, N("1.125")], ["P1", LATER, N("-12.5")]],
    "offers": [
        ["participant", "unit", "direction", "start", "price", "mw"],
        ["ALFA", "U1", "up", MOMENT, N("-0.5"), N("1.125")],
        ["ALFA", "U1", "up", MOMENT, N("1450.75"), N(20)],
    ],
    "orders": [["participant", "side", "start", "price", "mw"], ["ALFA", "buy", MOMENT, N("1300.5"), N("40.1")]],
}


def saved(rows, separator=",", number="{:f}".format, text=str, moment=stamp, **dialect):
    forms = {Decimal: number, datetime: moment, str: text}
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, **{"lineterminator": "\n"} | dialect)
    writer.writerows([forms[type(cell)](cell) for cell in row] for row in rows)
    return file.getvalue()


def romanian(number):
    return f"{number:,f}".translate(str.maketrans(",.", ".,"))


def in_cells(rows):
    return [[stamp(cell) if isinstance(cell, datetime) else cell for cell in row] for row in rows]


WAYS = {
    "byte-order mark": lambda rows: saved(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: saved(rows, "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: saved(rows).encode("utf-16-be"),
    "Windows-1250": lambda rows: saved(rows, lineterminator="\r\n").encode("cp1250"),
    "separate accents": lambda rows: unicodedata.normalize("NFD", saved(rows)),
    "old Mac line ends": lambda rows: saved(rows, lineterminator="\r"),
    "semicolons": lambda rows: saved(rows, ";"),
    "semicolons and decimal commas": lambda rows: saved(rows, ";", romanian),
    "thousands commas": lambda rows: saved(rows, number="{:,f}".format),
    "thousands spaces": lambda rows: saved(rows, ";", lambda n: romanian(n).replace(".", "\u00a0")),
    "exponents": lambda rows: saved(rows, number="{:E}".format),
    "typographic minus": lambda rows: saved(rows, number=lambda n: f"{n:f}".replace("-", "−")),
    "told separator": lambda rows: "sep=|\n" + saved(rows, "|"),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "stray spaces": lambda rows: saved(rows, text=" {} ".format, number=" {:f}\u00a0".format),
    "capital header": lambda rows: saved([[title.upper().replace("_", " ") for title in rows[0]], *rows[1:]]),
    "title": lambda rows: "Raport lunar; unit, start\nExportat: 01.06.2026\n\n" + saved(rows),
    "empty rows": lambda rows: "\n" + saved(rows).replace("\n", "\n\n , ,\n"),
    "other column order": lambda rows: saved([row[::-1] for row in rows]),
    "remarks column": lambda rows: saved([[*row, "Observații" if row is rows[0] else "ok", ""] for row in rows]),
    "row of totals": lambda rows: saved([*rows, ["Total", *(c if isinstance(c, N) else "" for c in rows[1][1:])]]),
    "local offsets": lambda rows: saved(rows, moment=lambda t: t.astimezone(ROMANIA).isoformat(" ")),
    "western offsets": lambda rows: saved(rows, moment=lambda t: f"{t - timedelta(hours=4):%Y-%m-%dT%H:%M}-04:00"),
    "workbook": lambda rows: workbook(notes=[["Notes"]], data=[["Title"], [], *([None, *r] for r in in_cells(rows))]),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_the_same_messages_however_it_was_saved(name, way):
    assert read(WAYS[way](TABLES[name])) == read(saved(TABLES[name]))


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("start", "2026-05-04 13:00"),
        ("start", "04.05.2026 13:00:00"),
        ("start", "4 mai 2026 13:00"),
        ("start", "May 4, 2026 1:00 PM"),
        ("start", "46146,5416666667"),
        ("start (UTC)", "2026-05-04 10:00"),
        ("Început [CET]", "2026-05-04 12:00"),
        ("Data;Interval", "04.05.2026;53"),
        ("Ziua de livrare;Nr. interval", "46146;53"),
        ("Data;Ora", "04.05.26;13:00"),
        ("Data;Interval", "2026-05-04;13:00 - 13:15"),
        ("Data;Ora;Sfert", "2026-05-04;14;1"),
        ("date;from;to", "2026/05/04;13:00;13:15"),
        ("Data", "04.05.2026 13:00"),
        ("interval", "2026-05-04T10:00:00Z"),
    ],
)
def test_an_interval_is_the_same_however_it_is_named(titles, cells):
    reading = one(f"Punct de măsură;{titles};Energie [MWh]\nP1;{cells};1\n")
    assert (reading["start"], reading["mwh"]) == ("2026-05-04T10:00:00Z", ["1"])


def test_the_day_may_stand_in_the_title_or_be_given():
    table = "point,interval,mwh\nP1,53,1\n"
    assert one("Ziua de livrare: 04.05.2026\n" + table) == one(table, day=date(2026, 5, 4))
    assert one(table, day=date(2026, 5, 4))["start"] == "2026-05-04T10:00:00Z"


def test_excels_own_dates_times_and_binary_fractions_are_read_as_shown():
    shown = MOMENT.astimezone(ROMANIA).replace(tzinfo=None)
    book = workbook(
        a=[["point", "start", "mwh"], ["A", shown - timedelta(milliseconds=3), 0.1 + 0.2]],
        b=[["point", "day", "time", "mwh"], ["B", shown.date(), time(13), 1.125], ["B", shown.date(), time(0), 5e-17]],
    )
    assert [(m["start"][5:16], m["mwh"]) for m in read(book)] == [
        ("05-04T10:00", ["0.3"]),
        ("05-03T21:00", ["0"]),
        ("05-04T10:00", ["1.125"]),
    ]


def test_a_scripts_binary_fractions_are_read_as_a_spreadsheet_would_show_them():
    assert one(f"point,start,mwh\nP1,{stamp(MOMENT)},{0.1 + 0.2}\nP1,{stamp(LATER)},{1.1 * 1100}\n")["mwh"] == [
        "0.3",
        "1210",
    ]


def test_a_merged_cell_counts_in_each_of_its_rows_unless_it_is_an_amount():
    header, units = ["participant", "side", "day", "hour", "price", "currency", "mw"], [*[None] * 6, "kW"]
    rows = [header, units, *(["ALFA", "buy", date(2026, 5, 4), hour, 80, "EUR", 5000] for hour in (1, 2))]
    plain = read(workbook(s=rows))
    assert [(order["currency"], order["pairs"][0]["mw"]) for order in plain] == [("EUR", "5")] * 2
    assert read(workbook(["F3:F4"], s=rows)) == read(workbook(["A1:A2", "A3:A4", "C3:C4"], s=rows)) == plain
    assert "row 4, column mw: the cell is merged" in why(workbook(["G3:G4"], s=rows))


def test_a_point_that_is_no_thousands_mark_by_any_plant_is_a_decimal_point():
    assert one(f"point;start;mwh\nP1;{stamp(MOMENT)};1.500\n")["mwh"] == ["1.5"]


amounts = st.decimals(-9999, 9999, places=3)
# Around both clock changes.
moments = st.builds(
    lambda day, n: datetime.fromisoformat(day) + n * timedelta(minutes=15),
    st.sampled_from(["2026-03-28T20:00Z", "2026-10-24T20:00Z"]),
    st.integers(0, 120),
)


@settings(max_examples=80)
@given(
    st.dictionaries(st.tuples(st.sampled_from(["A", "B"]), moments), amounts, min_size=1, max_size=20),
    st.sampled_from([(",", "{:f}".format), (";", romanian), (";", "{:f}".format), ("\t", "{:,f}".format)]),
    st.sampled_from(["number", "offset", "clock"]),
)
def test_readings_come_back_exactly_or_are_refused_as_ambiguous(readings, style, naming):
    def when(moment):
        shown = moment.astimezone(ROMANIA)
        forms = {"number": str(interval_number(moment)), "offset": shown.isoformat(), "clock": f"{shown:%H:%M}"}
        return f"{shown:%d.%m.%Y}", forms[naming]

    ordered = sorted(readings.items(), key=lambda item: item[0][1])
    rows = [["point", "day", "interval", "mwh"], *([point, *when(at), mwh] for (point, at), mwh in ordered)]
    try:
        found = read(saved(rows, *style))
    except FileRefused as error:
        assert all("ambiguous" in problem.text for problem in error.problems), str(error)
        return
    assert {
        (m["point"], datetime.fromisoformat(m["start"]) + n * timedelta(minutes=15)): N(mwh)
        for m in found
        for n, mwh in enumerate(m["mwh"])
    } == readings


@settings(max_examples=40)
@given(
    st.dictionaries(st.decimals(-500, 3000, places=2), st.decimals("0.1", 500, places=1), min_size=1, max_size=10),
    st.sampled_from(["offers", "orders"]),
    st.sampled_from(sorted(WAYS.keys() - {"row of totals"})),
)
def test_pairs_come_back_exactly_and_in_the_markets_order(pairs, name, way):
    header, row = TABLES[name][:2]
    message = one(WAYS[way]([header, *([*row[:-2], price, mw] for price, mw in pairs.items())]))
    found = [(N(pair["price"]), N(pair["mw"])) for pair in message["pairs"]]
    assert found == sorted(pairs.items(), reverse=name == "orders")


@settings(max_examples=40)
@given(st.text("aȘțăé ,;\"'=<\n\t|", min_size=1, max_size=12).map(lambda text: f"S{text}A"), st.sampled_from(",;\t"))
def test_a_name_comes_back_whatever_it_holds(name, separator):
    assert one(saved([["code", "name", "roles"], ["ALFA", name, "bsp"]], separator))["name"] == name


@settings(max_examples=15)
@given(st.lists(st.decimals(-500, 3000, places=2), min_size=24, max_size=24))
def test_opcoms_prices_come_back_exactly(prices):
    assert list(map(N, one(opcom(prices, resolution="PT60M"))["clearing_price"])) == prices
