from playwright.sync_api import expect

from tests.handlers.capacity.auctions import DAY, OPEN, Auction
from tests.support.browser import panel, rows, tile

ADDRESS = f"/?page=capacity&day={DAY}&direction=RO-BG"
MARKUP = "<img src=x> tripped"


def cells(row):
    return row.locator("td")


def test_a_day_runs_from_the_offer_to_a_curtailment_and_each_viewer_sees_only_its_own(dashboard):
    s = Auction("BG")
    sent = 0

    def play(scenario):
        nonlocal sent
        dashboard.play(scenario.lines[sent:])
        sent = len(scenario.lines)

    play(s.offered(100, 80).at(OPEN).bid("A", (5, 60)).bid("B", (3, 50)).tick("07:10"))
    with dashboard.tab(ADDRESS) as tab:
        expect(tile(tab, "Auction")).to_contain_text("Bids openUntil 09:45 on 2026-05-04")
        first = cells(rows(panel(tab, "Results")).first)
        expect(first).to_have_text(["#1 00:00–01:00", "100", "–", "–", "–", "–", "–"])
        play(s.tick("07:50"))
        expect(first).to_have_text(["#1 00:00–01:00", "100", "110", "100", "3.00", "2", "A, B"])
        expect(tile(tab, "Auction")).to_contain_text("Contests until 10:45")
        expect(panel(tab, "Rights")).to_have_count(0)
        tab.get_by_role("button", name="BG → RO").click()
        expect(tile(tab, "Auction")).to_contain_text("No offer")
        assert "direction=BG-RO" in tab.url

    with dashboard.tab(ADDRESS, participant="A") as tab:
        play(s.nominate("A", "X", 50).neighbour("A", "X", 40).tick("12:00"))
        expect(panel(tab, "Nominations")).to_contain_text("1 to correct before the cut-off")
        play(s.at("14:00").curtail(30, reason=MARKUP).tick("14:01"))
        expect(cells(rows(panel(tab, "Rights")))).to_have_text(
            ["#1 00:00–01:00", "60", "10", "50", "30", "20", "180.00", "30.00"]
        )
        expect(cells(rows(panel(tab, "Nominations")))).to_have_text(
            ["#1 00:00–01:00", "X", "own", "50", "40", "30", "△ in part"]
        )
        expect(rows(panel(tab, "Invoices and compensation"))).to_contain_text(["217.80", "30.00"])
        expect(panel(tab, "Curtailments")).to_contain_text(MARKUP)

    with dashboard.tab(ADDRESS, participant="C") as tab:
        expect(panel(tab, "Rights")).to_contain_text("No rights in this auction")
        expect(panel(tab, "Nominations")).to_contain_text("Nothing nominated")

    with dashboard.tab(ADDRESS, operator=True) as tab:
        expect(rows(panel(tab, "Rights")).locator("td:nth-child(2)")).to_have_text(["A", "B"])


def test_the_day_of_the_autumn_clock_change_has_25_hours(dashboard):
    with dashboard.tab("/?page=capacity&day=2026-10-25&direction=nonsense") as tab:
        expect(tab.get_by_text("Delivery day in CET, 25 hours")).to_be_visible()
        expect(tab.get_by_role("button", name="RO → RS")).to_have_attribute("aria-pressed", "true")
