"""Our ENTSO-E documents, as entsoe-py reads them, and our figures against published ones."""

import asyncio
import csv
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from click.testing import CliRunner
from entsoe import parsers
from lxml import etree

from infra.formats.context import Context
from infra.formats.out.publications import NothingPublished
from infra.formats.problems import FileRefused
from infra.formats.published import read_published
from ops.cli import export, main
from schemas.calendar import stamp
from streams.files.comparison import differences, our_figures, usual_tolerance
from tests.infra.formats import files
from tests.infra.formats.results import CLOCK_CHANGES, UNPUBLISHED, exported, published, source_of, standard_prices
from tests.support.cases import CASES
from tests.support.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("ignore:::entsoe", "ignore:.*HTML parser")

DAY = date(2026, 5, 4)


def theirs(series):
    return {stamp(at.to_pydatetime()): Decimal(str(value)) for at, value in series.items()}


def ours(values, field, time="interval"):
    return {value[time]: Decimal(value[field]) for value in values if value[field] is not None}


@pytest.mark.parametrize("day", CLOCK_CHANGES)
def test_entsoe_py_reads_back_our_imbalance_prices_volumes_and_activated_prices(day):
    values = published(day)
    prices = parsers.parse_imbalance_prices(exported("A85", values, day).decode())
    assert theirs(prices["Long"]) == theirs(prices["Short"]) == ours(values["imbalance-prices"], "price")
    volumes = parsers.parse_imbalance_volumes(exported("A86", values, day).decode())
    assert theirs(volumes) == ours(values["imbalance-prices"], "system_imbalance_mwh")
    assert len(volumes) == len(prices) + 1 == {3: 92, 10: 100}[day.month]
    activated = parsers.parse_activated_balancing_energy_prices(exported("A84", values, day).decode())
    assert theirs(activated["Price"]) == ours(values["marginal-prices"], "price")
    assert set(zip(activated["ReserveType"], activated["Direction"], strict=True)) == {("mFRR", "Up")}


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("day", CLOCK_CHANGES)
def test_entsoe_py_reads_back_our_day_ahead_prices(day, minutes):
    values = published(day, minutes)
    prices = parsers.parse_prices(exported("A44", values, day).decode())[f"{minutes}min"]
    assert theirs(prices) == ours(values["dayahead-results"][::2], "price_eur", "start")
    assert len(prices) * minutes == {3: 23, 10: 25}[day.month] * 60


def test_final_prices_replace_the_estimate_with_the_surplus_price_as_long():
    values = published(DAY)
    first = values["imbalance-prices"][0]["interval"]
    values["final-prices"] = [
        {"interval": first, "surplus_price": "10.00", "deficit_price": "90.00", "system_imbalance_mwh": "1.000"}
    ]

    def opening(basis):
        prices = parsers.parse_imbalance_prices(exported("A85", values, DAY, basis=basis).decode())
        return *prices.iloc[0][["Long", "Short"]], len(prices)

    assert [opening(basis) for basis in ("latest", "final", "estimated")] == [
        (10, 90, 95),
        (10, 90, 1),
        (-36.75, -36.75, 95),
    ]


def test_what_is_not_yet_published_is_absent_and_never_zero():
    values = published(DAY)
    values["imbalance-prices"][-1]["status"] = "running"
    values["dayahead-results"][0]["status"] = "second_auction"
    prices = read_published(io.BytesIO(exported("A85", values, DAY)), Context())
    absent = {values["imbalance-prices"][n]["interval"] for n in (UNPUBLISHED, -1)}
    assert len(prices) == 2 * 94 and not absent & {stamp(at) for at, _, _ in prices}
    assert 0 in prices.values()
    assert len(read_published(io.BytesIO(exported("A44", values, DAY)), Context())) == 95
    with pytest.raises(NothingPublished):
        exported("A85", values, date(2026, 5, 9))


def compared(content, values):
    figures = read_published(files.opened(content), Context())
    found = differences(
        asyncio.run(our_figures(source_of(values), figures, "latest")), figures, usual_tolerance(figures)
    )
    return [(stamp(d.interval)[11:16], d.figure, d.ours, d.published) for d in found]


@pytest.mark.parametrize("kind", ["A85", "A86", "A84", "A44"])
def test_our_own_document_differs_from_us_nowhere(kind):
    values = published(CLOCK_CHANGES[1], 60)
    assert compared(exported(kind, values, CLOCK_CHANGES[1]), values) == []


def test_a84_tells_the_standard_products_apart_and_names_none_for_2020():
    def codes(values):
        series = etree.fromstring(exported("A84", values, day)).findall("{*}TimeSeries")
        names = "businessType", "standard_MarketProduct.marketProductType", "activation_Price.amount"
        return [tuple(each.findtext(f".//{{*}}{name}") for name in names) for each in series]

    day = CLOCK_CHANGES[0]
    ours = {"marginal-prices": standard_prices(day)}
    assert codes(ours) == [
        ("A96", "A01", "0.50"),
        ("A97", "A05", "1.50"),
        ("A97", "A07", "2.50"),
        ("A98", "A01", "3.50"),
    ]
    assert {code[:2] for code in codes(published(day))} == {("A97", None)}
    theirs = exported("A84", ours, day).replace(b">2.50<", b">2.60<")
    assert compared(theirs, ours) == [("22:00", "mfrr_direct_down_price", Decimal("2.5"), Decimal("2.6"))]


def test_a_comparison_lists_what_differs_and_what_either_side_lacks():
    values = published(DAY)
    document = exported("A85", values, DAY)
    for n, price in ((0, "-36.745"), (1, "-24.520"), (3, None), (UNPUBLISHED, "0.000")):
        values["imbalance-prices"][n]["price"] = price
    assert [found for found in compared(document, values) if found[1] == "deficit_price"] == [
        ("21:15", "deficit_price", Decimal("-24.52"), Decimal("-24.5")),
        ("21:45", "deficit_price", None, 0),
        ("22:15", "deficit_price", 0, None),
    ]


def volumes(*directed):
    fields = [({"flowDirection.direction": way, "quantity_Measure_Unit.name": "MWH"}, mwh) for way, mwh in directed]
    start = "2026-05-03T21:00Z"
    series = (
        f"<TimeSeries>{files.elements(own)}{files.quantities(mwh, start=start)}</TimeSeries>" for own, mwh in fields
    )
    return files.document("Balancing_MarketDocument", *series, header="<type>A86</type>")


def test_whole_published_volumes_agree_within_their_rounding_and_overlaps_are_never_summed():
    values = published(DAY)
    assert compared(volumes(("A01", [0, 0]), ("A02", [37, 26])), values) == [
        ("21:15", "system_imbalance_mwh", Decimal("-24.5"), -26)
    ]
    with pytest.raises(FileRefused, match="overlaps"):
        compared(volumes(("A02", [37]), ("A02", [1])), values)


def test_opcoms_export_is_held_against_our_day_ahead_prices():
    values = published(DAY, 60)
    prices = ["5", *(value["price_eur"] for value in values["dayahead-results"][2::2])]
    found = compared(files.opcom(prices, "05/04/2026", "PT60M"), values)
    assert found == [(f"22:{minute}", "price_eur", Decimal("-36.75"), 5) for minute in ("00", "15", "30", "45")]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def table(topic, scenario, *options):
    done = run("export", topic, "--scenario", scenario, *options)
    assert done.exit_code == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Empty intervals from 23:00 to 01:00 in Bucharest."""
    path = tmp_path_factory.mktemp("night") / "night.jsonl"
    path.write_bytes(b"".join(Scenario().tick("20:00").tick("22:00").lines))
    return path


def test_consecutive_ranges_hold_no_interval_twice(night):
    ranges = (
        ("--to", "2026-05-05"),
        ("--from", "2026-05-05", "--to", "2026-05-04T21:30Z"),
        ("--from", "2026-05-04T21:30Z"),
    )
    parts = [[row["interval"] for row in table("imbalance-prices", night, *span)] for span in ranges]
    assert all(parts) and parts[1] == ["2026-05-04T21:00:00Z", "2026-05-04T21:15:00Z"]
    assert [at for part in parts for at in part] == [row["interval"] for row in table("imbalance-prices", night)]


def test_today_asked_at_half_past_midnight_is_the_markets_own_date(night, monkeypatch):
    class HalfPastMidnight(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2026, 5, 4, 21, 30, tzinfo=UTC).astimezone(zone)

    monkeypatch.setattr(export, "datetime", HalfPastMidnight)
    assert table("imbalance-prices", night, "--day", "today")[0]["local_time"] == "2026-05-05 00:00+03:00"


def test_nothing_traded_is_a_result_apart_from_an_empty_book(tmp_path):
    scenario = Scenario().participant("X", ["dayahead"]).participant("Y", ["dayahead"])
    for party, side, price in (("X", "sell", 500), ("Y", "buy", 100)):
        pairs = [{"price": price, "mw": 5}]
        scenario.send(
            "dayahead_order", id=side, participant=party, side=side, start="2026-05-04T22:00:00Z", pairs=pairs
        )
    (path := tmp_path / "day.jsonl").write_bytes(b"".join(scenario.tick("10:30").lines))
    untraded, empty = table("dayahead-results", path, "--day", "2026-05-05")[:2]
    assert (untraded["bought_mw [MW]"], untraded["rule"], empty["rule"]) == ("0.000", "no_intersection", "no_orders")
    assert untraded["price [lei/MWh]"] and not empty["price [lei/MWh]"]
    assert run("export", "A44", "--scenario", path).stdout.count("<Point>") == 1


def test_the_commands_export_a_replay_and_compare_it(tmp_path):
    case, path = CASES / "balancing" / "mfrr-follows-the-merit-order.jsonl", tmp_path / "a85.xml"
    assert run("export", "a85", "--scenario", case, "-o", path).exit_code == 0
    assert run("compare", path, "--scenario", case).exit_code == 0
    path.write_text(path.read_text().replace("<imbalance_Price.amount>", "<imbalance_Price.amount>1", 1))
    done = run("compare", path, "--scenario", case)
    [line] = map(json.loads, done.stdout.splitlines())
    assert (done.exit_code, line["published"], line["unit"]) == (3, f"1{line['ours']}", "lei/MWh")
    assert "1 differ" in done.stderr
