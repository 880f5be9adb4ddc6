"""Order 127/2021, Art. 168-173 and 187-188."""

import pytest

from tests.handlers.balancing.fleet import Fleet, estimate
from tests.support.scenario import INTERVAL


def both_ways(up_mw=8, down_mw=4):
    day = Fleet().add("A", [(600, 50)], [(-40, 50)]).at("09:55")
    return day.activate("d1", "up", up_mw).activate("d2", "down", down_mw)


def test_each_term_enters_the_imbalance_with_its_sign():
    day = (
        both_ways()
        .exchange(unintended_mwh=1000, netting_mwh=200)
        .exchange(frequency_mwh=30, tso_mwh=4, netting_mwh=500)
    )
    value = day.ended().one("imbalance-prices", interval=INTERVAL)
    assert (value["system_imbalance_mwh"], value["missing"]) == ("1533.000", [])


@pytest.mark.parametrize(
    ("up_mw", "down_mw", "unintended", "expected"),
    [
        (8, 4, 0, ("600.000", "deficit", "-1.000")),
        (8, 4, "1.001", ("-40.000", "surplus", "0.001")),
        (8, 4, 1, ("600.000", "deficit", "0.000")),
        (4, 8, -1, ("-40.000", "surplus", "0.000")),
        (4, 4, 0, ("600.000", "deficit", "0.000")),
    ],
)
def test_with_energy_both_ways_the_imbalance_picks_the_direction(up_mw, down_mw, unintended, expected):
    assert estimate(both_ways(up_mw, down_mw).exchange(unintended_mwh=unintended).ended()) == expected


def test_energy_in_one_direction_sets_the_price_whatever_the_imbalance():
    day = Fleet().add("A", [(600, 50)]).at("09:55").activate("d1", "up", 8).exchange(unintended_mwh=50)
    assert estimate(day.ended()) == ("600.000", "up_only", "48.000")


@pytest.mark.parametrize(
    ("up", "down", "price"),
    [
        ([("600.01", 5)], [(-200, 5), (-50, 5)], "325.005"),
        ([(-600, 5)], [], "-600.000"),
        ([], [(-50, 5)], "50.000"),
        ([(600, 5)], [(0, 5)], "300.000"),
        ([], [], None),
    ],
)
def test_with_no_energy_the_best_offers_set_the_price(up, down, price):
    assert estimate(Fleet().add("A", up, down).ended())[:2] == (price, "no_activation" if price else "no_offers")


def test_price_runs_until_the_end_and_late_data_revises_it():
    day = both_ways().tick("10:14:59")
    assert day.run().one("imbalance-prices", interval=INTERVAL)["status"] == "running"
    ended = day.tick("10:15").run().one("imbalance-prices", interval=INTERVAL)
    revised = day.at("2026-05-06T08:00:00Z").exchange(tso_mwh=3).run().one("imbalance-prices", interval=INTERVAL)
    assert (ended["status"], ended["price"], len(ended["missing"])) == ("estimated", "600.000", 4)
    assert (revised["status"], revised["price"], revised["revision"]) == ("estimated", "-40.000", ended["revision"] + 1)
    assert revised["missing"] == ["unintended_mwh", "netting_mwh", "frequency_mwh"]


def test_registration_after_the_end_changes_nothing():
    day = Fleet().add("A", [(600, 50)]).tick("10:20").unit("A", max_mw=100).exchange(tso_mwh=1)
    assert estimate(day.run()) == ("600.000", "no_activation", "1.000")


def test_no_price_shows_the_best_offers_while_the_gate_is_open():
    day = Fleet().add("A", [(600, 50)]).exchange(tso_mwh=1).tick("09:09")
    assert day.run().all("imbalance-prices", interval=INTERVAL) == []
    assert estimate(day.tick("09:10").run()) == ("600.000", "no_activation", "1.000")
