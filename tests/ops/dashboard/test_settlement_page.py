"""A month from readings to a decided contest, through the command line, the routes and the page."""

import json
import urllib.error
import urllib.request
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.handlers.settlement.formulas import Recalculated
from tests.support.browser import panel, rows, tile
from tests.support.settlement import short_consumer

ADDRESS = "/?page=settlement&day=2026-05-31"
MARKUP = "<img src=x> misread"


def status_of(dashboard, path, participant):
    headers = {"Authorization": f"Bearer {dashboard.token(participant)}"} if participant else {}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(urllib.request.Request(dashboard.settings.http + path, headers=headers)).status
    except urllib.error.HTTPError as error:
        return error.code


@pytest.fixture(scope="module")
def month(dashboard):
    scenario = short_consumer(guarantee=4000).on("2026-05-31").tick("10:30")
    dashboard.play(scenario.lines)
    return scenario


def test_a_partys_day_follows_its_readings_without_a_reload(dashboard, month):
    with dashboard.tab(ADDRESS, participant="Y") as tab:
        expect(tile(tab, "Day's indicative amount")).to_contain_text("−5 000.00")
        expect(tile(tab, "Exposure")).to_contain_text("Over a guarantee of 4 000.00")
    with dashboard.tab(ADDRESS, participant="X") as tab:
        expect(rows(panel(tab, "Deliveries"))).to_contain_text(["in full"])
        sent = len(month.lines)
        dashboard.play(month.read("2026-05-31T10:00:00Z", mA=33, mY=-33).tick("10:31").lines[sent:])
        expect(rows(panel(tab, "Deliveries"))).to_contain_text(["2.000 short"])
        expect(tile(tab, "Day's imbalance")).to_contain_text("−2.000")


def test_settle_issues_the_notes_and_writes_them_with_what_was_missing(dashboard, month, tmp_path):
    assert "has not been settled" in dashboard.cumpana("notes", "2026-05", check=False).stderr
    assert "refused" in dashboard.cumpana("settle", "2026-07", check=False).stderr
    answer = json.loads(
        dashboard.cumpana("settle", "2026-05", "--at", "2026-06-01T06:00:00Z", "--out", tmp_path).stdout
    )
    assert [(note["party"], note["net"]) for note in answer["notes"]] == [
        ("X", "-1000.00"),
        ("Y", "-4000.00"),
        ("X", "3900.00"),
    ]
    assert len(list(tmp_path.iterdir())) == 3 * 3 + 1
    assert "reading,mY,2026-04-30T21:00:00Z,2026-05-31T10:00:00Z" in (tmp_path / "2026-05-run1-missing.csv").read_text()
    assert json.loads(dashboard.cumpana("notes", "2026-05").stdout) == answer


def test_a_note_is_served_to_its_party_only(dashboard, month):
    assert [status_of(dashboard, "/api/notes/2026-05/brp/Y?format=csv", who) for who in ("Y", "X", None)] == [
        200,
        403,
        401,
    ]
    assert status_of(dashboard, "/api/notes/2026-05/brp/Y?run=9", "Y") == 404


def test_a_party_downloads_and_contests_its_note_and_the_operator_decides(dashboard, month):
    def move_on(time):
        dashboard.play(month.tick(time).lines[-1:])

    with dashboard.tab(ADDRESS, participant="Y") as tab:
        expect(rows(panel(tab, "Notes"))).to_contain_text(["−4 000.00"])
        expect(panel(tab, "Runs")).to_have_count(0)
        expect(panel(tab, "Reserves on the notes")).to_have_count(0)
        with tab.expect_download() as saved:
            tab.get_by_role("button", name="Excel of Y as BRP").click()
        assert Recalculated(saved.value.path().read_bytes()).front("Net") == Decimal(-4000)
        tab.get_by_label("Element").fill("mY")
        tab.get_by_label("Reason", exact=True).fill(MARKUP)
        with tab.expect_response("**/api/settlement"):
            tab.get_by_role("button", name="Contest", exact=True).click()
        move_on("2026-06-01T07:00:00Z")
        expect(rows(panel(tab, "Notes"))).to_contain_text(["contested"])
    dispatcher = dashboard.cumpana("token", "create", "--dispatcher").stdout.strip()
    with dashboard.tab(f"{ADDRESS}#token={dispatcher}") as tab:
        expect(rows(panel(tab, "Contests"))).to_contain_text([MARKUP])
        expect(rows(panel(tab, "Runs"))).to_contain_text(["done"])
        for title in ("Contests", "Runs"):
            expect(panel(tab, title).get_by_role("button")).to_have_count(0)
    with dashboard.tab(ADDRESS, operator=True) as tab:
        expect(rows(panel(tab, "Contests"))).to_contain_text([MARKUP])
        expect(panel(tab, "Missing data")).to_contain_text("mY")
        tab.get_by_label("Reason for a decision").fill("The meter was misread")
        with tab.expect_response("**/api/settlement"):
            tab.get_by_role("button", name="Uphold").click()
        move_on("08:00")
        expect(panel(tab, "Notes")).to_contain_text("to be corrected")
        tab.on("dialog", lambda dialog: dialog.accept())
        with tab.expect_response("**/api/settlement"):
            tab.get_by_role("button", name="Settle the month").click()
        move_on("09:00")
        expect(rows(panel(tab, "Runs"))).to_contain_text(["done", "done"])
    with dashboard.tab(ADDRESS, participant="X") as tab:
        move_on("2026-06-02T06:00:00Z")
        expect(rows(panel(tab, "Confirmations"))).to_contain_text(["2026-06-05 00:00"])
    with dashboard.tab(ADDRESS) as tab:
        expect(panel(tab, "Final prices")).to_contain_text("run 2")
        expect(panel(tab, "Notes")).to_have_count(0)


def test_a_draft_is_released_from_the_command_line_or_the_page(dashboard, month):
    def drafted(time):
        answer = json.loads(dashboard.cumpana("settle", "2026-05", "--draft", "--at", time).stdout)
        assert {note["status"] for note in answer["notes"]} == {"draft"}
        return answer["run"]["run"]

    run = drafted("2026-06-02T07:00:00Z")
    released = json.loads(dashboard.cumpana("release", "2026-05", run, "--at", "2026-06-02T08:00:00Z").stdout)
    assert (released["run"]["draft"], released["run"]["released_at"]) == (False, "2026-06-02T08:00:00Z")
    assert "no finished draft" in dashboard.cumpana("release", "2026-05", run, check=False).stderr
    drafted("2026-06-02T09:00:00Z")
    with dashboard.tab(ADDRESS, operator=True) as tab:
        tab.on("dialog", lambda dialog: dialog.accept())
        with tab.expect_response("**/api/settlement"):
            tab.get_by_role("button", name="Release").click()
        dashboard.play(month.tick("10:00").lines[-1:])
        expect(rows(panel(tab, "Runs"))).to_contain_text(["done"] * 4)


def test_a_providers_note_lists_the_reserve_for_which_it_is_fined(dashboard, month):
    sent, start = len(month.lines), "2026-06-02T14:00:00Z"
    tender = {"product": "rr", "direction": "up", "start": start, "mw": [10], "closes": "2026-06-02T12:00:00Z"}
    month.at("2026-06-02T11:00:00Z").send("reserve_tender", id="t", **tender)
    month.send("reserve_bid", id="r", participant="X", tender="t", bids=[{"start": start, "price": 40, "mw": 10}])
    dashboard.play(month.tick("15:00").lines[sent:])
    dashboard.cumpana("settle", "2026-06", "--at", "2026-06-03T06:00:00Z")
    with dashboard.tab("/?page=settlement&day=2026-06-02", participant="X") as tab:
        cells = rows(panel(tab, "Reserves on the notes")).locator("td")
        expect(cells).to_have_text(["RR up", "2.500", "0.000", "0.00", "100.00"])
