"""ReserveBid documents under the terms of 2024, across the day of the change, and in reserve tenders."""

from datetime import date

import pytest

from schemas.register import Rules
from tests.infra.formats.files import MFRR, bid, bids, capacity_bid, link, one, read, refused, submission, why
from tests.infra.formats.test_tables import register

T0, T1, T2, T3 = (f"2026-05-04T10:{minute}Z" for minute in ("00", "15", "30", "45"))
TYPE = "standard_MarketProduct.marketProductType"
GONE = {"status": "<value>A11</value>"}


def least(mw):
    return f"<minimum_Quantity.quantity>{mw}</minimum_Quantity.quantity>"


def sets(*series, header=MFRR, **options):
    return read(bids(*series, header=header), terms="2024", **options)


def fault(*series, header=MFRR, **options):
    [problem] = refused(bids(*series, header=header), terms="2024", **options).problems
    return problem


def test_a_units_bids_both_ways_are_one_set_with_all_their_features():
    [found] = sets(
        bid("plain", "-0.50", 10, {"flowDirection.direction": "A02", TYPE: "A05"}),
        bid("whole", 5, 27, {"divisible": "A02", TYPE: "A07", "linkedBidsIdentification": "turbine"}),
        bid("small", 6, 43, {"exclusiveBidsIdentification": "x"}, least(10)),
        bid("first", 7, 3, {"multipartBidIdentification": "m"}),
    )
    up = {"direction": "up"}
    assert found["bids"] == [
        {"code": "plain", "direction": "down", "price": "-0.5", "mw": "10"},
        {"code": "whole", "price": "5", "mw": "27", "min_mw": "27", "direct": True, "link": "turbine"} | up,
        {"code": "small", "price": "6", "mw": "43", "min_mw": "10", "exclusive": "x"} | up,
        {"code": "first", "price": "7", "mw": "3", "multipart": "m"} | up,
    ]
    assert (found["id"], found["product"], found["part"]) == ("doc/1/U1/mfrr/2026-05-04T10:00:00Z", "mfrr", "doc")


@pytest.mark.parametrize(
    ("process", "fields", "options", "product"),
    [
        ("A51", {}, {}, "afrr"),
        ("A46", {TYPE: "A01"}, {}, "rr"),
        ("A46", {"auction.mRID": "AUCTION_mFRR"}, {}, "rr"),
        ("", {"businessType": "A98"}, {}, "rr"),
        ("", {TYPE: "A05"}, {}, "mfrr"),
        ("A27", {"auction.mRID": "AUCTION-aFRR"}, {}, "afrr"),
        ("A27", {}, {}, "mfrr"),
        ("A27", {}, {"product": "rr"}, "rr"),
    ],
)
def test_the_product_follows_from_the_codes(process, fields, options, product):
    header = f"<process.processType>{process}</process.processType>"
    assert sets(bid("a", 5, 1, fields), header=header, **options)[0]["product"] == product


def test_a_product_that_is_missing_or_contradicted_is_asked_for():
    assert fault(bid("a", 5, 1), header="").reason == "missing"
    assert "A96 is afrr, and process A47 is mfrr" in fault(bid("a", 5, 1, {"businessType": "A96"})).text
    assert "the option product says rr" in fault(bid("a", 5, 1), product="rr").text


def test_a_minimum_of_one_mw_binds_but_for_afrr():
    assert sets(bid("a", 5, 9, point=least(1)))[0]["bids"][0]["min_mw"] == "1"
    assert "min_mw" not in sets(bid("a", 5, 9, point=least(1)), header=MFRR.replace("A47", "A51"))[0]["bids"][0]


@pytest.mark.parametrize(
    ("fields", "point", "named"),
    [
        ({"currency_Unit.name": "EUR"}, "", "EUR"),
        ({"inclusiveBidsIdentification": "x"}, "", "inclusive groups"),
        ({"resting_ConstraintDuration.duration": "PT30M"}, "", "resting time"),
        ({"stepIncrementQuantity": "5"}, "", "quantity steps"),
        ({"blockBid": "A01"}, "", "block"),
        ({TYPE: "A06"}, "", "direct activation only"),
        ({TYPE: "A02"}, "", "standard products"),
        ({"status": "<value>A07</value>"}, "", "status 'A07'"),
        ({"status": "<value>A66</value>"}, "", "no link"),
        ({"status": "<value>A65</value>"} | link(good="A67"), "", "may have A55"),
        (link(good=""), "", "has the status ''"),
        ({"divisible": "A02"}, least(4), "indivisible, and has a minimum"),
        ({"exclusiveBidsIdentification": "x" * 61}, "", "longer than 60"),
        ({}, "<price.amount>5</price.amount>", "capacity price"),
    ],
)
def test_what_these_terms_lack_is_refused_by_name(fields, point, named):
    problem = fault(bid("good", 1, 1), bid("a", 5, 10, fields, point, start=T1))
    assert named in problem.text and problem.series == "a"


def test_a_conditional_link_finds_how_far_back_its_bid_is():
    links = {"status": "<value>A66</value>"} | link(two="A70", one="A69")
    found = sets(bid("c", 5, 1, links, start=T2), bid("two", 5, 1), bid("one", 5, 1, start=T1))
    assert found[0]["bids"][0]["conditions"] == [
        {"bid": "two", "back": 2, "condition": "A70"},
        {"bid": "one", "back": 1, "condition": "A69"},
    ]


@pytest.mark.parametrize(
    ("fields", "start"), [({}, T0), ({}, T3), ({"registeredResource.mRID": "U2"}, T2)], ids=["far", "same", "other"]
)
def test_a_link_to_no_bid_of_the_unit_just_before_is_refused(fields, start):
    problem = fault(bid("a", 5, 1, fields, start=start), bid("b", 5, 1, link(a="A55"), start=T3))
    assert (problem.reason, problem.series) == ("unknown_bid", "b") and "send it first" in problem.text


def test_a_document_withdraws_only_the_bids_that_it_names_unless_it_is_a_complete_set():
    [part] = sets(bid("a", 5, 0, GONE))
    assert (part["bids"], part["withdrawn"]) == ([], ["a"])
    [whole] = sets(bid("a", 5, 0, GONE), bid("b", 5, 1), header=MFRR.replace("A37", "B40"))
    assert [each["code"] for each in whole["bids"]] == ["b"] and not {"part", "withdrawn"} & whole.keys()


def test_a_group_is_withdrawn_whole_or_not_at_all():
    group = {"multipartBidIdentification": "m"}
    assert "stands or goes whole" in fault(bid("a", 5, 1, group | GONE), bid("b", 6, 1, group)).text


def test_each_bid_is_read_at_its_own_resolution():
    energy = {"quantity_Measure_Unit.name": "MWH"}
    found = sets(bid("hour", 5, 8, energy, least(4), minutes=60), bid("quarter", 6, 2, energy, least(1), start=T1))
    assert [[(b["mw"], b["min_mw"]) for b in each["bids"]] for each in found] == [
        [("8", "4")],
        [("8", "4"), ("8", "4")],
        *[[("8", "4")]] * 2,
    ]


def test_a_bid_that_lasts_for_months_is_refused():
    long = bid("a", 5, 1, {"curveType": "A03"}, minutes=60, steps=800)
    assert "the bid lasts 3,200 intervals" in why(bids(long))


def test_a_bid_across_the_midnight_of_the_change_goes_to_both_terms():
    changing = register(Rules(from_=date(2026, 5, 5), balancing_terms="2024"))
    late = {"start": "2026-05-04T20:30Z", "minutes": 60}
    found = read(bids(bid("a", 5, 1, **late), header=MFRR), register=changing)
    assert [(m["type"], m["start"][11:16]) for m in found] == [
        ("offer", "20:30"),
        ("offer", "20:45"),
        ("energy_bids", "21:00"),
        ("energy_bids", "21:15"),
    ]
    whole = {"divisible": "A02"}
    assert "only a unit registered as a load" in why(
        bids(bid("a", 5, 1, whole, **late), header=MFRR), register=changing
    )
    assert one(bids(bid("a", 5, 1, whole, start="2026-05-04T21:00Z"), header=MFRR), register=changing)["bids"]


def test_with_no_register_a_feature_of_2024_shows_the_terms_and_the_sender_is_told():
    exclusive = [bid(name, 5, 1, {"exclusiveBidsIdentification": "x"}) for name in "ab"]
    with submission(bids(*exclusive, header=MFRR)) as found:
        assert found.counts == {"energy_bids": 1} and "2020 have no exclusive groups" in found.notes[-1]
    with submission(bids(bid("a", 5, 1), header=MFRR)) as found:
        assert found.counts == {"offer": 1} and "terms of 2020" in found.notes[-1]
    for told in ({"terms": "2020"}, {"register": register()}):
        assert "this market has no exclusive groups" in why(bids(*exclusive, header=MFRR), **told)


def test_capacity_bids_are_one_bid_for_each_tender():
    up, down = read(
        bids(
            capacity_bid("a", "up", [(45, 20), (45, 20), (0, 0), (50, 5)], minutes=60),
            capacity_bid("b", "up", [(60, 7)], {"divisible": "A02"}),
            capacity_bid("gone", "up", [(70, 7)], GONE),
            capacity_bid("c", "down", [(0, 1)], {"flowDirection.direction": "A02"}),
        )
    )
    assert up["bids"] == [
        {"start": "2026-05-04T10:00:00Z", "intervals": 8, "price": "45", "mw": "20"},
        {"start": "2026-05-04T13:00:00Z", "intervals": 4, "price": "50", "mw": "5"},
        {"start": "2026-05-04T10:00:00Z", "price": "60", "mw": "7", "indivisible": True},
    ]
    assert [(m["type"], m["id"], m["tender"]) for m in (up, down)] == [
        ("reserve_bid", "doc/1/up", "up"),
        ("reserve_bid", "doc/1/down", "down"),
    ]


@pytest.mark.parametrize(
    ("auction", "fields", "options", "kind"),
    [
        ("MFRR_CAPACITY_MARKET", {"price_Measure_Unit.name": "MWH"}, {}, "reserve_bid"),
        ("t", {"price_Measure_Unit.name": None, "businessType": "A95"}, {}, "reserve_bid"),
        (None, {"price_Measure_Unit.name": None}, {"tender": "t"}, "reserve_bid"),
        ("MFRR_ENERGY_ACTIVATION_MARKET", {"registeredResource.mRID": "U1"}, {}, "offer"),
        ("t", {"price_Measure_Unit.name": "MWH", "registeredResource.mRID": "U1"}, {}, "offer"),
    ],
)
def test_capacity_is_told_from_energy(auction, fields, options, kind):
    assert one(bids(capacity_bid("a", auction, [(5, 1)], fields)), **options)["type"] == kind


@pytest.mark.parametrize(
    ("series", "named"),
    [
        ([capacity_bid("a", None, [(5, 1)])], "needs its tender's id"),
        ([capacity_bid("a", "t", [(5, 0)])], "zero throughout"),
        ([capacity_bid("a", "t", [(5, -1)])], "negative"),
        ([capacity_bid("a", "t", [(5, 1)], {"currency_Unit.name": "EUR"})], "EUR"),
        ([capacity_bid("a", "t", [(5, 1)], {"exclusiveBidsIdentification": "x"})], "tender has no exclusive groups"),
        ([capacity_bid("a", "t", [(5, 9)], point=least(4))], "no minimum"),
        ([capacity_bid("a", "t", [(5, 1)], GONE)], "cannot be withdrawn alone"),
        ([bid("a", 5, 1, {"auction.mRID": "CAPACITY"})], "no energy price"),
        (
            [capacity_bid("a", "t", [(5, 1)]), capacity_bid("b", "t", [(5, 1)], {"flowDirection.direction": "A02"})],
            "a tender buys one reserve",
        ),
    ],
)
def test_a_capacity_bid_that_no_tender_could_take_is_refused(series, named):
    assert named in why(bids(*series))


def test_a_complete_set_withdraws_from_a_tender():
    assert one(bids(capacity_bid("a", "t", [(5, 1)], GONE), header="<type>B40</type>"))["bids"] == []
