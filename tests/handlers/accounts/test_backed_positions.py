"""A position counts only as far as something stands behind it (Order 127/2021, Art. 126-134)."""

import pytest

from tests.handlers.accounts.test_schedules import matched, parties, schedule, warnings
from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, rows


def flows(month, brp):
    return {flow["zone"]: flow["matched_mw"] for flow in schedule(month, brp)["cross_border"]}


def confirm(month, zone="HU", **fields):
    return month.send("border_confirmation", zone=zone, start=INTERVAL, **fields)


def importing(zone="HU"):
    return parties().schedule("Y", cross_border={zone: [-50]})


def test_an_unknown_zone_counts_as_zero_and_a_border_with_nothing_set_up_counts_with_a_warning():
    assert (flows(importing("ATLANTIS"), "Y"), warnings(importing("ATLANTIS"), "Y")) == (
        {"ATLANTIS": "0.000"},
        ["exceeds_rights"],
    )
    assert (flows(importing(), "Y"), warnings(importing(), "Y")) == ({"HU": "-50.000"}, ["unconfirmed_border"])


def test_the_borders_are_a_dated_rule():
    month = parties().send("rules", from_="2026-05-04", borders=["BG"]).schedule("Y", cross_border={"HU": [-50]})
    assert flows(month, "Y") == {"HU": "0.000"}


@pytest.mark.parametrize(
    ("confirmed", "mw", "warned"),
    [
        ({"Y": [-50]}, "-50.000", False),
        ({"Y": [-20]}, "-20.000", True),
        ({"Z": [5]}, "0.000", True),
        ({}, "0.000", True),
    ],
)
def test_what_the_tso_confirms_is_what_counts(confirmed, mw, warned):
    month = confirm(importing(), flows=confirmed)
    assert (flows(month, "Y"), bool(warnings(month, "Y"))) == ({"HU": mw}, warned)


def test_a_confirmed_flow_binds_whatever_the_brp_schedules_and_a_later_confirmation_replaces_it():
    month = confirm(parties(), flows={"Y": [30]}).schedule("Y", production_mw=[0])
    assert (flows(month, "Y"), "bound_flow" in warnings(month, "Y")) == ({"HU": "30.000"}, True)
    outputs = confirm(month.at("2026-05-04T12:00:00Z"), flows={"Y": [10]}).settle().run()
    assert [row["cross_border_mwh"] for row in rows(outputs, "imbalances", "Y") if row["interval"] == INTERVAL] == [
        "2.500"
    ]


@pytest.mark.parametrize(
    ("zone", "brp", "reason"), [("ATLANTIS", "Y", "invalid"), ("HU", "NOBODY", "unknown_participant")]
)
def test_a_confirmation_needs_a_border_and_brps(zone, brp, reason):
    assert last_ack(confirm(parties(), zone, flows={brp: [1]}).run(), "border_confirmation")["reason"] == reason


def test_an_approved_trade_stands_until_both_sides_state_another():
    month = parties().trade("Y", "Z", 10).at("2026-05-04T09:59:59Z").schedule("Y", trades={"Z": [0]})
    assert (matched(month, "Z"), warnings(month, "Z")) == ({"Y": "-10.000"}, ["mismatch"])
    assert matched(month.schedule("Z", trades={"Y": [-4]}), "Z") == {"Y": "-10.000"}
    assert matched(month.schedule("Y", trades={"Z": [4]}), "Z") == {"Y": "-4.000"}


@pytest.mark.parametrize("stated", [None, 3, -30])
def test_an_exchange_prevails_over_its_counterparty(stated):
    month = parties().participant("EX", ["exchange"]).schedule("EX", trades={"Y": [10]})
    if stated is not None:
        month.schedule("Y", trades={"EX": [stated]})
    assert matched(month, "Y") == {"EX": "-10.000"}


def test_nobody_trades_with_an_exchange_that_says_nothing_of_it():
    month = parties().participant("EX", ["exchange"]).schedule("Y", trades={"EX": [10]})
    assert matched(month, "Y") == {"EX": "0.000"}


def test_a_provisional_brps_trades_count_as_zero_for_both_sides():
    month = parties().brp("NEW", roles=["trial"]).trade("NEW", "Y", 10)
    assert (matched(month, "NEW"), matched(month, "Y")) == ({"Y": "0.000"}, {"NEW": "0.000"})


def transfer(month, seller, buyer, mw):
    for brp, other, own_mw in ((seller, buyer, mw), (buyer, seller, -mw)):
        month.send(
            "schedule_correction", brp=brp, start=INTERVAL, ground="balancing_transfer", trades={other: [own_mw]}
        )
    return month


def activated():
    """X's unit is ordered up by 40 MW."""
    month = Month().participant("X").plant("A", 100).brp("Y", "Z").offer("A", "up", (500, 40))
    return month.at("09:55").activate("d1", "up", 40).at("11:00")


@pytest.mark.parametrize(("asked", "mw", "warned"), [(25, "25.000", []), (70, "40.000", ["correction_unfounded"])])
def test_a_late_transfer_counts_as_far_as_balancing_energy_bears_it_out(asked, mw, warned):
    month = transfer(activated(), "X", "Y", asked)
    assert (matched(month, "X"), warnings(month, "X")) == ({"Y": mw}, warned)


def test_the_same_balancing_energy_bears_out_one_transfer_and_none_between_strangers():
    month = transfer(transfer(transfer(activated(), "Y", "Z", 5), "X", "Y", 30), "X", "Z", 30)
    assert (matched(month, "X"), matched(month, "Z")["Y"]) == ({"Y": "30.000", "Z": "10.000"}, "0.000")
