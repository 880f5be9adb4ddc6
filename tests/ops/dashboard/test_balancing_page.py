"""The balancing page as its three kinds of user see it. Each test has a day of its own, after the 100-interval one."""

import re
from datetime import date, timedelta
from itertools import count

import pytest
from playwright.sync_api import expect

from tests.support.browser import panel, rows, tile
from tests.support.scenario import Scenario

LONG_DAY = date(2026, 10, 25)
MARKUP = '<img src=x onerror="alert(1)"><b>Ș & Ț</b>'
NOTE_CANVAS_TEXT = """() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
        this.canvas.dataset.text += ` ${text}`;
        fillText.call(this, text, ...place);
    };
}"""


class Day(Scenario):
    """Its `interval` is number 49, which is 12:00 in Romania and 10:00 in the scenario's UTC."""

    def __init__(self, dashboard, day, start):
        super().__init__(start)
        self._dashboard, self.day, self.interval = dashboard, day, f"{day}T10:00:00Z"

    def take(self, direction, mw, id=None):
        return self.activate(id or f"{self.day}-{direction}-{mw}", direction, mw, interval=self.interval)

    def bid(self, unit, product, *bids, **fields):
        usual = {"id": f"{self.day}-{len(self.lines)}", "participant": "X" if unit == "A" else "Y"}
        return self.send("energy_bids", unit=unit, product=product, start=self.interval, bids=bids, **usual | fields)

    def demand(self, mw, product="mfrr", **fields):
        usual = {"id": f"{self.day}-{product}-{mw}", "interval": self.interval, "direction": "up"}
        return self.send("demand", product=product, mw=mw, **usual | fields)

    def play_until(self, time):
        self._dashboard.play(self.tick(time).lines)
        self.lines = []


@pytest.fixture(scope="module")
def days(dashboard):
    """Registers the parties, and prices the clock change: 0 in the first 03:00 and -50 in the second."""
    scenario = Scenario("2026-10-24T20:00:00Z").participant("X", name=MARKUP).participant("Y").unit("A").unit("B", "Y")
    scenario.unit("R", "Y", products=["afrr"], afrr_band_mw=40)
    prices = {"2026-10-25T00:00:00Z": 0, "2026-10-25T01:00:00Z": -50}
    for interval, price in prices.items():
        scenario.notify("A", 100, start=interval).offer("A", "down", (price, 10), start=interval)
    for interval in prices:
        scenario.at(interval).activate(interval, "down", 10, interval=interval)
    dashboard.play(scenario.tick("2026-10-25T02:00:00Z").lines)
    return (LONG_DAY + timedelta(days=later) for later in count(1))


@pytest.fixture
def day(dashboard, days):
    """X offers unit A and Y unit B."""
    date = next(days)
    day = Day(dashboard, date, f"{date}T08:00:00Z")
    day.notify("A", 100, start=day.interval).notify("B", 100, start=day.interval)
    day.offer("A", "up", (400, 20), (600, 20), id=f"{date}-a-up", start=day.interval)
    day.offer("A", "down", (-30, 20), id=f"{date}-a-down", start=day.interval)
    return day.offer("B", "up", (500, 20), id=f"{date}-b-up", start=day.interval, participant="Y")


@pytest.fixture
def day_of_2024(dashboard, days):
    """One day under the terms of 2024, between two under those of 2020. X and Y bid mFRR up for two intervals."""
    date = next(days)
    day = Day(dashboard, date, f"{date - timedelta(days=1)}T18:00:00Z")
    day.send("rules", from_=date, balancing_terms="2024")
    day.send("rules", from_=date + timedelta(days=1), balancing_terms="2020")
    day.bid("A", "mfrr", up("cheap", 400, 20), up("fast", 600, 20, direct=True), intervals=2)
    return day.bid("B", "mfrr", up("block", 500, 30, min_mw=30), intervals=2)


def up(code, price, mw, **fields):
    return {"code": code, "direction": "up", "price": price, "mw": mw} | fields


def drawer(tab):
    return tab.get_by_role("dialog", name="Explanation")


def cells(*texts):
    return re.compile(r"\W*".join(map(re.escape, texts)))


def test_a_price_changes_with_no_reload(dashboard, day):
    day.at("09:59").take("up", 10).play_until("10:03")
    with dashboard.tab() as tab:
        expect(tile(tab, "Imbalance price")).to_contain_text("400.000 lei/MWh#49 running")
        expect(tile(tab, "System imbalance")).to_contain_text("−2.500 MWhDeficit")
        expect(tile(tab, "Interval ends in")).to_contain_text("12:00#49 12:00–12:15")
        expect(tile(tab, "Next gate closes in")).to_contain_text("7:00At 12:10, for #53 13:00–13:15")
        expect(tile(tab, "Publication lateness")).to_contain_text(cells("for #48", "Within 30 min"))
        tab.evaluate("window.sameDocument = true")
        day.take("up", 20).play_until("10:04")
        expect(tile(tab, "Imbalance price")).to_contain_text("500.000")
        day.play_until("10:16")
        expect(rows(panel(tab, "Intervals")).filter(has_text="#49")).to_contain_text(cells("500.000", "6.500estimated"))
        assert tab.evaluate("window.sameDocument")
        with tab.expect_download() as saved:
            tab.get_by_role("button", name="CSV").click()
        assert any(day.interval in line and "500.000" in line for line in saved.value.path().read_text().splitlines())


def test_a_clicked_interval_is_explained_and_its_address_shows_the_public_the_same_without_names(dashboard, day):
    day.at("09:59").take("up", 30).play_until("10:20")
    with dashboard.tab(operator=True) as tab:
        expect(panel(tab, "Intervals")).to_contain_text("#49")
        chart = panel(tab, "Imbalance price by interval").locator(".u-over")
        chart.click(position={"x": chart.bounding_box()["width"] * 48.5 / 96, "y": 40})
        expect(tile(drawer(tab), "Price")).to_contain_text("500.000 lei/MWhOrder 127/2021, Art. 187(a)")
        drawer(tab).get_by_text("mFRR up activation: 30.000 of 30.000 MW taken").click()
        offers = rows(drawer(tab).get_by_role("table", name="Offers"))
        taken = [cells("A", "up", "400.00", "20.000", "taken"), cells("B", "up", "500.00", "10.000", "taken")]
        expect(offers).to_have_text([*taken, cells("skipped", "need met"), cells("600.00", "20.000", "skipped")])
        expect(rows(drawer(tab).get_by_role("table", name="Revisions")).first).to_contain_text("estimated")
        address = tab.url
    assert address.endswith(f"/?day={day.day}&interval=49&explain=yes")
    with dashboard.tab(address) as tab:
        drawer(tab).get_by_text("mFRR up activation").click()
        expect(rows(drawer(tab).get_by_role("table", name="Offers"))).to_contain_text(["undisclosed"] * 4)
        tab.keyboard.press("Escape")
        expect(drawer(tab)).to_be_hidden()
        tab.go_back()
        expect(drawer(tab)).to_be_visible()


def test_an_activation_is_previewed_with_no_effect_and_then_sent_once(dashboard, day):
    day.play_until("10:00")
    with dashboard.tab(operator=True) as tab:
        form = panel(tab, "Activation")
        send = form.get_by_role("button", name="Send")
        form.get_by_label("MW").fill("50")
        form.get_by_role("button", name="Preview").click()
        expect(send).to_contain_text("50 MW")
        form.get_by_label("MW").fill("25,5")
        expect(send).to_be_hidden()
        tab.keyboard.press("Enter")
        expect(form).to_contain_text("Costs3 187.50 lei")
        expect(form).to_contain_text("→ 500.000 lei/MWh")
        assert not dashboard.outputs("transactions").all("transactions", interval=day.interval)
        send.dblclick()
        expect(form).to_contain_text("Accepted 25.5 MW of mFRR up in #49")
        expect(rows(panel(tab, "Transactions"))).to_have_count(2)
        expect(panel(tab, "Merit order")).to_contain_text("Up: 25.500 MW taken")
    day.play_until("10:01")
    committed = dashboard.outputs("transactions").all("transactions", interval=day.interval)
    assert sorted((t["unit"], t["mw"]) for t in committed) == [("A", "20.000"), ("B", "5.500")]


def test_an_activation_that_would_be_rejected_cannot_be_sent(dashboard, day):
    day.play_until("08:30")
    with dashboard.tab("/?interval=49", operator=True) as tab:
        form = panel(tab, "Activation")
        form.get_by_label("MW").fill("10")
        tab.keyboard.press("Enter")
        expect(form).to_contain_text("Would be rejected: gate open")
        expect(form.get_by_role("button", name="Send")).to_be_hidden()


def test_a_lost_feed_is_shown_stale_and_recovers_what_it_missed(dashboard, day):
    day.at("09:59").take("up", 10).play_until("10:01")
    with dashboard.tab() as tab:
        feed = tab.get_by_role("status", name="Feed")
        expect(tile(tab, "Imbalance price")).to_contain_text("400.000")
        expect(feed).to_contain_text("Live")
        dashboard.roles["gateway"].stop()
        try:
            day.take("up", 40).play_until("10:02")
            expect(feed).to_contain_text("Stale")
            expect(tab.get_by_role("alert")).to_contain_text(f"The figures are those of {day.day} 12:01:00 EET")
        finally:
            dashboard.start_roles("gateway")
        expect(tile(tab, "Imbalance price")).to_contain_text("600.000")
        expect(feed).to_contain_text("Live")
        expect(tab.get_by_role("alert")).to_have_count(0)


def test_a_feed_that_cannot_be_resumed_loads_everything_again(dashboard, day):
    day.at("09:59").take("up", 10).play_until("10:01")
    with dashboard.tab() as tab:
        feeds = "**/api/feed?*"
        tab.route(feeds, lambda route: route.abort())
        tab.reload()
        expect(tile(tab, "Imbalance price")).to_contain_text("400.000")
        day.take("up", 40).play_until("10:02")

        def beyond_the_journal(route):
            """As after a restore from a backup."""
            headers = route.request.headers
            route.continue_(headers=headers | {"last-event-id": re.sub(r"\d+$", "999999", headers["last-event-id"])})

        # For every request, since the page may already have given up on the first that is caught.
        with tab.expect_response(lambda response: response.status == 410):
            tab.route(feeds, beyond_the_journal)
        tab.unroute(feeds)
        expect(tile(tab, "Imbalance price")).to_contain_text("600.000")


def test_a_name_or_an_id_holding_html_stays_text(dashboard, day):
    day.at("09:59").take("up", 100, id=MARKUP).play_until("10:20")
    with dashboard.tab("/?interval=49&explain=yes", participant="X") as tab:
        expect(tab.get_by_role("banner")).to_contain_text(MARKUP)
        expect(drawer(tab)).to_contain_text(MARKUP)
        expect(tab.locator("img[src=x]")).to_have_count(0)


def test_an_alarm_stays_through_reloads_and_other_days_until_acknowledged(dashboard, day):
    day.at("09:59").take("down", 77).play_until("10:20")
    with dashboard.tab("/?day=2026-01-01", operator=True) as tab:
        alarm = rows(panel(tab, "Alarms")).filter(has_text=f"{day.day} #49")
        expect(alarm).to_contain_text(cells("activation shortfall", "critical"))
        tab.reload()
        alarm.get_by_role("button", name="#49").click()
        alarm.get_by_role("button", name="Acknowledge").click()
        expect(alarm).to_have_count(0)
        tab.get_by_role("button", name="Whole day").click()
        expect(alarm).to_contain_text("Seen 12:20")


def test_a_read_only_viewer_only_previews_where_a_dispatcher_sends(dashboard, day):
    day.at("09:59").take("down", 77).play_until("10:00")
    for role, controls in (("read-only", 0), ("dispatcher", 1)):
        token = dashboard.cumpana("token", "create", f"--{role}").stdout.strip()
        with dashboard.tab(f"/#token={token}") as tab:
            expect(tab.get_by_role("banner")).to_contain_text(role.capitalize())
            alarm, form = rows(panel(tab, "Alarms")).filter(has_text=f"{day.day} #49"), panel(tab, "Activation")
            expect(alarm).to_contain_text("activation shortfall")
            form.get_by_label("MW").fill("10")
            tab.keyboard.press("Enter")
            expect(form).to_contain_text("Costs")
            send, acknowledge = form.get_by_role("button", name="Send"), alarm.get_by_role("button", name="Acknowledge")
            expect(send).to_have_count(controls)
            expect(acknowledge).to_have_count(controls)
            if controls:
                acknowledge.click()
                expect(alarm).to_have_count(0)
                send.click()
                expect(form).to_contain_text("Accepted 10 MW")


def test_an_operator_sees_the_reserves_short_and_the_signal_leave_its_band(dashboard, day):
    day.notify("R", 100, start=day.interval)
    for direction, price in (("up", 700), ("down", 100)):
        day.offer("R", direction, (price, 20), id=f"{day.day}-r-{direction}", participant="Y", start=day.interval)
    day.send("reserve", id=f"{day.day}-reserve", start=day.interval, afrr_band_mw=30, mfrr_up_mw=900)
    day.at("10:00:01").send("regulator_signal", from_=day.interval, setpoints={"R": -12}).play_until("10:01")
    with dashboard.tab("/?product=afrr", operator=True) as tab:
        expect(rows(panel(tab, "Reserve cover")).first).to_contain_text(re.compile(r"#49 12:0030 / 30✕ \d+ / 900"))
        expect(panel(tab, "Merit order")).to_contain_text("Marginal: up 700.00, down 100.00")
        expect(panel(tab, "Regulator")).to_contain_text("−12.000 MW at 12:00:00 ✓ In band")
        day.send("regulator_signal", from_=f"{day.day}T10:01:00Z", setpoints={"R": 18}).play_until("10:02")
        expect(panel(tab, "Regulator")).to_contain_text("+18.000 MW at 12:01:00 ✕ Out of band")
        tab.evaluate(NOTE_CANVAS_TEXT)
        tab.get_by_role("button", name="Next interval").click()
        expect(panel(tab, "Regulator").locator(".uplot canvas")).to_have_attribute("data-text", re.compile("12:15 #50"))


def test_a_participant_sees_its_own_offers_orders_and_earnings_and_no_one_elses(dashboard, day):
    day.play_until("09:58")
    with dashboard.tab("/?interval=49", participant="X") as tab:
        offers = rows(panel(tab, "Your offers"))
        expect(offers).to_contain_text(["400.00", "600.00", "−30.00"])
        day.take("up", 30).take("down", 8).play_until("10:01")
        expect(offers.first.locator("td")).to_have_text(["A", "▲ up", "400.00", *["20.000"] * 2, *["0.000"] * 3])
        expect(offers).to_have_count(3)
        expect(rows(panel(tab, "Your dispatch orders"))).to_have_text([cells("A", "100.000", "112.000 from 12:00")])
        # 5 MWh up at the marginal 500, and 2 MWh down at -30, for which the provider is paid.
        expect(panel(tab, "Your earnings")).to_contain_text("2 560.00 lei")
        expect(rows(panel(tab, "Transactions")).locator("td:nth-child(3)")).to_have_text(["X", "X"])
        expect(panel(tab, "Activation")).to_have_count(0)


def test_the_public_sees_a_merit_order_as_soon_as_its_interval_ends(dashboard, day):
    day.at("09:59").take("up", 30).play_until("10:05")
    with dashboard.tab("/?interval=49") as tab:
        order = panel(tab, "Merit order")
        expect(order).to_contain_text("Offers are public once the interval ends")
        expect(order.get_by_text("MW taken")).to_have_count(0)
        day.play_until("10:16")
        expect(order).to_contain_text("Up: 30.000 MW taken")
        order.get_by_role("application").press("End")
        expect(order.locator(".legend")).to_contain_text("Available600.00to 60.0 MW")


@pytest.mark.usefixtures("days")
def test_by_keyboard_the_long_day_has_both_three_oclocks_with_prices_of_zero_and_below_and_gaps(dashboard):
    with dashboard.tab(f"/?day={LONG_DAY}&interval=13") as tab:
        prices = panel(tab, "Imbalance price by interval")
        legend, chart = prices.locator(".legend"), prices.get_by_role("application")
        expect(legend).to_have_text("lei/MWhEstimated0.000Running#13 03:00–03:15 EEST")
        chart.press("ArrowRight")
        expect(legend).to_have_text("lei/MWhEstimatedRunning#14 03:15–03:30 EEST")
        for _ in range(3):
            chart.press("ArrowRight")
        expect(legend).to_have_text("lei/MWhEstimated−50.000Running#17 03:00–03:15 EET")
        chart.press("End")
        expect(legend).to_contain_text("#100 23:45–00:00 EET")
        chart.press("Enter")
        expect(drawer(tab)).to_contain_text("#100 23:45–00:00 EET, 2026-10-25")
        tab.keyboard.press("Escape")
        expect(chart).to_be_focused()


def test_the_short_day_has_92_intervals_and_no_three_oclock(dashboard):
    with dashboard.tab() as tab:
        tab.get_by_label("Day", exact=True).fill("2026-03-29")
        intervals = tab.get_by_label("Interval", exact=True).locator("option")
        expect(intervals).to_have_count(92)
        assert intervals.all_text_contents()[11:13] == ["#12 02:45–03:00 EET", "#13 04:00–04:15 EEST"]


def test_each_day_has_the_panels_of_its_own_terms_and_a_demand_is_entered_on_their_eve(dashboard, day_of_2024):
    day = day_of_2024
    day.play_until("21:07")
    with dashboard.tab(operator=True) as tab:
        expect(panel(tab, "Reserve cover")).to_be_visible()
        expect(panel(tab, "Demands")).to_have_count(0)
        expect(tile(tab, "Next gate closes in")).to_contain_text("3:00 RRAt 23:10, for #1 00:00–00:15")
        tab.get_by_role("button", name="Next day").click()
        expect(panel(tab, "Demand")).to_contain_text("Closes in 41:00, clears in 45:00")
        expect(tab.get_by_text("Terms of 2024")).to_be_visible()
        for gone in ("Reserve cover", "Regulator", "Activation"):
            expect(panel(tab, gone)).to_have_count(0)
        day.play_until("21:50")
        expect(panel(tab, "Demand")).to_contain_text("Next: #2 00:15–00:30")
        tab.get_by_label("Interval", exact=True).select_option("2")
        tab.get_by_role("button", name="Previous interval").click()
        expect(panel(tab, "Demand")).to_contain_text("Closed at 23:48, clears in 2:00")
        tab.get_by_role("button", name="Next day").click()
        expect(panel(tab, "Activation")).to_be_visible()
        expect(panel(tab, "aFRR cycles")).to_have_count(0)


def test_a_demand_is_previewed_both_ways_sent_replaced_and_cleared_and_another_withdrawn(dashboard, day_of_2024):
    day = day_of_2024
    day.at(f"{day.day}T09:39:00Z").demand(5, direction="down").play_until("09:40")
    with dashboard.tab(operator=True) as tab:
        form, demands = panel(tab, "Demand"), rows(panel(tab, "Demands"))
        send, demand = form.get_by_role("button", name="Send"), demands.filter(has_text="up")
        expect(form).to_contain_text("Closes in 8:00, clears in 12:00")
        form.get_by_label("MW").fill("30")
        tab.keyboard.press("Enter")
        expect(rows(form)).to_have_text(
            [
                cells("Stop short ✓", "20.000", "2", "000.00", "400.00"),
                cells("Overshoot50.000", "6", "250.00", "500.00"),
            ]
        )
        send.click()
        expect(demand).to_contain_text(cells("#49 12:00–12:15mFRR", "up30.000", "nowaitingin 8:00in 12:00"))

        demand.get_by_role("button", name="Replace").click()
        expect(form).to_contain_text("It replaces the 30.000 MW that are waiting")
        form.get_by_label("Overshoot").check()
        form.get_by_label("Price limit").fill("550,5")
        tab.keyboard.press("Enter")
        expect(send).to_have_text(
            "Send a demand for 30 MW of mFRR up in #49 12:00–12:15, at 550.5 or less, with overshoot"
        )
        send.click()
        expect(demand).to_contain_text("550.50yeswaiting")
        tab.on("dialog", lambda dialog: dialog.accept())
        demands.filter(has_text="down").get_by_role("button", name="Withdraw").click()
        expect(demands.filter(has_text="down")).to_contain_text("withdrawn")

        day.play_until("09:49")
        expect(demand).to_contain_text("at 11:48in 3:00")
        expect(demand.get_by_role("button", name="Replace")).to_have_count(0)
        form.get_by_role("button", name="Preview").click()
        expect(form).to_contain_text("Would be rejected")
        day.play_until("09:53")
        expect(demand).to_contain_text(cells("cleared", "50.000500.00"))
        demand.get_by_role("button", name="#49").click()
        expect(panel(tab, "Merit order")).to_contain_text("Up: 50.000 MW taken")
        expect(rows(panel(tab, "Available bids"))).to_have_text([cells("Afast600.0020.000divisible, direct")])


def test_a_direct_activation_goes_to_the_open_window_and_runs_on_outside_the_next_merit_order(dashboard, day_of_2024):
    day = day_of_2024
    day.play_until(f"{day.day}T09:51:00Z")
    with dashboard.tab(operator=True) as tab:
        form = panel(tab, "Direct activation")
        expect(form).to_contain_text("#49 12:00–12:15 Opens in 1:00")
        day.play_until("09:52:30")
        expect(form).to_contain_text("Closes in 12:30")
        form.get_by_label("MW").fill("12")
        tab.keyboard.press("Enter")
        expect(form).to_contain_text("Costs1 800.00 leiIn the next interval1 800.00 lei")
        form.get_by_role("button", name="Send").click()
        expect(form).to_contain_text("Accepted 12 MW of direct mFRR up in #49")
        for time, number, taken in (("10:01", 49, "12.000"), ("10:16", 50, "0.000")):
            day.play_until(time)
            expect(panel(tab, "Transactions")).to_contain_text(f"#{number}")
            expect(rows(panel(tab, "Transactions"))).to_have_text(
                [cells("AXfastmFRR direct", "upbalancing12.0003.000")]
            )
            expect(panel(tab, "Merit order")).to_contain_text(re.compile(f"#{number}.*Up: {taken} MW taken"))
            expect(panel(tab, "Activated energy").locator(".legend")).to_contain_text("mFRR direct3.000")
        tab.get_by_role("button", name="Explain").click()
        drawer(tab).get_by_text("mFRR bids").click()
        expect(rows(drawer(tab)).filter(has_text="fast")).to_contain_text("technical link")
    with dashboard.tab(participant="X") as tab:
        expect(rows(panel(tab, "Your earnings"))).to_have_text([cells("mFRR direct", "up6.0003", "600.00")])


def test_cycles_are_public_at_once_and_bids_only_their_owners_until_the_interval_ends(dashboard, day_of_2024):
    day = day_of_2024
    day.bid("R", "afrr", up("first", 300, 10), up("second", 700, 10))
    day.bid("A", "rr", up(MARKUP, 100, 10, exclusive="pick"), up("other", 200, 10, exclusive="pick"))
    day.at(f"{day.day}T09:20:00Z").demand(15, "rr").at("10:00")
    for second, mw in enumerate((5, 25)):
        day.send("afrr_demand", from_=f"{day.day}T10:00:0{4 * second}Z", mw=mw)
    day.play_until("10:01")
    with dashboard.tab("/?interval=49&explain=yes", participant="X") as tab:
        bids = rows(panel(tab, "Your bids"))
        expect(bids).to_have_count(4)
        expect(bids.filter(has_text="fast")).to_contain_text(cells("mFRR", "up600.0020.000", "0.000"))
        expect(bids.filter(has_text="other")).to_contain_text("200.0010.0000.00010.0000.000")
        drawer(tab).get_by_text("RR bids: 10.000 MW up").click()
        expect(rows(drawer(tab).get_by_role("table", name="Bids"))).to_have_text(
            [cells(MARKUP, "up100.0010.000", "taken"), re.compile("other.*exclusive group.*pick")]
        )
        expect(drawer(tab).get_by_text("aFRR bids")).to_have_count(0)
        expect(tab.locator("img[src=x]")).to_have_count(0)
        expect(panel(tab, "Demands")).to_have_count(0)
    with dashboard.tab("/?interval=49&product=afrr") as tab:
        cycles, order = panel(tab, "aFRR cycles"), panel(tab, "Merit order")
        expect(cycles).to_contain_text(cells("12:00:04: +20.000 MW at 700.00", "1 short"))
        cycles.get_by_role("application").first.press("Home")
        expect(cycles).to_contain_text("Covered5.0Asked5.012:00:00")
        expect(order).to_contain_text("Bids are public once the interval ends")
        day.play_until("10:16")
        expect(order).to_contain_text("Up: 20.000 MW")
        order.get_by_role("button", name="RR", exact=True).click()
        expect(order).to_contain_text("Up: 10.000 MW taken")
        tab.get_by_role("button", name="Explain").click()
        drawer(tab).get_by_text("RR bids: 10.000 MW up").click()
        expect(rows(drawer(tab).get_by_role("table", name="Bids"))).to_contain_text(["undisclosed"] * 2)
        expect(drawer(tab)).not_to_contain_text("pick")


def test_reserve_results_are_public_and_an_award_with_its_fine_only_its_providers(dashboard, day):
    tender = {"product": "rr", "direction": "up", "start": day.interval, "mw": [60], "closes": f"{day.day}T08:30:00Z"}
    day.send("reserve_tender", id=f"{MARKUP}!", **tender)
    for participant, price, mw in (("X", 40, 20), ("Y", 60, 30)):
        pair = {"start": day.interval, "price": price, "mw": mw}
        day.send("reserve_bid", id=f"{day.day}-held", participant=participant, tender=f"{MARKUP}!", bids=[pair])
    day.play_until("08:10")
    with dashboard.tab("/?page=reserves") as tab:
        expect(rows(panel(tab, "Tenders"))).to_have_text([cells(MARKUP, "RR up", f"{day.day} 12:00160.000")])
        day.play_until("08:31")
        expect(rows(panel(tab, "Tenders"))).to_contain_text(["closed"])
        expect(rows(panel(tab, "Results"))).to_have_text([cells("#49 12:00–12:1560.000", "50.00040.0052.0060.00")])
        expect(rows(panel(tab, "All reserves"))).to_have_text([cells("RR up115.00012.500", "1 short")])
        expect(tab.get_by_text("Awards")).to_have_count(0)
    with dashboard.tab("/?page=reserves", participant="Y") as tab:
        awards = rows(panel(tab, "Your awards"))
        expect(awards).to_have_text([cells("30.000 at 60.0030.000450.00–––")])
        day.play_until("10:20")
        # Y offers 20 of its 30 MW.
        expect(awards).to_have_text([cells("450.00", "20.000300.00150.00")])
        expect(tile(tab, "Fines")).to_contain_text("150.00 lei")
        expect(rows(panel(tab, "All reserves"))).to_contain_text(["short150.00"])
    with dashboard.tab("/?page=reserves", operator=True) as tab:
        expect(rows(panel(tab, "Awards")).locator("td:nth-child(2)")).to_have_text(["X", "Y"])
        expect(tile(tab, "Paid")).to_contain_text("500.00 lei")
