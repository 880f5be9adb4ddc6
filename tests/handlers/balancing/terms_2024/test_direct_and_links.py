import json
from itertools import groupby

import pytest

from infra.scenario import read_scenario
from schemas.bids import Activations
from schemas.codec import encode
from streams.replay import Replay
from tests.handlers.balancing.fleet import alarms, verdict
from tests.handlers.balancing.terms_2024.market import AFTER_NEXT, NEXT, Market, down, paid, took, up, when
from tests.support.scenario import INTERVAL, Outputs


@pytest.mark.parametrize(
    ("time", "answer", "mwh"),
    [
        ("09:51:59.999", "too_early", []),
        ("09:52", "accepted", ["6.000", "6.000"]),
        ("09:55", "accepted", ["5.000", "6.000"]),
        ("10:05", "accepted", ["1.000", "6.000"]),
        ("10:05:00.001", "gate_closed", []),
    ],
)
def test_a_direct_block_starts_seven_and_a_half_minutes_on_and_ends_with_the_next_interval(time, answer, mwh):
    outputs = Market().bid("A", "mfrr", up("a", 100, 24, direct=True)).at(time).activate("d", "up", 24).ended()
    assert (verdict(outputs, "d"), [t["mwh"] for t in outputs.all("transactions")]) == (answer, mwh)


def test_a_direct_activation_at_the_moment_of_clearing_follows_the_demand():
    day = Market().bid("A", "mfrr", up("a", 100, 10, direct=True), up("b", 900, 10, direct=True)).demand("s", 10)
    outputs = day.at("09:52").activate("d", "up", 10).ended()
    assert (took(outputs, "s"), took(outputs, "d")) == ({"a": 10}, {"b": 10})


def test_only_direct_bids_are_taken_and_one_taken_in_part_has_no_minimum_left():
    day = Market().bid("A", "mfrr", up("a", 100, 30, min_mw=20, direct=True)).bid("B", "mfrr", up("b", 200, 30))
    outputs = day.demand("s", 20).at("09:55").activate("d", "up", 3).activate("more", "up", 20).ended()
    assert (took(outputs, "d"), took(outputs, "more")) == ({"a": 3}, {"a": 7})
    assert alarms(outputs) == [("activation_shortfall", "more")]


def test_a_later_direct_activation_reprices_both_intervals_of_an_earlier_one_and_not_the_scheduled():
    bids = [down(code, price, 10, direct=True) for code, price in (("s", 90), ("a", 50), ("b", -10))]
    day = Market().bid("A", "mfrr", *bids).demand("s", 10, "down").at("09:55").activate("first", "down", 10)
    outputs = day.at("10:04").activate("second", "down", 10).ended()
    assert [t["price"] for t in outputs.all("transactions", dispatch_id="first")] == ["-10.00", "-10.00"]
    assert paid(outputs, dispatch_id="s") == ("2.500", "90.00")
    assert outputs.one("dispatch-orders", interval=NEXT)["setpoints"] == [{"start": NEXT, "mw": "-20.000"}]


def test_what_runs_on_and_the_intervals_own_direct_activation_each_keep_their_price():
    day = Market().bid("A", "mfrr", up("a", 400, 30, direct=True))
    day.bid("B", "mfrr", up("b", 800, 10, direct=True), start=NEXT).at("10:00").activate("first", "up", 30)
    outputs = day.at("10:07:30").activate("second", "up", 10, interval=NEXT).ended()
    assert paid(outputs, interval=NEXT, unit="A") == ("7.500", "400.00")
    assert paid(outputs, interval=NEXT, unit="B") == ("2.500", "800.00")
    assert paid(outputs, interval=AFTER_NEXT) == ("2.500", "800.00")
    assert outputs.one("imbalance-prices", interval=NEXT)["price"] == "500.000"


@pytest.mark.parametrize(
    ("first", "second", "taken"),
    [
        ({}, up("a", 1, 10), {}),
        ({}, up("other", 1, 10), {"other": 10}),
        ({"link": "x"}, up("other", 1, 10, link="x"), {}),
        ({"link": "x"}, up("a", 1, 10), {"a": 10}),
    ],
)
def test_a_technical_link_keeps_the_same_power_from_being_sold_twice(first, second, taken):
    day = Market().bid("A", "mfrr", up("a", 1, 10, direct=True, **first)).bid("A", "mfrr", second, start=NEXT)
    assert took(day.demand("s", 10, interval=NEXT).at("10:05").activate("d", "up", 1).ended(), "s") == taken


def test_a_link_binds_one_unit_for_one_interval_and_a_whole_group():
    group = up("a", 1, 10, direct=True, exclusive="g"), up("b", 2, 10, direct=True, exclusive="g")
    day = Market().bid("A", "mfrr", *group, intervals=3).bid("B", "mfrr", up("a", 3, 10), start=NEXT)
    day.demand("next", 10, interval=NEXT).demand("after", 10, interval=AFTER_NEXT)
    outputs = day.at("10:00").activate("d", "up", 10).ended()
    assert [outputs.one("transactions", dispatch_id=id)["unit"] for id in ("next", "after")] == ["B", "A"]


# Whether the bid is available as scheduled and directly, after the earlier one was idle, scheduled or direct.
AVAILABLE = {
    "A55": "yy nn nn",
    "A56": "nn yy yy",
    "A57": "yy yy yn",
    "A58": "yy yn yy",
    "A59": "yy nn yy",
    "A60": "yy yy nn",
    "A67": "nn yy yy",
    "A68": "yy nn nn",
    "A69": "nn yy nn",
    "A70": "nn nn yy",
    "A71": "nn nn ny",
    "A72": "nn ny nn",
}


@pytest.mark.parametrize("condition", AVAILABLE)
@pytest.mark.parametrize(("back", "interval", "time"), [(1, NEXT, "10:10"), (2, AFTER_NEXT, "10:25")])
def test_every_condition(condition, back, interval, time):
    day = Market()
    for unit, price in (("A", 3), ("B", 1), ("C", 2)):
        day.bid(unit, "mfrr", up("earlier", price, 10, direct=True))
        day.bid(
            unit, "mfrr", up("x", 1, 10, direct=True, conditions=[when("earlier", condition, back)]), start=interval
        )
    day.demand("first", 10).at("09:55").activate("then", "up", 10)
    seen = []
    for ask in (
        lambda d: d.demand("q", 99, interval=interval),
        lambda d: d.at(time).activate("q", "up", 99, "mfrr", interval),
    ):
        copy = Market()
        copy.lines, copy.now = list(day.lines), day.now
        seen.append({t["unit"] for t in ask(copy).ended().all("transactions", dispatch_id="q")})
    assert " ".join("".join("y" if unit in units else "n" for units in seen) for unit in "ABC") == AVAILABLE[condition]


def test_a_condition_looks_at_its_own_product():
    day = Market().bid("A", "rr", up("x", 1, 10)).demand("slow", 10, product="rr")
    for product in ("rr", "mfrr"):
        day.bid("A", product, up("y", 1, 10, conditions=[when("x", "A67")]), start=NEXT)
        day.demand(product, 10, product=product, interval=NEXT)
    outputs = day.ended()
    assert (took(outputs, "rr"), took(outputs, "mfrr")) == ({"y": 10}, {})


def test_a_published_merit_order_follows_what_the_interval_before_activates():
    day = Market().bid("A", "mfrr", up("a", 1, 10, direct=True), intervals=2).bid("B", "mfrr", up("b", 2, 10))
    day.bid("B", "mfrr", up("on", 3, 10, conditions=[when("b", "A69")]), start=NEXT).demand("s", 15)
    day.order("bid_filter", "f", unit="A", direction="up", keep_mw=5).at("09:55")
    day.order("bid_filter", "lift", unit="A", direction="up", lifted=True).activate("d", "up", 1)
    orders = day.run().revisions("merit-orders", f"{NEXT}/mfrr/up")
    assert [[step["bid"] for step in order["steps"]] for order in orders] == [["a"], ["on"]]


def test_a_unit_that_is_out_in_the_next_interval_raises_an_alarm():
    day = Market().bid("A", "mfrr", up("a", 1, 10, direct=True)).out("A", NEXT).at("10:00").activate("d", "up", 10)
    assert alarms(day.ended()) == [("room_lost", "A/up")]


class Lagging(Replay):
    """What one interval tells the next reaches the journal only at the end, as after a worker's outage."""

    def __init__(self):
        super().__init__()
        self.held, self.relay = [], self._sequence.relay
        self._sequence.relay = lambda sent: (self.held.append if type(sent.body) is Activations else self.relay)(sent)

    def outputs(self, scenario):
        for _, records in groupby(read_scenario(scenario.lines, "scenario"), lambda record: record.mark_ms):
            self.feed(list(records))
        while self.held:
            self.relay(self.held.pop())  # the latest first
            self.settle()
        return Outputs((o.topic, o.key, json.loads(encode(o))) for o in self.take())


def test_a_worker_that_lags_changes_no_transaction_or_price():
    day = Market().bid("A", "mfrr", up("a", 100, 10, direct=True), intervals=3)
    day.bid("B", "mfrr", up("b", 500, 40, direct=True), intervals=3)
    day.bid("A", "mfrr", up("a", 100, 10), up("c", 1, 5, conditions=[when("a", "A60", 2)]), start=AFTER_NEXT)
    day.demand("s1", 10, interval=NEXT).demand("s2", 10, interval=AFTER_NEXT).at("10:04").activate("d0", "up", 10)
    day.at("10:10").activate("d1", "up", 10, interval=NEXT).tick("11:00")
    prompt, late = day.run(), Lagging().outputs(day)
    assert [took(prompt, id) for id in ("s1", "d1", "s2")] == [{"b": 10}, {"b": 10}, {"a": 10}]
    for topic in ("transactions", "marginal-prices", "imbalance-prices", "dispatch-orders", "demands"):
        values = [{key: v | {"revision": 0} for key, v in each.latest[topic].items()} for each in (prompt, late)]
        assert values[0] == values[1]
    assert paid(late, interval=INTERVAL) == ("0.583", "100.00")
