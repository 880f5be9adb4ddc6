"""XML documents become the right messages, or are refused for a named reason."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.infra.formats import files
from tests.infra.formats.files import (
    RO,
    RS,
    bid,
    bids,
    capacity,
    one,
    quantities,
    rates,
    read,
    refused,
    schedule,
    series,
    why,
)
from tests.infra.formats.test_tables import register

ESS = """<?xml version="1.0" encoding="windows-1250"?>
<!DOCTYPE ScheduleMessage SYSTEM "schedule-xml.dtd">
<ScheduleMessage DtdVersion="3" DtdRelease="3"><!-- Notificare fizică -->
<MessageIdentification v="doc"/><MessageVersion v="1"/><SenderIdentification v="ALFA" codingScheme="A01"/>
<ScheduleTimeInterval v="2026-05-03T21:00Z/2026-05-04T21:00Z"/>
<ScheduleTimeSeries><SendersTimeSeriesIdentification v="s"/><BusinessType v="A02"/>
<InParty v="BETA"/><OutParty v="ALFA"/><MeasurementUnit v="MAW"/>
<Period><TimeInterval v="2026-05-04T10:00Z/2026-05-04T11:00Z"/><Resolution v="PT60M "/>
<Interval><Pos v="1"/><Qty v="7.5"/></Interval></Period></ScheduleTimeSeries></ScheduleMessage>"""

ECAN = f"""<BidDocument DtdVersion="4" DtdRelease="0"><DocumentIdentification v="doc"/><DocumentVersion v="1"/>
<SenderIdentification v="ALFA"/><BidTimeInterval v="2026-05-04T22:00Z/2026-05-05T22:00Z"/><SubjectParty v="ALFA"/>
<BidTimeSeries><BidIdentification v="b"/><InArea v="{RS}"/><OutArea v="{RO}"/><MeasureUnitQuantity v="MAW"/>
<Currency v="EUR"/><MeasureUnitPrice v="MWH"/><Divisible v="A01"/><BlockBid v="A02"/>
<Period><TimeInterval v="2026-05-04T22:00Z/2026-05-05T00:00Z"/><Resolution v="PT60M"/>
<Interval><Pos v="1"/><Qty v="0"/><PriceAmount v="0"/></Interval>
<Interval><Pos v="2"/><Qty v="20"/><PriceAmount v="2.50"/></Interval></Period></BidTimeSeries></BidDocument>"""


def test_a_units_bids_for_an_interval_are_the_pairs_of_one_offer():
    down = {"flowDirection.direction": "A02"}
    up, other = read(bids(bid("a", 500, 10), bid("b", "-0.50", "2.5"), bid("c", 0, 1, down), revision=2))
    assert up["pairs"] == [{"price": "-0.5", "mw": "2.5"}, {"price": "500", "mw": "10"}]
    assert (up["id"], up["participant"], up["unit"]) == ("doc/2/U1/up/2026-05-04T10:00:00Z", "ALFA", "U1")
    assert (other["direction"], other["pairs"]) == ("down", [{"price": "0", "mw": "1"}])


def test_an_unavailable_bid_is_withdrawn():
    gone = {"status": "<value>A11</value>"}
    assert one(bids(bid("a", 5, 0, gone)))["type"] == "offer_cancellation"
    assert one(bids(bid("a", 5, 1, gone), bid("b", 6, 2)))["pairs"] == [{"price": "6", "mw": "2"}]


@pytest.mark.parametrize(
    ("fields", "point", "named"),
    [
        ({"currency_Unit.name": "EUR"}, "", "EUR"),
        ({"exclusiveBidsIdentification": "x"}, "", "exclusive"),
        ({"Linked_BidTimeSeries": "<mRID>b</mRID>"}, "", "conditional links"),
        ({"status": "<value>A65</value>"}, "", "conditional availability"),
        ({"linkedBidsIdentification": "x"}, "", "linked"),
        ({"blockBid": "A01"}, "", "block"),
        ({"divisible": "A02"}, "", "indivisible"),
        ({"maximum_ConstraintDuration.duration": "PT30M"}, "", "maximum duration"),
        ({"flowDirection.direction": "A03"}, "", "A03"),
        ({"energyPrice_Measure_Unit.name": "KWH"}, "", "KWH"),
        ({}, "<minimum_Quantity.quantity>5</minimum_Quantity.quantity>", "minimum quantity"),
        ({}, "<price.amount>5</price.amount>", "capacity price"),
    ],
)
def test_a_bid_feature_that_the_rules_lack_is_refused_by_name(fields, point, named):
    [problem] = refused(bids(bid("good", 1, 1), bid("a", 5, 10, fields, point))).problems
    assert named in problem.text and problem.series == "a"


def test_a_registered_load_may_bid_indivisibly_and_eics_become_codes():
    document = bids(
        bid("a", 5, 1, {"divisible": "A02", "registeredResource.mRID": "L1"}),
        bid("b", 5, 1, {"registeredResource.mRID": "30WROUNIT1-----2"}),
        sender="30XROALFA------1",
    )
    assert [(m["participant"], m["unit"]) for m in read(document, register=register())] == [
        ("ALFA", "L1"),
        ("ALFA", "U1"),
    ]


def test_a_schedule_gives_sales_and_exports_positive_and_consumption_negative():
    message = one(
        schedule(
            series("sale", "A02", quantities([10, 0]), buyer="BETA", seller="ALFA"),
            series("purchase", "A02", quantities([0, 4]), buyer="ALFA", seller="BETA"),
            series("import", "A03", quantities([1, 2]), {"in_Domain.mRID": RO, "out_Domain.mRID": RS}, "ALFA", "SRB"),
            series("hydro", "A01", quantities([20, 20]), buyer="ALFA"),
            series("wind", "A93", quantities([1, 2]), buyer="ALFA"),
            series("load", "A04", quantities([12, 0]), seller="ALFA"),
        )
    )
    assert (message["brp"], message["trades"]) == ("ALFA", {"BETA": ["10", "-4"]})
    assert message["cross_border"] == {"RS": ["-1", "-2"]}
    assert (message["production_mw"], message["consumption_mw"]) == (["21", "22"], ["-12", "0"])


def test_a_units_series_are_its_notification_in_net_injection():
    unit = {"marketEvaluationPoint.mRID": "U1"}
    message = one(schedule(series("p", "A01", quantities([5, 0]), unit), series("c", "A04", quantities([0, 3]), unit)))
    assert (message["type"], message["unit"], message["mw"]) == ("notification", "U1", ["5", "-3"])


def test_the_older_standards_give_the_same_messages_as_their_successors():
    successor = schedule(series("s", "A02", quantities(["7.5"], minutes=60), buyer="BETA", seller="ALFA"))
    assert read(ESS.encode("cp1250")) == read(successor) == read(successor.encode("utf-16"))
    assert one(successor)["trades"] == {"BETA": ["7.5"] * 4}
    assert one(ECAN) == one(capacity({2: ("2.5", 20)}))
    assert [one(ECAN)[name] for name in ("from_zone", "to_zone", "day", "bids")] == [
        "RO",
        "RS",
        "2026-05-05",
        [{"hour": 2, "price": "2.5", "mw": "20"}],
    ]


def test_the_national_banks_file_gives_each_days_euro_rate():
    found = read(rates(("2026-05-04", "5.0910"), ("2026-05-05", "5.1")))
    assert [(m["day"], m["ron_per_eur"]) for m in found] == [("2026-05-04", "5.091"), ("2026-05-05", "5.1")]


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (schedule(series("s", "A02", quantities([1]), buyer="BETA", seller="GAMA")), "wrong_party"),
        (schedule(series("s", "A03", quantities([1]), {"in_Domain.mRID": RS, "out_Domain.mRID": "BG"})), "wrong_area"),
        (files.notification(quantities([-1])), "signed"),
        (files.notification(quantities([1], minutes=5)), "wrong_resolution"),
        (files.notification(quantities([1], start="2026-05-04T10:05Z")), "wrong_interval"),
        (files.notification(quantities({1: 1, 3: 1}, steps=3)), "wrong_position"),
        (files.notification(quantities(["1,5"])), "invalid"),
        (ESS.replace("2026-05-03T21:00Z", "2026-05-04T10:30Z"), "wrong_interval"),
        (ECAN.replace("PT60M", "PT15M"), "wrong_resolution"),
        (capacity({1: (1, 5)}, fields={"currency_Unit.name": "RON"}), "unsupported"),
        (capacity({1: (1, 5)}, fields={"blockBid": "A01"}), "unsupported"),
        (capacity({1: (1, "5.5")}), "invalid"),
        (rates(("2026-05-04", "-")), "invalid"),
        (bids(bid("a", 1, 1))[:-9], "unreadable"),
        (bids(), "missing"),
        ("<html><body>Sign in</body></html>", "unreadable"),
    ],
)
def test_a_faulty_document_is_refused_for_its_reason(document, reason):
    assert {problem.reason for problem in refused(document).problems} == {reason}


def test_published_results_are_pointed_to_compare():
    assert "cumpana compare" in why("<Balancing_MarketDocument/>")


prices, powers = st.decimals(-999, 9999, places=2), st.decimals("0.001", 999, places=3)


@settings(max_examples=30)
@given(st.dictionaries(prices, powers, min_size=1, max_size=10), st.sampled_from([15, 30, 60]))
def test_bids_come_back_exactly_in_each_quarter_hour(pairs, minutes):
    offers = read(bids(*(bid(f"b{price}", price, mw, minutes=minutes) for price, mw in pairs.items())))
    found = [[(Decimal(pair["price"]), Decimal(pair["mw"])) for pair in offer["pairs"]] for offer in offers]
    assert found == [sorted(pairs.items())] * (minutes // 15)


@settings(max_examples=30)
@given(st.lists(powers, min_size=1, max_size=30), st.sampled_from([15, 60]))
def test_a_schedules_energy_is_kept_at_any_resolution(values, minutes):
    periods = quantities(values, minutes=minutes)
    found = read(schedule(series("s", "A02", periods, {"measurement_Unit.name": "MWH"}, "BETA", "ALFA")))
    assert sum(Decimal(mw) for message in found for mw in message["trades"]["BETA"]) / 4 == sum(values)


@settings(max_examples=30)
@given(
    st.dictionaries(
        st.integers(1, 25), st.tuples(prices.map(abs).filter(bool), st.integers(1, 500)), min_size=1, max_size=20
    )
)
def test_capacity_bids_keep_their_hours_on_the_long_day(hours):
    found = one(capacity(hours, "2026-10-24T22:00Z", steps=25))["bids"]
    assert {b["hour"]: (Decimal(b["price"]), int(b["mw"])) for b in found} == hours


@settings(max_examples=20)
@given(st.decimals(1, 9, places=4))
def test_a_rate_comes_back_exactly(rate):
    assert Decimal(one(rates(("2026-05-04", rate)))["ron_per_eur"]) == rate
