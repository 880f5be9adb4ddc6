import pytest

from tests.handlers.balancing.fleet import steps, verdict
from tests.handlers.balancing.terms_2024.market import Market, down, took, up, when


@pytest.mark.parametrize(
    ("product", "bids", "answer"),
    [
        ("mfrr", [up("a", -75000, 1), up("b", 75000, 399)], "accepted"),
        ("mfrr", [up("a", "-75000.01", 1)], "price_out_of_range"),
        ("mfrr", [up("a", "1.001", 1)], "invalid"),
        ("mfrr", [up("a", 1, 0)], "invalid"),
        ("mfrr", [up("a", 1, "1.5")], "invalid"),
        ("mfrr", [up("a", 1, 5, min_mw=6)], "invalid"),
        ("mfrr", [up("a", 1, 5, min_mw=-1)], "invalid"),
        ("mfrr", [up("a", 1, 5), down("a", 1, 5)], "invalid"),
        ("mfrr", [up("a", 1, 401)], "exceeds_capacity"),
        ("mfrr", [up("a", 1, 400), down("b", 1, 400)], "accepted"),
        ("mfrr", [up("a", 1, 400, exclusive="g"), up("b", 2, 300, exclusive="g")], "accepted"),
        ("mfrr", [up("a", 1, 400, exclusive="g"), up("b", 2, 1, exclusive="h")], "exceeds_capacity"),
        ("mfrr", [up("a", 1, 400, multipart="g"), up("b", 2, 1, multipart="g")], "exceeds_capacity"),
        ("mfrr", [up("a", 1, 5, multipart="g"), up("b", 1, 5, multipart="g")], "prices_not_monotonic"),
        ("mfrr", [up("a", 1, 5, multipart="g"), down("b", 2, 5, multipart="g")], "invalid"),
        ("mfrr", [up("a", 1, 5, exclusive="g", direct=True), up("b", 2, 5, exclusive="g")], "invalid"),
        ("mfrr", [up("a", 1, 5, exclusive="g", multipart="h")], "invalid"),
        ("mfrr", [up("a", 1, 5, conditions=[when("x", "A55"), when("y", "A67")])], "invalid"),
        ("mfrr", [up("a", 1, 5, conditions=[when("x", "A55", 3)])], "invalid"),
        ("mfrr", [up("a", 1, 5, conditions=[when(code, "A55") for code in "wxyz"])], "invalid"),
        ("rr", [up("a", 1, 5, conditions=[when("x", "A67")])], "accepted"),
        ("rr", [up("a", 1, 5, conditions=[when("x", "A69")])], "invalid"),
        ("rr", [up("a", 1, 5, direct=True)], "invalid"),
        ("afrr", [up("a", 1, 5, exclusive="g")], "invalid"),
        ("afrr", [up("a", 1, 5, conditions=[when("x", "A55")])], "invalid"),
    ],
)
def test_a_set_is_checked_as_a_whole(product, bids, answer):
    assert verdict(Market().bid("A", product, *bids, id="set").run(), "set") == answer


@pytest.mark.parametrize(("running_if", "answer"), [("A69", "accepted"), ("A68", "exceeds_capacity")])
def test_bids_that_conditions_keep_apart_do_not_add_up(running_if, answer):
    start = up("start", 900, 400, conditions=[when("start", "A55"), when("run", "A55")])
    run = up("run", 300, 400, conditions=[when("start", running_if), when("run", running_if)])
    assert verdict(Market().bid("A", "mfrr", start, run, id="set").run(), "set") == answer


def test_only_the_owner_bids_and_only_for_what_the_unit_is_qualified():
    day = Market().participant("Y").provider("D", products=["rr"], qualified_mw={"rr": {"up": 5}})
    day.bid("A", "rr", up("a", 1, 5), participant="Y", id="other").bid("D", "mfrr", up("a", 1, 5), id="product")
    day.bid("D", "rr", down("a", 1, 1), id="direction").bid("A", "rr", start="2026-05-12T10:00:00Z", id="early")
    answers = [verdict(day.run(), id) for id in ("other", "product", "direction", "early")]
    assert answers == ["not_owner", "not_qualified", "exceeds_capacity", "too_early"]


def test_a_misspelt_direction_of_a_qualification_is_not_read_as_zero():
    outputs = Market().provider("D", id="unit", qualified_mw={"rr": {"Up": 5, "down": 5}}).run()
    assert "did you mean up" in outputs.one("acks", id="unit", status="rejected")["detail"]


@pytest.mark.parametrize(("product", "gate"), [("rr", "09:10"), ("mfrr", "09:35"), ("afrr", "09:35")])
def test_a_set_marked_at_its_gate_is_in_time(product, gate):
    day = Market().at(gate).bid("A", product, up("a", 1, 5), id="on").bid("B", product, up("b", 1, 5), id="late")
    assert [verdict(day.run(), id) for id in ("on", "late")] == ["accepted", "gate_closed"]


def test_a_valid_set_replaces_its_own_product_and_an_invalid_one_nothing():
    day = Market().bid("A", "rr", up("a", 1, 5)).bid("A", "mfrr", up("a", 1, 5), down("d", 1, 5))
    day.bid("A", "mfrr", up("b", 2, 7)).bid("A", "mfrr", up("c", 3, 0)).bid("B", "rr", up("b", 1, 5)).bid("B", "rr")
    outputs = day.run()
    orders = steps(outputs, "rr", "up"), steps(outputs, "mfrr", "up"), steps(outputs, "mfrr", "down")
    assert orders == ([("A", 1, 5)], [("A", 2, 7)], [])


def test_a_set_that_the_register_no_longer_allows_is_rejected_at_its_gate():
    day = Market().bid("A", "mfrr", up("a", 1, 50), id="set").provider("A", qualified_mw={"mfrr": {"up": 40}})
    outputs = day.demand("d", 10).ended()
    assert (verdict(outputs, "set"), took(outputs, "d")) == ("exceeds_capacity", {})


def test_a_unit_that_loses_its_qualification_after_the_gate_is_not_activated():
    day = Market().bid("A", "mfrr", up("a", 1, 50)).bid("B", "mfrr", up("b", 2, 50)).demand("d", 10)
    assert took(day.at("09:40").provider("A", products=["rr"]).ended(), "d") == {"b": 10}


def test_a_notification_does_not_limit_a_bid_but_an_outage_does():
    day = Market().notify("A", 200).bid("A", "mfrr", up("a", 2, 50)).bid("B", "mfrr", up("b", 1, 50)).demand("d", 80)
    assert took(day.at("09:50").out("B").ended(), "d") == {"a": 50}


@pytest.mark.parametrize(
    ("product", "direct", "last"),
    [("rr", False, "09:25"), ("mfrr", False, "09:48"), ("mfrr", True, "10:05"), ("afrr", False, "10:15")],
)
def test_a_bid_can_be_cancelled_late_until_its_own_deadline(product, direct, last):
    day = Market().bid("A", product, up("a", 1, 5, direct=direct)).bid("B", product, up("b", 1, 5, direct=direct))
    outputs = day.at(last).bid("A", product, id="on").bid("B", product, id="late").ended()
    assert [verdict(outputs, id) for id in ("on", "late")] == ["accepted", "gate_closed"]
    assert steps(outputs, product, "up") == [("B", 1, 5)]


@pytest.mark.parametrize(
    ("bids", "answer"),
    [
        ([up("a", 100, 10, min_mw=10)], "accepted"),
        ([up("a", 100, 21, min_mw=15)], "gate_closed"),
        ([up("a", 101, 20, min_mw=15)], "gate_closed"),
        ([up("a", 100, 20, min_mw=20)], "gate_closed"),
        ([up("a", 100, 20, min_mw=15, direct=True)], "gate_closed"),
        ([up("new", 100, 5)], "gate_closed"),
    ],
)
def test_after_the_gate_a_bid_can_only_shrink(bids, answer):
    day = Market().bid("A", "mfrr", up("a", 100, 20, min_mw=15)).at("09:40").bid("A", "mfrr", *bids, id="late")
    assert verdict(day.run(), "late") == answer


def test_a_cancelled_bid_does_not_come_back():
    day = Market().bid("A", "mfrr", up("a", 1, 5)).at("09:40").bid("A", "mfrr").bid("A", "mfrr", up("a", 1, 5), id="b")
    assert verdict(day.run(), "b") == "gate_closed"


def test_a_shrunk_bid_keeps_its_place_in_a_tie():
    day = Market().bid("B", "mfrr", up("b", 100, 20)).bid("A", "mfrr", up("a", 100, 20)).demand("d", 12)
    assert took(day.at("09:40").bid("B", "mfrr", up("b", 100, 10)).ended(), "d") == {"b": 10, "a": 2}


def test_cancelling_one_bid_of_a_group_cancels_the_group():
    second, alone = up("p2", 2, 5, multipart="g"), up("alone", 3, 5)
    day = Market().bid("A", "mfrr", up("p1", 1, 5, multipart="g"), second, alone).demand("d", 15)
    outputs = day.at("09:40").bid("A", "mfrr", second, alone, id="late").ended()
    assert took(outputs, "d") == {"alone": 5}
    assert "p2" in outputs.one("acks", id="late")["detail"]


def test_an_activated_bid_cannot_be_cancelled_but_its_neighbour_can():
    taken, other = up("a", 1, 20, direct=True), up("b", 2, 20, direct=True)
    day = Market().bid("A", "mfrr", taken, other).demand("d", 5).at("09:55")
    outputs = day.bid("A", "mfrr", other, id="taken").bid("A", "mfrr", taken, id="other").run()
    assert [verdict(outputs, id) for id in ("taken", "other")] == ["gate_closed", "accepted"]


def test_a_role_that_ends_at_midnight_holds_to_the_end_of_the_last_interval():
    last = "2026-05-04T20:45:00Z"
    day = Market().bid("A", "mfrr", up("a", 1, 5), start=last)
    day.send("role_revocation", participant="X", role="bsp", cause="breach").at("20:50").participant("Y")
    assert day.tick("21:00").run().one("imbalance-prices", interval=last)["price"] == "1.000"
