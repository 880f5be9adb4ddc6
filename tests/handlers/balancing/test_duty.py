"""What counts as provided of a contracted reserve."""

import pytest

from tests.support.reserves import Reserves, provided
from tests.support.scenario import INTERVAL
from tests.support.settlement import last_ack, pick


def ended(scenario):
    return scenario.tick("10:20").run()


def declare(scenario, unit, least, most):
    return scenario.send("availability", unit=unit, start=INTERVAL, min_mw=[least], max_mw=[most])


def test_what_is_not_offered_by_the_gate_is_not_paid_and_is_fined_and_the_operator_is_warned():
    scenario = Reserves().providers("X").contract("X", 20).offer("uX", "up", (500, 15)).offer("uX", "down", (5, 20))
    assert provided(scenario.tick("09:09").run()) == {"mfrr": None}
    outputs = scenario.tick("09:10").run()
    assert pick(outputs.one("reserve-awards"), "provided_mw", "paid", "fine") == ("15.000", "150.00", "50.00")
    alarm = outputs.one("alarms", kind="reserve_not_provided")
    assert pick(alarm, "detail", "raised_at") == ("X provides 15.000 of 20.000 MW of mfrr up", "2026-05-04T09:10:00Z")


def test_provider_answers_with_all_its_own_units_and_no_others():
    scenario = Reserves().providers("X", "Y").plant("B", 100).contract("X", 50).offer("uX", "up", (500, 15))
    scenario.offer("B", "up", (500, 20)).offer("uY", "up", (500, 50), participant="Y")
    assert provided(ended(scenario)) == {"mfrr": 35}


def test_one_offer_does_not_serve_two_tenders():
    scenario = Reserves().providers("X").contract("X", 20).contract("X", 20).offer("uX", "up", (500, 30))
    assert provided(ended(scenario)) == {"mfrr": 30}


@pytest.mark.parametrize(
    ("down_mw", "expected"),
    [(30, {"afrr": 20, "mfrr": 15, "rr": 5}), (10, {"afrr": 10, "mfrr": 15, "rr": 15})],
)
def test_one_offer_serves_the_fastest_product_first_within_its_band_and_ramp(down_mw, expected):
    scenario = Reserves().providers("X", afrr_band_mw=40, ramp_mw_per_min=1)
    scenario.contract("X", 30, "rr").contract("X", 30).contract("X", 30, "afrr")
    assert provided(ended(scenario.offer("uX", "up", (500, 40)).offer("uX", "down", (5, down_mw)))) == expected


def test_activation_and_congestion_take_nothing_from_what_was_provided():
    scenario = Reserves().providers("X").contract("X", 20).offer("uX", "up", (500, 20)).at("09:50")
    scenario.activate("d", "up", 20).send(
        "congestion_cancellation", id="c", interval=INTERVAL, activation="d", unit="uX"
    )
    outputs = ended(scenario.unit("B"))
    assert last_ack(outputs, "congestion_cancellation")["status"] == "accepted"
    assert provided(outputs) == {"mfrr": 20}
    assert not outputs.all("alarms", kind="reserve_not_provided")


def test_room_lost_after_the_gate_was_not_provided_even_if_it_comes_back():
    scenario = Reserves().providers("X").contract("X", 20).offer("uX", "up", (500, 20))
    declare(scenario.at("09:40"), "uX", 0, 105)
    assert provided(ended(declare(scenario.at("10:14"), "uX", 0, 200))) == {"mfrr": 5}


def test_offer_that_falls_at_the_gate_provides_nothing():
    scenario = Reserves().providers("X").contract("X", 20).offer("uX", "up", (500, 20)).notify("uX", 190)
    assert provided(ended(scenario)) == {"mfrr": 0}


@pytest.mark.parametrize(("sold_at", "mw"), [("09:00", 0), ("09:30", 20)])
def test_contract_stays_with_the_seller_of_a_unit_whose_offer_counts_if_it_stood_at_the_gate(sold_at, mw):
    scenario = Reserves().providers("X", "Y").contract("X", 20).offer("uX", "up", (500, 20))
    assert provided(ended(scenario.at(sold_at).unit("uX", "Y"))) == {"mfrr": mw}


@pytest.mark.parametrize(("notified_mw", "mw"), [(100, 10), (196, 4), (3, 3), (0, 0)])
def test_fcr_needs_no_offer_but_room_each_way_from_the_notification(notified_mw, mw):
    scenario = Reserves().providers("X").contract("X", 10, "fcr").notify("uX", notified_mw)
    assert provided(ended(scenario)) == {"fcr": mw}


def test_room_that_is_kept_for_fcr_is_not_provided_again_as_an_offer():
    scenario = Reserves().providers("X").contract("X", 10, "fcr").contract("X", 100, "rr")
    assert provided(ended(scenario.offer("uX", "up", (500, 100)))) == {"fcr": 10, "rr": 90}


def test_unit_with_fcr_alone_is_qualified_for_no_energy():
    def outputs(products):
        scenario = Reserves().providers("X", products=products).offer("uX", "up", (500, 20))
        return ended(scenario.at("09:50").activate("d", "up", 20)).lines

    assert outputs(["fcr"]) == outputs([])


def today():
    return Reserves().send("rules", from_="2026-05-04", balancing_terms="2024").providers("X")


def test_each_product_is_held_to_its_own_bids_at_its_own_gate():
    scenario = today().contract("X", 20, "rr").contract("X", 20).contract("X", 20, "afrr").contract("X", 5, "fcr")
    scenario.energy((15, {}), product="rr").energy((30, {"direction": "down"}), product="afrr")
    assert provided(scenario.tick("09:10").run()) == {"rr": 15, "mfrr": None, "afrr": None, "fcr": None}
    assert provided(scenario.at("09:35").energy((30, {})).tick("09:36").run()) == {
        "rr": 15,
        "mfrr": 20,
        "afrr": 0,
        "fcr": 5,
    }


@pytest.mark.parametrize(("product", "reason"), [("mfrr", None), ("rr", "invalid")])
def test_tender_closes_before_its_own_products_gate(product, reason):
    outputs = today().tender(20, product=product, closes="2026-05-04T09:20:00Z").run()
    assert last_ack(outputs, "reserve_tender")["reason"] == reason


def if_earlier(code):
    return {"conditions": [{"bid": "b0", "back": 1, "condition": code}]}


@pytest.mark.parametrize(
    ("bids", "mw"),
    [
        ([(10, {"exclusive": "g"}), (15, {"exclusive": "g"}), (2, {})], 17),
        ([(10, {"multipart": "g"}), (15, {"multipart": "g"})], 25),
        ([(10, if_earlier("A55")), (10, if_earlier("A67"))], 10),
        ([(10, if_earlier("A56"))], 0),
    ],
)
def test_bids_count_for_what_could_be_taken_of_them_together_from_rest(bids, mw):
    assert provided(ended(today().contract("X", 40).energy(*bids))) == {"mfrr": mw}


def test_bid_that_is_shrunk_after_the_gate_is_fined_for_what_it_loses():
    outputs = ended(today().contract("X", 20).energy((20, {})).at("09:40").energy((5, {})))
    revisions = outputs.revisions("reserve-awards", f"{INTERVAL}/mfrr/up/X")
    assert [pick(each, "provided_mw", "paid", "fine") for each in revisions] == [
        (None, None, None),
        ("20.000", "200.00", "0.00"),
        ("5.000", "50.00", "150.00"),
    ]


def test_unit_that_is_declared_out_provides_nothing_and_one_that_the_tso_filters_or_activates_does():
    scenario = today().plant("B", 100).plant("C", 100).contract("X", 60)
    scenario.energy((30, {})).energy((20, {}), unit="B").energy((10, {}), unit="C")
    declare(scenario.at("09:40"), "uX", 0, 0).send("bid_filter", id="f", interval=INTERVAL, unit="B", direction="up")
    outputs = ended(scenario.send("demand", id="d", interval=INTERVAL, product="mfrr", direction="up", mw=10))
    assert outputs.one("transactions")["unit"] == "C"
    assert provided(outputs) == {"mfrr": 30}


def test_contract_outlives_a_change_of_terms_and_an_offer_does_not():
    scenario = Reserves().providers("X").contract("X", 20).offer("uX", "up", (500, 20)).at("08:45")
    assert provided(ended(scenario.send("rules", from_="2026-05-04", balancing_terms="2024").energy((5, {})))) == {
        "mfrr": 5
    }
