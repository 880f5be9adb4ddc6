"""Explanations and what-if under the terms of 2024."""

from collections import Counter
from datetime import datetime
from decimal import Decimal

import pytest
from msgspec import UNSET

from handlers.balancing.explain.disclosure import explanation_for, offers_for
from schemas.codec import encode
from schemas.explanation import Viewer
from tests.handlers.balancing.journal import Journal
from tests.handlers.balancing.terms_2024.market import BEFORE, Market, up, when


def at(time):
    return datetime.fromisoformat(f"2026-05-04T{time}Z")


def fates(lines):
    return [(line.bid, int(line.mw), line.reason or line.fate) for line in lines]


@pytest.fixture(scope="module")
def journal():
    day = Market().provider("D").provider("E").bid("A", "mfrr", up("running", 1, 5, direct=True), start=BEFORE)
    day.bid("A", "mfrr", up("running", 1, 5), up("cold", 2, 5, conditions=[when("running", "A55")]))
    day.bid("B", "mfrr", up("small", 10, 5, exclusive="secret"), up("large", 20, 50, exclusive="secret"))
    day.bid("C", "mfrr", up("block", 30, 40, min_mw=40), up("after", 40, 10, direct=True))
    day.bid("D", "mfrr", up("gone", 3, 5)).bid("E", "mfrr", up("behind", 4, 5)).bid("E", "rr", up("idle", 4, 5))
    day.bid("D", "afrr", up("near", 1, 5), up("edge", 2, 5), up("far", 3, 5))
    day.order("bid_filter", "filter", unit="E", direction="up", product="mfrr").demand("old", 1).demand("new", 20)
    day.at("09:40").bid("D", "mfrr").activate("before", "up", 5, interval=BEFORE).at("10:00").activate("now", "up", 4)
    return Journal(day.cycle("10:00:00", 7).cycle("10:00:04", 3).tick("10:30"))


def test_a_demand_gets_its_lines_when_it_clears(journal):
    decisions = {decision.id: decision for decision in journal.explain().decisions}
    assert (decisions["old"].detail, decisions["old"].lines) == ("replaced by a later demand", [])
    assert (decisions["new"].taken_mw, decisions["now"].product) == (5, "mfrr_direct")
    assert fates(decisions["new"].lines) == [
        ("running", 5, "technical_link"),
        ("cold", 5, "condition"),
        ("behind", 5, "filtered"),
        ("small", 5, "taken"),
        ("large", 50, "exclusive_group"),
        ("block", 40, "minimum_too_large"),
        ("after", 10, "behind_a_minimum"),
    ]
    assert decisions["new"].lines[1].because == "bid running of the interval before was activated (A55)"


def test_every_mw_of_every_bid_has_a_fate_with_a_meaning(journal):
    explanation, offered = journal.explain(), Counter()
    for line in explanation.bids:
        offered[line.product] += line.mw
    assert offered == {"afrr": 15, "mfrr": 125, "rr": 5}
    assert fates(explanation.bids)[:4] == [
        ("near", 5, "taken"),
        ("edge", 2, "taken"),
        ("edge", 3, "need_met"),
        ("far", 5, "worse_price"),
    ]
    assert {("gone", 5, "withdrawn"), ("idle", 5, "no_demand"), ("after", 4, "taken")} < set(fates(explanation.bids))
    assert {line.reason for line in explanation.bids} - {None} <= explanation.reasons.keys()


def test_the_revisions_are_those_that_were_published(journal):
    published = journal.outputs.one("imbalance-prices", interval="2026-05-04T10:00:00Z")
    last = journal.explain().revisions[-1]
    assert (last.revision, str(last.price)) == (published["revision"], published["price"])


def test_the_public_sees_no_code_of_a_bid_or_group(journal):
    shown = encode([explanation_for(journal.explain(), Viewer()), offers_for(journal.offers(), Viewer(), ended=True)])
    assert b"technical_link" in shown
    assert [word for word in (b"secret", b"small", b"cold", b'"A"') if word in shown] == []


@pytest.fixture(scope="module")
def waiting():
    day = Market().bid("A", "mfrr", up("a", 100, 10, direct=True), up("b", 400, 20, min_mw=20, direct=True))
    return day.demand("entered", 4).demand("other", 1, interval=BEFORE)


def test_what_if_shows_a_demand_with_and_without_overshoot(waiting):
    trial = Journal(waiting).what_if(at("09:00"), "mfrr", "up", 16)
    assert (trial.order, trial.taken_mw, trial.cost, trial.estimate.price) == ("demand", 10, 250, 100)
    other = trial.other_outcome
    assert (other.overshoot, other.taken_mw, other.cost, other.marginal_price) == (True, 30, 3000, 400)
    assert Journal(waiting).what_if(at("09:00"), "mfrr", "up", 16, overshoot=True).other_outcome.taken_mw == 10
    assert Journal(waiting).what_if(at("09:00"), "mfrr", "up", 16, price_limit=Decimal(100)).other_outcome is UNSET


def test_what_if_is_a_direct_activation_once_the_demand_has_cleared(waiting):
    trial = Journal(waiting).what_if(at("10:00"), "mfrr", "up", 6)
    assert (trial.order, trial.taken_mwh, trial.cost, trial.next_interval_cost) == (
        "activation",
        Decimal("0.75"),
        75,
        150,
    )
    assert trial.repricing_cost == 0


@pytest.mark.parametrize(
    ("time", "how", "reason"),
    [
        ("09:50", {}, "gate_closed"),
        ("10:06", {}, "gate_closed"),
        ("09:00", {"order": "activation"}, "too_early"),
        ("10:00", {"price_limit": Decimal(1)}, "invalid"),
        ("09:00", {"price_limit": Decimal("NaN")}, "invalid"),
    ],
)
def test_what_if_says_when_the_order_would_be_rejected(waiting, time, how, reason):
    trial = Journal(waiting).what_if(at(time), "mfrr", "up", 6, **how)
    assert (trial.reason, trial.cost, trial.estimate) == (reason, 0, trial.estimate_before)
