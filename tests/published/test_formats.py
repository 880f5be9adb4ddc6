"""The real samples of each format, and our documents against ENTSO-E's schemas."""

import io
import re
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from entsoe import parsers
from lxml import etree

from infra.formats.context import Context
from infra.formats.out.acknowledgement import acknowledgement
from infra.formats.problems import Problem, Received
from infra.formats.published import read_published
from tests.infra.formats.files import one, read, refused, why
from tests.infra.formats.results import CLOCK_CHANGES, exported, published, standard_prices

pytestmark = pytest.mark.filterwarnings("ignore:::entsoe", "ignore:.*HTML parser")

FORMATS = Path(__file__).parents[3] / "shared" / "formats"
A85, A86 = (f"{kind}_202503272200-202503310745.xml" for kind in ("A85", "A86"))
READ = {"nbrfxrates.xml", "DA_2025-10-02_PT15M_en.csv"}
REFUSED = {
    "3_A37_BIDS_ER_multipart.xml": "the currency is EUR",
    "SN_Complex_Exclusive_ReserveBid_MarketDocument.xml": "no exclusive groups",
    "SN_Simple_ReserveBid_MarketDocument.xml": "the currency is EUR",
    "iec62325-451-7-reservebiddocument_v7_2.xml": "the currency is EUR",
    "depricated_ScheduleMessage_example.xml": "a BRP schedules only its own energy",
    "iec62325-451-2-schedule_v5_2.xml": "needs 24 points, and has 5",
    "iec62325-451-1-acknowledgement_v8_1_NACK.xml": "the market's answer",
    A85: "cumpana compare",
    A86: "cumpana compare",
}


def sample(name):
    return (FORMATS / "samples" / name).read_bytes()


def assert_valid(document, schema):
    etree.XMLSchema(etree.parse(FORMATS / "xsd" / f"iec62325-451-{schema}.xsd")).assertValid(etree.fromstring(document))


def test_every_sample_is_accounted_for():
    assert {path.name for path in (FORMATS / "samples").iterdir()} == READ | REFUSED.keys()


@pytest.mark.parametrize("name", REFUSED)
def test_a_foreign_sample_is_refused_for_a_named_reason_in_a_valid_acknowledgement(name):
    error = refused(sample(name))
    assert REFUSED[name] in str(error)
    answer = acknowledgement(error.document, "refused", error.problems, [], datetime.now(UTC))
    assert_valid(answer, "1-acknowledgement_v8_1")


@pytest.mark.parametrize("outcome", ["valid", "stored", "accepted", "partly_accepted", "rejected"])
def test_an_acknowledgement_is_valid_whatever_was_received(outcome):
    odd = Received("x" * 99 + "\x01", "0", "<" * 40, "??", "yesterday")
    problems = [Problem("", "\x00" * 900, "gate_closed", "s" * 99)]
    assert_valid(acknowledgement(odd, outcome, problems, ["a note"], datetime.now(UTC)), "1-acknowledgement_v8_1")


def test_the_national_banks_file_gives_the_euro_rate():
    rate = one(sample("nbrfxrates.xml"))
    assert (rate["day"], rate["ron_per_eur"]) == ("2022-06-17", "4.9472")


def test_opcoms_export_gives_the_second_of_october_and_its_own_base_price():
    found = one(sample("DA_2025-10-02_PT15M_en.csv"))
    prices = list(map(Decimal, found["clearing_price"]))
    assert (found["start"], found["currency"], len(prices)) == ("2025-10-01T22:00:00Z", "EUR", 96)
    assert round(sum(prices) / 96, 2) == Decimal("120.35")


def domestic(name):
    """A foreign bid document in lei, with every bid divisible."""
    text = sample(name).decode().replace(">EUR<", ">RON<").replace("<divisible>A02", "<divisible>A01")
    return re.sub(r"<minimum_Quantity.quantity>.*?</minimum_Quantity.quantity>", "", text)


def test_the_bid_samples_are_read_once_they_keep_to_this_markets_rules():
    def pairs(offer):
        return [(pair["price"], pair["mw"]) for pair in offer["pairs"]]

    simple = read(domestic("SN_Simple_ReserveBid_MarketDocument.xml"))
    assert [(offer["start"][11:16], offer["direction"], *pairs(offer)) for offer in simple] == [
        ("09:00", "down", ("5.39", "27")),
        ("09:15", "down", ("7.42", "43")),
        ("09:30", "up", ("23.39", "44")),
        ("09:45", "up", ("25.39", "45")),
    ]
    assert pairs(one(domestic("3_A37_BIDS_ER_multipart.xml")))[:3] == [("100", "50"), ("110", "10"), ("120", "10")]
    hourly = read(domestic("iec62325-451-7-reservebiddocument_v7_2.xml").replace("196.09", "190", 1))
    assert [pairs(offer) for offer in hourly] == [[("190", "18"), ("196.09", "1")]] * 4 + [[("100.01", "6")]] * 4


def sets(name, **options):
    return read(sample(name).decode().replace(">EUR<", ">RON<"), **options)


def features(bid, *names):
    return tuple(bid.get(name) for name in ("direction", "price", "mw", "min_mw", *names))


@pytest.mark.parametrize("options", [{}, {"terms": "2024"}])
def test_the_bid_samples_keep_every_feature_under_the_terms_of_2024(options):
    simple = sets("SN_Simple_ReserveBid_MarketDocument.xml", **options)
    assert [(each["start"][11:16], *features(*each["bids"], "direct")) for each in simple] == [
        ("09:00", "down", "5.39", "27", "27", True),
        ("09:15", "down", "7.42", "43", "10", None),
        ("09:30", "up", "23.39", "44", "44", True),
        ("09:45", "up", "25.39", "45", "5", True),
    ]
    [exclusive] = sets("SN_Complex_Exclusive_ReserveBid_MarketDocument.xml", **options)
    group = "0b8f9a40-8132-49a6-84cf-9463f9538c7e"
    assert [features(bid, "exclusive") for bid in exclusive["bids"]] == [
        ("down", "5.39", "27", "27", group),
        ("down", "7.42", "43", "10", group),
        ("up", "23.39", "44", "44", group),
        ("up", "25.39", "45", "5", group),
    ]
    [multipart] = sets("3_A37_BIDS_ER_multipart.xml", **options)
    assert [features(bid, "multipart") for bid in multipart["bids"]] == [
        ("down", "100", "50", "50", "1234"),
        *[("down", price, "10", "1", "1234") for price in ("110", "120", "125")],
    ]
    hourly = sets("iec62325-451-7-reservebiddocument_v7_2.xml", **options)
    assert [list(map(features, each["bids"])) for each in hourly] == [
        [("up", "196.09", "18", "18"), ("up", "196.09", "1", "1"), ("down", "100.01", "6", "6")]
    ] * 4
    assert {each["product"] for each in (*simple, exclusive, multipart, *hourly)} == {"mfrr"}


def test_the_prices_of_2024s_products_validate_against_the_schema():
    day = CLOCK_CHANGES[0]
    assert_valid(exported("A84", {"marginal-prices": standard_prices(day)}, day), "6-balancing_v4_2")


def test_the_schedule_samples_are_read_once_they_are_whole_and_the_senders_own():
    text = sample("iec62325-451-2-schedule_v5_2.xml").decode().replace("<Period>", "<curveType>A03</curveType><Period>")
    assert one(text)["trades"]["11XNORDPOOLSPOT2"][::4] == ["-5", "-14", "-8", *["-13"] * 20, "-4"]
    own = sample("depricated_ScheduleMessage_example.xml").decode().replace("Kellelt_EIC", "Saatja_EIC")
    assert "overlaps series 'Unikaalne_TS_ID_2'" in why(own)


def test_published_prices_and_volumes_are_read_as_entsoe_py_reads_them():
    def series(name, figure):
        figures = read_published(io.BytesIO(sample(name)), Context())
        return {at: float(amount) for (at, own, _), amount in figures.items() if own == figure}

    # With pandas 3, entsoe-py takes only one series of each category at a time.
    prices = {"Long": {}, "Short": {}}
    for part in re.findall(r"(?s)<TimeSeries>.*?</TimeSeries>", sample(A85).decode()):
        [(category, values)] = parsers.parse_imbalance_prices(part).items()
        prices[category] |= values.to_dict()
    assert (series(A85, "surplus_price"), series(A85, "deficit_price")) == (prices["Long"], prices["Short"])
    assert series(A86, "system_imbalance_mwh") == parsers.parse_imbalance_volumes(sample(A86).decode()).to_dict()
    assert len(prices["Long"]) == 322 and datetime(2025, 3, 30, 0, 45, tzinfo=UTC) not in series(A85, "surplus_price")


@pytest.mark.parametrize("day", CLOCK_CHANGES)
@pytest.mark.parametrize("kind", ["A85", "A86", "A84", "A44"])
def test_our_documents_validate_against_the_schemas(kind, day):
    assert_valid(exported(kind, published(day), day), "3-publication_v7_3" if kind == "A44" else "6-balancing_v4_2")
