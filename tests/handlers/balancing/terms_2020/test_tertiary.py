"""Order 61/2020, Art. 8, 95-141 and 151."""

import pytest

from tests.handlers.balancing.fleet import Fleet, alarms, bands, estimate, marginal, steps, taken, verdict


def at(time):
    return f"2026-05-04T{time}:00Z"


@pytest.mark.parametrize(
    ("time", "product", "start", "outcome"),
    [
        ("09:10", "rr", None, "gate_open"),
        ("09:10", "mfrr", None, "gate_open"),
        ("09:10:00.001", "rr", None, "3.000"),
        ("10:00", "rr", None, "3.000"),
        ("10:00:00.001", "rr", None, "gate_closed"),
        ("09:50", "rr", "10:05", "invalid"),
        ("09:44:59", "mfrr", None, "too_early"),
        ("09:45", "mfrr", None, "3.000"),
        ("09:50", "mfrr", "10:05", "2.000"),
        ("09:49", "mfrr", "10:05", "too_early"),
        ("10:10", "mfrr", None, "1.000"),
        ("10:10", "mfrr", "10:05", "2.000"),
        ("10:10", "mfrr", "10:15", "invalid"),
        ("09:55", "mfrr", "09:59", "invalid"),
        ("10:15", "mfrr", None, "gate_closed"),
    ],
)
def test_when_each_product_may_be_ordered(time, product, start, outcome):
    day = Fleet().add("A", [(400, 20)]).at(time)
    outputs = day.activate("d1", "up", 12, product, **({"from_": at(start)} if start else {})).ended()
    made = outputs.all("transactions")
    assert (made[0]["mwh"] if made else verdict(outputs, "d1")) == outcome


def test_each_product_uses_only_the_units_qualified_for_it():
    day = Fleet()
    for code, price in (("afrr", 1), ("mfrr", 2), ("rr", 3)):
        day.add(code, [(price, 5)], products=[code])
    outputs = day.at("09:55").activate("slow", "up", 50, "rr").activate("fast", "up", 50).ended()
    assert (taken(outputs, "slow"), taken(outputs, "fast")) == ({"rr": 5}, {"afrr": 5, "mfrr": 5})
    assert alarms(outputs) == [("activation_shortfall", "fast"), ("activation_shortfall", "slow")]
    assert verdict(outputs, "fast") == "accepted"


def test_ramp_limits_all_of_a_units_mfrr_in_one_direction_but_not_its_rr():
    day = Fleet().add("A", [(400, 60)], [(100, 60)], ramp_mw_per_min=1).add("B", [(900, 60)]).at("09:55")
    day.activate("rr", "up", 30, "rr").activate("d1", "up", 10).activate("d2", "up", 10).activate("d3", "down", 20)
    outputs = day.ended()
    assert [taken(outputs, id) for id in ("rr", "d1", "d2", "d3")] == [
        {"A": 30},
        {"A": 10},
        {"A": 5, "B": 5},
        {"A": 15},
    ]


def test_marginal_price_reprices_earlier_transactions_of_its_product_only():
    day = Fleet().add("A", [], [(-50, 10), (20, 10), (100, 10)]).at("09:55").activate("rr", "down", 5, "rr")
    outputs = day.activate("d1", "down", 5).at("10:09").activate("d2", "down", 15).ended()
    assert {t["dispatch_id"]: t["price"] for t in outputs.all("transactions")} == {
        "rr": "100.00",
        "d1": "-50.00",
        "d2": "-50.00",
    }
    assert estimate(outputs) == ("-3.125", "down_only", "4.000")


@pytest.mark.parametrize(("direction", "first"), [("up", "WIND"), ("down", "GAS")])
def test_priority_goes_first_up_and_last_down(direction, first):
    day = Fleet()
    for code, priority in (("GAS", "other"), ("WIND", "wind"), ("CHP", "chp")):
        day.add(code, [(100, 10)], [(100, 10)], priority=priority)
    assert taken(day.at("09:55").activate("d1", direction, 14).ended(), "d1") == {first: 10, "CHP": 4}


@pytest.mark.parametrize(
    ("sizes", "need", "shares"),
    [
        ((10, 10, 10), 10, {"A": 3.334, "B": 3.333, "C": 3.333}),
        ((10, 10, 10), 2.5, {"A": 1.25, "B": 1.25}),
        ((10, 10, 10), 0.5, {"A": 0.5}),
        ((2, 30, 8), 10, {"B": 7.895, "C": 2.105}),
        ((0.6, 0.6, 0.6), 1.5, {"A": 0.5, "B": 0.5, "C": 0.5}),
        ((10, 10.001), 1, {"A": 1}),
        ((10, 10), 2, {"A": 1, "B": 1}),
    ],
)
def test_tie_is_shared_pro_rata_without_shares_under_one_mw(sizes, need, shares):
    day = Fleet()
    for code, mw in zip("ABC", sizes, strict=False):
        day.add(code, [(100, mw)])
    assert taken(day.at("09:55").activate("d1", "up", need).ended(), "d1") == shares


@pytest.mark.parametrize(
    ("product", "need", "shares"),
    [
        *((product, 8, {"G": 8}) for product in ("mfrr", "rr")),
        *((product, 12, {"G": 10, "DEAR": 2}) for product in ("mfrr", "rr")),
        ("mfrr", 20, {"G": 10, "DEAR": 10}),
        ("rr", 20, {"G": 5, "A": 15}),
        *((product, 25, {"G": 10, "A": 15}) for product in ("mfrr", "rr")),
        *((product, 27, {"G": 10, "A": 15, "DEAR": 2}) for product in ("mfrr", "rr")),
    ],
)
def test_load_is_taken_whole_or_skipped_after_the_pairs_it_ties_with(product, need, shares):
    day = Fleet().load("A", [(100, 15)]).add("G", [(100, 10)]).add("DEAR", [(900, 50)])
    assert taken(day.at("09:55").activate("d1", "up", need, product).ended(), "d1") == shares


def test_pumped_storage_is_divisible():
    day = Fleet().add("P", [(100, 15)], notified=-50, kind="pumped", min_mw=-100)
    assert taken(day.at("09:55").activate("d1", "up", 4).ended(), "d1") == {"P": 4}


@pytest.mark.parametrize(
    ("need", "shares", "band", "raised"),
    [
        (30, {"F": 10, "S": 20}, {"P": 20}, []),
        (45, {"F": 30, "S": 15}, {"P": 20}, ["dispatch_warning", "reserve_shortfall"]),
        (55, {"P": 10, "F": 30, "S": 15}, {"Q": 20}, ["dispatch_warning", "reserve_shortfall"]),
        (99, {"P": 10, "F": 30, "S": 20}, {"Q": 20}, ["activation_shortfall", "dispatch_warning", "reserve_shortfall"]),
    ],
)
def test_rr_gives_up_first_the_mfrr_reserve_and_then_the_band(need, shares, band, raised):
    day = Fleet().regulating("P", [(100, 10)], [(50, 10)]).regulating("Q", [(900, 10)], [(0, 10)], products=["afrr"])
    day.add("F", [(200, 30)]).add("S", [(300, 20)], products=["rr"]).reserve(afrr_band_mw=20, mfrr_up_mw=30)
    outputs = day.at("09:30").activate("d1", "up", need, "rr").ended()
    assert (taken(outputs, "d1"), bands(outputs), [kind for kind, _ in alarms(outputs)]) == (shares, band, raised)


def test_rr_takes_what_lies_beyond_a_units_ramp_at_no_loss_of_reserve():
    day = Fleet().add("F", [(200, 50)], ramp_mw_per_min=1).add("S", [(300, 20)], products=["rr"]).reserve(mfrr_up_mw=15)
    outputs = day.at("09:20").activate("d1", "up", 40, "rr").ended()
    assert (taken(outputs, "d1"), alarms(outputs)) == ({"F": 35, "S": 5}, [])


def test_counter_activation_goes_as_far_as_up_is_cheaper_than_down():
    day = Fleet().add("U", [(100, 10), (300, 10)]).add("D", [], [(150, 4), (300, 8)]).at("09:55")
    outputs = (
        day.order("counter_activation", "c1", mw=3)
        .order("counter_activation", "c2")
        .order("counter_activation", "c3")
        .ended()
    )
    assert (taken(outputs, "c1"), taken(outputs, "c2")) == ({"U": 3, "D": 3}, {"U": 7, "D": 7})
    assert (verdict(outputs, "c3"), estimate(outputs)) == ("no_crossing", ("100.000", "deficit", "0.000"))


def revoked():
    day = Fleet().add("A", [(400, 12)]).add("B", [(500, 12)]).add("C", [(900, 50)]).at("09:50").activate("d1", "up", 24)
    return day.order("revocation", "r1", activation="d1", mw=18, from_=at("10:05"))


def test_revocation_ends_the_worst_pairs_first_and_leaves_the_marginal_price():
    outputs = revoked().ended()
    assert {t["unit"]: (t["mwh"], t["revoked_mw"]) for t in outputs.all("transactions")} == {
        "A": ("2.000", "6.000"),
        "B": ("1.000", "12.000"),
    }
    assert marginal(outputs, "mfrr", "up") == ("500.00", "3.000")
    assert steps(outputs, "mfrr", "up") == [("A", 400, 6), ("B", 500, 12), ("C", 900, 50)]


@pytest.mark.parametrize(
    ("product", "start", "shares"),
    [("rr", "10:00", {"C": 5}), ("mfrr", "10:04", {"C": 5}), ("mfrr", "10:05", {"A": 5})],
)
def test_revoked_power_is_sold_again_only_from_its_revocation(product, start, shares):
    assert taken(revoked().activate("d2", "up", 5, product, from_=at(start)).ended(), "d2") == shares


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"activation": "nothing"}, "unknown_activation"),
        ({"mw": 7}, "invalid"),
        ({"from_": at("10:00")}, "invalid"),
        ({}, "accepted"),
    ],
)
def test_only_what_still_runs_can_be_revoked(fields, reason):
    day = revoked().at("10:07").order("revocation", "r2", **{"activation": "d1"} | fields)
    assert verdict(day.ended(), "r2") == reason


def test_dispatch_order_adds_up_a_units_commitments_from_its_notification():
    day = Fleet().add("A", [(400, 50)], [(100, 50)]).at("09:30").activate("d1", "up", 20, "rr")
    day.at("10:04").activate("d2", "down", 5).at("10:09").order("revocation", "r1", activation="d1", mw=8)
    assert day.ended().one("dispatch-orders", unit="A")["setpoints"] == [
        {"start": at("10:00"), "mw": "120.000"},
        {"start": at("10:04"), "mw": "115.000"},
        {"start": at("10:09"), "mw": "107.000"},
    ]
