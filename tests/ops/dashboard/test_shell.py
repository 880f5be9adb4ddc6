"""What every page stands on, seen on a platform that has been sent nothing."""

import random
import re
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from schemas.calendar import CET, ROMANIA, intervals_of, stamp
from schemas.quantities import round2
from tests.support.browser import panel, tile


def test_an_empty_platform_says_so_and_asks_no_other_host_for_anything(dashboard):
    with dashboard.tab(operator=True) as tab:
        expect(tab.get_by_role("status", name="Feed")).to_contain_text("Live")
        expect(tab.get_by_role("banner")).to_contain_text("Clock not started")
        expect(tile(tab, "Imbalance price")).to_contain_text("Nothing published yet")
        expect(panel(tab, "Transactions")).to_contain_text("No transactions")
        expect(tab.get_by_role("alert")).to_have_count(0)
        loaded = tab.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
        assert any("uPlot" in address for address in loaded)
        assert all(address.startswith(dashboard.settings.http) for address in loaded)


def test_a_token_leaves_the_address_and_lasts_for_the_tab_only(dashboard):
    with dashboard.tab("/?day=2026-05-04", operator=True) as tab:
        expect(tab.get_by_role("banner")).to_contain_text("Operator")
        assert tab.url == f"{dashboard.settings.http}/?day=2026-05-04"
        tab.reload()
        expect(panel(tab, "Activation")).to_be_visible()
        other = tab.context.new_page()
        other.goto(tab.url)
        expect(other.get_by_role("button", name="Sign in")).to_be_visible()


@pytest.mark.parametrize("wrong", ["no-such-token", "parolă greșită"])
def test_signing_in_refuses_a_wrong_token_and_takes_a_right_one(dashboard, wrong):
    with dashboard.tab() as tab:
        tab.get_by_label("Token").fill(wrong)
        tab.keyboard.press("Enter")
        expect(tab.get_by_text("Token unknown or revoked")).to_be_visible()
        tab.get_by_label("Token").fill(f" {dashboard.token()} ")
        tab.keyboard.press("Enter")
        expect(panel(tab, "Alarms")).to_be_visible()
        tab.get_by_role("button", name="Sign out").click()
        expect(panel(tab, "Marginal prices")).to_be_visible()
        expect(panel(tab, "Alarms")).to_have_count(0)


def test_revoking_a_token_clears_the_pages_that_are_open_with_it(dashboard):
    token = dashboard.cumpana("token", "create", "--operator").stdout.strip()
    with dashboard.tab(f"/#token={token}") as tab:
        expect(panel(tab, "Alarms")).to_contain_text("No alarms")
        dashboard.cumpana("token", "revoke", token)
        expect(tab.get_by_text("Token unknown or revoked")).to_be_visible()
        expect(panel(tab, "Alarms")).to_have_count(0)


def test_a_mangled_address_shows_the_usual_view(dashboard):
    with dashboard.tab("/?page=../x&day=2026-02-31&interval=999&product=constructor") as tab:
        expect(tab.get_by_role("button", name="mFRR")).to_have_attribute("aria-pressed", "true")
        expect(tab.get_by_label("Interval", exact=True)).to_have_value("1")
        expect(tab.get_by_role("alert")).to_have_count(0)


def test_the_theme_follows_the_system_until_one_is_chosen(dashboard):
    with dashboard.tab(color_scheme="dark") as tab:
        expect(tab.locator("html")).to_have_css("color-scheme", "dark")
        tab.get_by_role("button", name="Light theme").click()
        tab.reload()
        expect(tab.get_by_role("button", name="Dark theme")).to_be_visible()
        expect(tab.locator("html")).to_have_css("color-scheme", "light")


def test_the_browser_has_the_platforms_intervals_on_every_day_of_a_year(dashboard):
    days = [date(2026, 1, 1) + timedelta(days=count) for count in range(365)]
    script = """async ([days, zone]) => {
        const { periodsOf } = await import("/static/lib/time.js");
        return days.map((day) => periodsOf(day, { zone }).map((period) => period.stamp).join());
    }"""
    with dashboard.tab() as tab:
        for zone in (ROMANIA, CET):
            expected = [",".join(map(stamp, intervals_of(day, zone))) for day in days]
            assert tab.evaluate(script, [list(map(str, days)), zone.key]) == expected


def test_the_browser_rounds_and_adds_money_as_the_platform_does(dashboard):
    chance = random.Random(4)
    lines = [["0.500", "2.01"], ["0.500", "-2.01"], ["0.001", "-0.01"], ["999999.999", "499995.00"]]
    for _ in range(500):
        lines.append([str(Decimal(chance.randint(-(10**7), 10**7)).scaleb(-places)) for places in (3, 2)])
    script = """async (lines) => {
        const { product, sum } = await import("/static/lib/numbers.js");
        const amounts = lines.map((line) => product(line, 2));
        return [...amounts, sum(amounts, 2)];
    }"""
    amounts = [round2(Decimal(mwh) * Decimal(price)) for mwh, price in lines]
    with dashboard.tab() as tab:
        assert list(map(Decimal, tab.evaluate(script, lines))) == [*amounts, sum(amounts)]


def test_no_module_turns_text_into_markup():
    static = Path(__file__).parents[3] / "ops" / "dashboard" / "static"
    modules = [module for module in static.rglob("*.js") if "vendor" not in module.parts]
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|createContextualFragment|srcdoc")
    assert modules
    assert [module.name for module in modules if sinks.search(module.read_text())] == []


def test_a_page_whose_token_expires_clears_itself_and_says_why(dashboard):
    token = dashboard.cumpana("token", "create", "--read-only", "--expires", "1d").stdout.strip()
    with dashboard.tab(f"/?page=files#token={token}") as tab:
        expect(tab.get_by_role("banner")).to_contain_text("Read-only")
        expect(panel(tab, "Send a file")).to_contain_text("A read-only token sends no files")
        dashboard.sql("UPDATE tokens SET expires_at = now() WHERE expires_at IS NOT NULL")
        expect(tab.get_by_text("Token expired")).to_be_visible()
