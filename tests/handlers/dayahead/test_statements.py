from decimal import Decimal

from schemas.topics import OUTPUTS
from tests.handlers.dayahead.trading import DAY, Trading, hour


def exporting_day():
    """In hour 0, RO clears at 20 and fills its 50 MW line to HU at 80. In hour 1, RO clears at -10."""
    day = Trading().send("dayahead_rules", from_=DAY, tariff="0.5").line("RO", "HU", 50)
    day.sell("s0", (5, 60), (20, 200)).buy("b0", (100, 100)).sell("s1", (-10, 200), at=1).buy("b1", (100, 10), at=1)
    return day.sell("hs", (80, 200), by="T", zone="HU").buy("hb", (100, 150), by="C", zone="HU").close()


def test_a_note_sums_its_lines_and_a_negative_price_turns_the_payment_round():
    note = exporting_day().one("dayahead-notes", participant="S")
    assert [(line["order"], line["amount"]) for line in note["lines"]] == [("s0", "15000.00"), ("s1", "-500.00")]
    assert [note[name] for name in ("receivable", "payable", "tariff", "net")] == [
        "15000.00",
        "500.00",
        "80.00",
        "14420.00",
    ]


def test_the_shipping_agent_buys_the_export_pays_no_tariff_and_closes_the_zones_books():
    outputs = exporting_day()
    agent = outputs.one("dayahead-notes", zone="RO", participant=None)
    assert (agent["bought_mwh"], agent["tariff"], agent["net"]) == ("50.000", "0.00", "-5000.00")
    notes = outputs.all("dayahead-notes", zone="RO")
    assert sum(Decimal(note["receivable"]) - Decimal(note["payable"]) for note in notes) == 0


def test_congestion_rent_is_the_flow_times_the_price_difference():
    flow = exporting_day().one("dayahead-flows", start=hour(0))
    assert [flow[name] for name in ("mw", "bought_eur", "sold_eur")] == ["50.000", "1000.00", "4000.00"]
    assert flow["congestion_rent_eur"] == "3000.00"


def test_curves_are_cumulative_and_the_base_index_is_the_mean_price():
    outputs = exporting_day()
    curves = outputs.one("dayahead-curves", zone="RO", start=hour(0))
    assert curves["supply"] == [["5.00", "60.000"], ["20.00", "260.000"]]
    index = outputs.one("dayahead-auctions")["indices"]["RO"]
    assert index == {"base_eur": "5.00", "base": "25.00", "traded_mwh": "160.000"}


def test_no_public_value_names_a_participant_or_an_order():
    ours = [(topic, value) for topic, _, value in exporting_day().lines if topic.startswith("dayahead")]
    public = [value for topic, value in ours if OUTPUTS[topic].audience == "public"]
    assert public
    assert not [name for name in ("S", "T", "B", "C", "s0", "hb") if repr(name) in repr(public)]
    assert {OUTPUTS[topic].audience for topic in ("dayahead-trades", "dayahead-notes", "shadow-rights")} == {"owner"}
