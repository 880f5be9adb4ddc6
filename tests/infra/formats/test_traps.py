"""Mistakes that other software for this market has made, each with the right value."""

import io
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest

from schemas.calendar import ROMANIA, intervals_of
from tests.infra.formats.files import (
    bid,
    bids,
    capacity,
    notification,
    one,
    opcom,
    quantities,
    read,
    refused,
    schedule,
    series,
    why,
    workbook,
)

T0 = "2026-05-04T10:00:00Z"
CHANGES = [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)]
NAMINGS = {
    "numbers": lambda day, moments: [f"{day},{n}" for n, _ in enumerate(moments, 1)],
    "clock times": lambda day, moments: [f"{day},{moment:%H:%M}" for moment in moments],
    "ranges": lambda day, moments: [f"{day},{t:%H:%M}-{t + timedelta(minutes=15):%H:%M}" for t in moments],
}


def readings(times):
    return "point,day,interval,mwh\n" + "".join(f"P1,{when},{n}\n" for n, when in enumerate(times))


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize(("day", "count"), CHANGES)
def test_a_clock_change_day_has_its_own_count_and_the_repeated_hour_is_two(day, count, naming):
    shown = [interval.astimezone(ROMANIA) for interval in intervals_of(day)]
    reading = one(readings(NAMINGS[naming](day, shown)))
    assert datetime.fromisoformat(reading["start"]) == intervals_of(day)[0]
    assert reading["mwh"] == [str(n) for n in range(count)]


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize(("day", "count"), CHANGES)
def test_96_rows_for_a_clock_change_day_are_refused_with_the_count_it_needs(day, count, naming):
    usual = [interval.astimezone(ROMANIA) for interval in intervals_of(date(2026, 5, 4))]
    assert f"{day} has {count} intervals" in why(readings(NAMINGS[naming](day, usual)))


@pytest.mark.parametrize(("day", "count"), CHANGES)
def test_96_points_or_stamps_for_a_clock_change_day_are_refused_too(day, count):
    first = intervals_of(day)[0]
    stamps = "".join(f"P1,{(first + timedelta(minutes=15 * n)).isoformat()},1\n" for n in range(96))
    assert f"has {count} intervals" in why("point,start,mwh\n" + stamps)
    periods = quantities([1] * 96, start=f"{first:%Y-%m-%dT%H:%MZ}", steps=count)
    assert f"needs {count} points" in why(notification(periods))
    assert f"has {count} intervals" in why(opcom([1] * 96, f"{day:%m/%d/%Y}"))


@pytest.mark.parametrize(("day", "count"), CHANGES)
def test_as_many_intervals_as_a_clock_change_day_has_hours_may_be_hours(day, count):
    table = readings(f"{day},{n + 1}" for n in range(count // 4))
    assert "length is ambiguous" in why(table)
    assert len(one(table, minutes=60)["mwh"]) == count


def test_a_clock_time_of_the_repeated_hour_needs_its_offset():
    assert "ambiguous" in why("point,start,mwh\nP1,2026-10-25 03:00,1\n")
    both = read("point,start,mwh\nP1,2026-10-25 03:00+03:00,1\nP1,2026-10-25 03:00+02:00,2\n")
    assert [message["start"] for message in both] == ["2026-10-25T00:00:00Z", "2026-10-25T01:00:00Z"]


def test_interval_1_is_midnight_in_bucharest_for_balancing_and_in_cet_for_day_ahead_and_capacity():
    assert one("unit,day,interval,mw\nU1,2026-05-04,1,1\n")["start"] == "2026-05-03T21:00:00Z"
    assert one("participant,side,day,interval,price,mw\nA,buy,2026-05-04,1,1,1\n")["start"] == "2026-05-03T22:00:00Z"
    message = one(capacity({1: (1, 5)}, "2026-05-03T22:00Z"))
    assert (message["day"], message["bids"][0]["hour"]) == ("2026-05-04", 1)


def test_numbers_count_from_the_midnight_of_the_clock_that_their_column_names():
    assert one("Unitate;Data;Ora CET;MW\nU1;04.05.2026;1;1\n")["start"] == "2026-05-03T22:00:00Z"
    assert one("participant,side,day,hour (EET),price,mw\nA,buy,2026-05-04,1,1,1\n")["start"] == "2026-05-03T21:00:00Z"
    assert "which midnight" in why("Times in CET\nunit,day,interval,mw\nU1,2026-05-04,1,1\n")


@pytest.mark.parametrize("title", ["start", "start (UTC)"])
def test_a_utc_time_beside_its_interval_number_keeps_its_day(title):
    moments = intervals_of(date(2026, 5, 4))
    rows = "".join(f"P1,{moment.isoformat()},{n},1\n" for n, moment in enumerate(moments, 1))
    reading = one(f"point,{title},interval,mwh\n{rows}")
    assert (reading["start"], len(reading["mwh"])) == ("2026-05-03T21:00:00Z", 96)


def test_a_day_stamped_by_its_intervals_ends_is_not_read_a_quarter_hour_late():
    rows = "".join(f"P1,{moment + timedelta(minutes=15)},1\n" for moment in intervals_of(date(2026, 5, 4)))
    assert "the intervals' ends" in why("point,timestamp,mwh\n" + rows)
    assert one("point,start,mwh\n" + rows)["start"] == "2026-05-03T21:15:00Z"


def test_curve_type_a03_holds_each_value_until_the_next_point_or_the_end():
    found = one(notification(quantities({1: 10, 5: 20, 9: 0}, steps=12), curveType="A03"))
    assert found["mw"] == ["10"] * 4 + ["20"] * 4 + ["0"] * 4


def test_each_period_is_read_at_its_own_resolution_and_hourly_mw_repeats():
    periods = quantities([8], minutes=60) + quantities([1, 2], start="2026-05-04T11:00Z")
    assert one(notification(periods))["mw"] == ["8", "8", "8", "8", "1", "2"]
    assert one("unit,day,hour,mw\nU1,2026-05-04,1,8\n")["mw"] == ["8"] * 4


def test_hourly_mwh_is_split_in_four_without_loss():
    for table, options in (("day,hour,mwh\nP1,2026-05-04,1", {}), (f"start,mwh\nP1,{T0}", {"minutes": 60})):
        quarters = one(f"point,{table},10.001\n", **options)["mwh"]
        assert (len(quarters), sum(map(Decimal, quarters))) == (4, Decimal("10.001"))


def test_two_series_that_overlap_are_refused_and_never_summed():
    first, second = (series(name, "A02", quantities([5]), buyer="BETA", seller="ALFA") for name in "ab")
    assert "overlaps series 'a'" in why(schedule(first, second))
    assert "overlap" in why(notification(quantities([8], minutes=60) + quantities([1], start="2026-05-04T10:45Z")))
    assert "row 3: it repeats the interval of row 2" in why(f"point,start,mwh\nP1,{T0},1\nP1,{T0},1\n")
    assert "same unit, direction and price" in why(bids(bid("a", 5, 1), bid("b", 5, 1)))


def test_decimal_commas_in_a_file_with_semicolons():
    table = "point;day;interval;mwh\nP1;04.05.2026;1;1,000\nP1;04.05.2026;2;12,5\nP1;04.05.2026;3;1.234,56\n"
    assert one(table + "P1;04.05.2026;4;1.234\n")["mwh"] == ["1", "12.5", "1234.56", "1234"]


@pytest.mark.parametrize("row", [f"unit;start;mw\nU1;{T0};1,000\n", f'unit,start,mw\nU1,{T0},"1,000"\n'])
def test_a_number_that_could_be_either_asks_for_the_locale(row):
    assert "could be 1 or 1000. Give the locale" in why(row)
    assert [one(row, locale=locale)["mw"] for locale in ("ro", "en")] == [["1"], ["1000"]]


@pytest.mark.parametrize("separator", ";\t")
def test_a_thousands_point_that_could_be_a_decimal_point_asks_too(separator):
    assert "could be 1.2 or 1200" in why(f"unit;start;mw\nU1;{T0};1.200\n".replace(";", separator))


def test_dotted_dates_are_day_first_and_slashed_ones_must_show_which_is():
    def day(*written, **options):
        rows = "".join(f"U{n},{text},20,1\n" for n, text in enumerate(written))
        return read("unit,day,interval,mw\n" + rows, **options)[0]["start"][:10]

    assert day("04.05.2026") == day("04/05/2026", "13/05/2026") == day("04/05/2026", locale="ro") == "2026-05-04"
    assert day("04/05/2026", "04/13/2026") == day("04/05/2026", locale="en-US") == "2026-04-05"
    assert "day and month cannot be told apart" in why("unit,day,interval,mw\nU1,04/05/2026,1,1\n")


@pytest.mark.parametrize(
    "table",
    [
        f"point,start,kwh\nP1,{T0},1250\n",
        f"point,start,mwh (kWh)\nP1,{T0},1250\n",
        f"point,start,energy\n,,kWh\nP1,{T0},1250\n",
        f"point,start,value,unit\nP1,{T0},1250,kWh\n",
        f"point,start,mw\nP1,{T0},5\n",
    ],
)
def test_a_column_in_another_unit_is_converted(table):
    assert one(table)["mwh"] == ["1.25"]


def test_euros_are_kept_as_euros_or_refused_and_never_read_as_lei():
    assert one(f"participant,side,start,price_eur,mw\nA,buy,{T0},80,1\n")["currency"] == "EUR"
    offer = f"participant,unit,direction,start,mw,{{}}\nA,U1,up,{T0},1,{{}}\n"
    assert "EUR" in why(offer.format("Preț [EUR/MWh]", "80"))
    assert "EUR" in why(offer.format("price,currency", "80,EUR"))
    assert "names no unit" in why("Prices in EUR\n" + offer.format("price", "80"))
    assert "names no unit" in why(f"Energie în kWh\npoint,start,valoare\nP1,{T0},1\n")
    assert "names no unit" in why("Prices in lei/kWh\n" + offer.format("price", "0.45").replace("mw", "power [MW]"))
    assert "only the euro's" in why("Data;Curs USD\n04.05.2026;4,35\n")
    assert "not a unit" in why(f"point,start,energy [MVArh]\nP1,{T0},1\n")
    assert one(offer.format("price [lei/kWh]", "0.45"))["pairs"][0]["price"] == "450"


def test_a_unit_that_only_a_cells_format_or_a_sheets_name_shows_is_not_overlooked():
    def formatted(title):
        book = openpyxl.load_workbook(
            io.BytesIO(workbook(s=[["participant", "side", "start", title, "mw"], ["A", "buy", T0, 80, 1]]))
        )
        book["s"]["D2"].number_format = "#,##0.00 [$€-1]"
        book.save(file := io.BytesIO())
        return file.getvalue()

    assert "formatted as euros" in why(formatted("price"))
    assert one(formatted("price [EUR]"))["currency"] == "EUR"
    assert "mentions kwh" in why(workbook(kWh=[["point", "start", "value"], ["P1", T0, 1250]]))
    assert "row 3, column units" in why(f"point,start,value,units\nP1,{T0},1,kWh\nP2,{T0},1,\n")


def test_two_bids_under_one_id_are_refused():
    table = f"id,participant,unit,direction,start,price,mw\no1,A,U1,up,{T0},1,1\no1,A,U2,up,{T0},1,1\n"
    for content in (table, bids(bid("a", 1, 1), bid("a", 2, 1))):
        assert [problem.reason for problem in refused(content).problems] == ["duplicate_id"]


def test_a_zero_quantity_is_refused():
    for content in (
        f"participant,unit,direction,start,price,mw\nA,U1,up,{T0},1,0\n",
        f"participant,side,start,price,mw\nA,buy,{T0},1,0\n",
        bids(bid("a", 1, 0)),
        capacity({1: (3, 0), 2: (3, 5)}),
    ):
        assert "zero" in why(content)
