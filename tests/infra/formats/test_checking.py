"""`cumpana send --check`, with no servers."""

import gzip
import json

import pytest
from click.testing import CliRunner

from infra.formats.tables.layouts import LAYOUTS
from infra.formats.tables.vocabulary import COLUMNS
from ops.cli import main
from tests.infra.formats.files import MFRR, bid, bids, capacity_bid, link
from tests.support.scenario import Scenario

TABLE = "point,start,mwh\nP1,2026-05-04T10:00:00Z,1.5\n"


@pytest.fixture
def check(tmp_path):
    def run(*contents, options=()):
        for number, content in enumerate(contents):
            (tmp_path / f"file {number}.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        paths = [str(tmp_path / f"file {number}.dat") for number in range(len(contents))]
        return CliRunner().invoke(main, ["send", "--check", *options, *paths], catch_exceptions=False)

    return run


def test_a_check_prints_the_lines_that_would_be_sent(check):
    value = {"type": "meter_reading", "point": "P1", "start": "2026-05-04T10:00:00Z", "mwh": ["1.5"]}
    for done in (check(TABLE), CliRunner().invoke(main, ["send", "--check", "-"], TABLE)):
        assert (done.exit_code, json.loads(done.stdout)) == (0, {"topic": "meter-readings", "value": value})


def test_an_error_in_any_file_prints_no_line_and_fails(check):
    done = check(TABLE, TABLE.replace("1.5", "x"), "\x1b[31m<")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "file 1.dat: row 2, column mwh: 'x' is not a number" in done.stderr and "file 2.dat" in done.stderr


def test_options_answer_what_a_table_leaves_open(check):
    done = check(
        "point;interval;kwh\nP1;2;4,000\n", options=("--locale", "en", "--day", "04.05.2026", "--minutes", "60")
    )
    value = json.loads(done.stdout)["value"]
    assert (value["start"], value["mwh"]) == ("2026-05-03T22:00:00Z", ["1"] * 4)


@pytest.mark.parametrize("save", [bytes, gzip.compress, lambda data: data.decode().encode("utf-16")])
def test_a_scenario_is_checked_too(check, save):
    lines = Scenario().participant("X").tick("09:00").lines
    printed = [json.loads(line) for line in check(save(b"".join(lines))).stdout.splitlines()]
    assert printed == [{name: json.loads(line)[name] for name in ("topic", "value")} for line in lines]


def last(done):
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])["value"]


def test_a_scenario_in_front_gives_the_terms_and_the_codes(check):
    def register(**rules):
        scenario = Scenario().send("rules", from_="2026-05-04", **rules).participant("ALFA", eic="10XRO-TEL------2")
        return b"".join(scenario.unit("U1", "ALFA").lines)

    document = bids(bid("a", 5, 1), sender="10XRO-TEL------2", header=MFRR)
    found = last(check(register(balancing_terms="2024"), document))
    assert (found["type"], found["participant"]) == ("energy_bids", "ALFA")
    assert last(check(register(balancing_terms="2024", penalty_factor=-1), document))["type"] == "offer"
    assert last(check(document, options=("--terms", "2024")))["type"] == "energy_bids"
    whole = bids(bid("a", 5, 1, {"divisible": "A02"}), header=MFRR)
    assert "the bid is indivisible" in check(register(balancing_terms="2020"), whole).stderr


def test_a_link_may_name_a_bid_of_a_file_in_front(check):
    first = bids(bid("a", 5, 1), header=MFRR)
    second = bids(bid("b", 5, 1, link(a="A55"), start="2026-05-04T10:30Z"), id="next", header=MFRR)
    [found] = last(check(first, second, options=("--terms", "2024")))["bids"]
    assert found["conditions"] == [{"bid": "a", "back": 2, "condition": "A55"}]
    assert "send it first" in check(second).stderr


def test_capacity_bids_are_held_against_the_tenders_that_are_known(check):
    def tenders(*ids):
        rows = (f"{name},mfrr,up,2026-05-04T10:00Z,5,2026-05-03T08:00Z\n" for name in ids)
        return "id,product,direction,start,mw,closes\n" + "".join(rows)

    market = bids(capacity_bid("a", "MFRR_CAPACITY_MARKET", [(5, 1)]))
    assert last(check(tenders("t"), market))["tender"] == "t"
    assert "'t', 'u' all call for mfrr up" in check(tenders("t", "u"), market).stderr
    assert last(check(tenders("t", "u"), market, options=("--tender", "u")))["tender"] == "u"
    down = bids(capacity_bid("a", "t", [(5, 1)], {"flowDirection.direction": "A02"}))
    assert "tender 't' is for mfrr up" in check(tenders("t"), down).stderr


def test_a_scenarios_unreadable_message_or_broken_line_is_named(check):
    lines = b"".join(Scenario().participant("X").notify("U1", "NaN").lines)
    assert "line 2: it would go to dead-letters" in check(lines).stderr
    assert "line 3" in check(lines + b"{oops\n").stderr
    assert check(gzip.compress(lines)[:-9]).exit_code == 1


def test_a_check_says_what_will_come_of_an_unknown_field(check):
    misspelt = check(b"".join(Scenario().send("rules", from_="2026-06-01", penalty_facter=1).lines))
    assert (misspelt.exit_code, "did you mean penalty_factor?" in misspelt.stderr) == (1, True)
    other = check(b"".join(Scenario().participant("X", website="x.example").lines))
    assert (other.exit_code, "left out unknown fields: 'website'" in other.stderr) == (0, True)


@pytest.mark.parametrize(
    ("table", "field", "values"),
    [
        ("point,brp,from,ended\nS1,A,2026-06-01,true\nS2,A,2026-06-01,false\n", "ended", [True, None]),
        ("start,tso_mwh,final\n2026-05-04T10:00:00Z,1,true\n2026-05-04T10:15:00Z,1,\n", "final", [True, None]),
        (
            "id,participant,side,price,start,mw,exclusive_group\n"
            "b,S,sell,10,2026-05-04T22:00:00Z,5,g\nb,S,sell,10,2026-05-04T23:00:00Z,5,g\n",
            "exclusive_group",
            ["g"],
        ),
    ],
)
def test_a_column_that_changes_what_is_settled_is_read(check, table, field, values):
    done = check(table)
    assert [json.loads(line)["value"].get(field) or None for line in done.stdout.splitlines()] == values, done.stderr


def test_every_field_of_a_tables_message_has_a_column():
    unread = [(layout.title, f.name) for layout in LAYOUTS for f in layout.fields if f.column not in COLUMNS.values()]
    assert unread == []
