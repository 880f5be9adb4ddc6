"""Two trading days, followed in the browser."""

from playwright.sync_api import expect

from tests.handlers.dayahead.trading import DAY, Trading, hour
from tests.support.browser import panel, rows, tile

PAGE = f"/?page=dayahead&day={DAY}"


def test_a_second_auction_turns_final_with_no_reload_and_each_sees_only_its_own(dashboard):
    day = Trading().line("RO", "HU", 50).sell("<b>s</b>", (20, 200)).buy("b", (100, 100))
    day.sell("hs", (600, 200), by="T", zone="HU").buy("hb", (900, 150), by="C", zone="HU")
    dashboard.play(day.tick("10:01").lines)
    with dashboard.tab(PAGE) as tab:
        expect(tile(tab, "Auction")).to_contain_text("Second auction")
        expect(tab.get_by_text("HU #1 00:00–01:00 is at the max threshold")).to_be_visible()
        day.lines.clear()
        dashboard.play(day.sell("relief", (80, 200), by="T", zone="HU").tick("10:11").lines)
        expect(tile(tab, "Auction")).to_contain_text("Final")
        expect(tile(tab, "Congestion rent")).to_contain_text("3 000.00")
        expect(rows(panel(tab, "Borders"))).to_contain_text(["RO → HU50.00050.0003 000.00"])
        expect(panel(tab, "Supply and demand")).to_contain_text("Shifted by the executed blocks")
        tab.get_by_label("Zone").select_option("HU")
        expect(rows(panel(tab, "Results")).first).to_contain_text("80.00400.00100.000150.000−50.000")
        assert "zone=HU" in tab.url
        expect(panel(tab, "Trades")).to_have_count(0)
        expect(panel(tab, "Shadow auction")).to_be_hidden()
    with dashboard.tab(PAGE, participant="S") as tab:
        expect(rows(panel(tab, "Trades"))).to_have_text(["S<b>s</b>ordersell150.000150.00015 000.00"])
        expect(rows(panel(tab, "Settlement notes"))).to_have_count(1)
    with dashboard.tab(PAGE, operator=True) as tab:
        expect(panel(tab, "Settlement notes")).to_contain_text("Shipping agent")

    day.lines.clear()
    border = {"from_zone": "RO", "to_zone": "HU", "start": hour(24)}
    day.line("RO", "HU", 50, start=hour(24))
    day.send("shadow_bid", id="shadow", participant="S", pairs=[{"price": 7, "mw": 80}], **border)
    day.send("dayahead_decoupling", id="d", day="2026-05-06", reason="The coordinator is down")
    dashboard.play(day.tick("10:12").lines)
    with dashboard.tab("/?page=dayahead&day=2026-05-06", participant="S") as tab:
        expect(tile(tab, "Auction")).to_contain_text("Decoupled")
        expect(rows(panel(tab, "Shadow auction")).first).to_contain_text("50.00080.00050.0007.0050.000")

    day.lines.clear()
    day.send("rules", from_="2026-05-07", dayahead_minutes=15)
    day.sell("hourly", (40, 30), at=48, minutes=60).buy("half", (90, 20), at=48, minutes=30)
    dashboard.play(day.buy("other-half", (90, 20), at=48.5, minutes=30).tick("2026-05-06T10:01:00Z").lines)
    with dashboard.tab("/?page=dayahead&day=2026-05-07", participant="S") as tab:
        expect(panel(tab, "Supply and demand")).to_contain_text("Includes 60-minute orders (20.000 MW sold")
        expect(rows(panel(tab, "Trades"))).to_have_text(["Shourlyordersell20.00020.0004 000.00"])
