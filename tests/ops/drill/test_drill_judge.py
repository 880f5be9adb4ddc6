"""The cluster drill's judge, on the outputs of a small market in which one thing is then made to go wrong."""

import json
from collections import Counter
from datetime import datetime
from decimal import Decimal

import pytest

from infra.scenario import read_scenario
from ops.drill.cluster.judge import Evidence, Publication, Reading, breaches
from ops.drill.cluster.observers import Observer
from schemas.codec import encode
from streams.replay import replay
from tests.support.scenario import INTERVAL, Scenario

START = datetime.fromisoformat(INTERVAL)
READING = Reading("m", START, False, Decimal(5))


@pytest.fixture
def evidence():
    scenario = Scenario().participant("X", id="x").unit("A", id="a").send("metering_point", id="m", code="m", brp="X")
    scenario.at("09:10").offer("A", "up", (400, 20), id="in time").offer("A", "up", (300, 20), id="too late")
    scenario.at("10:01").send("exchange", id="e1", interval=INTERVAL, tso_mwh=1).tick("10:02")
    scenario.send("exchange", id="e2", interval=INTERVAL, tso_mwh=2).at("10:16")
    scenario.send("meter_reading", point="m", start=INTERVAL, mwh=[5]).tick("10:17")
    stored = list(read_scenario(scenario.lines, "scenario"))
    published = [Publication(output.topic, output.key, encode(output)) for output in replay(stored)]
    feed = Observer("the feed", ["imbalance-prices"])
    feed.seen = [(topic, value) for topic, _, value in published if topic in feed.topics]
    return Evidence(
        confirmed=[record.data for record in stored],
        answered=[ack_of("in time", published).value],
        stored=stored,
        counted=Counter([READING]),
        published=published,
        observers=[feed],
        gates={START: datetime.fromisoformat("2026-05-04T09:10:00Z")},
    )


def ack_of(name, published):
    return next(each for each in published if each.topic == "acks" and json.loads(each.value)["id"] == name)


def changed_ack(evidence, name, **fields):
    ack = ack_of(name, evidence.published)
    return ack._replace(value=encode(json.loads(ack.value) | fields))


def alter_ack(evidence, name, **fields):
    place = evidence.published.index(ack_of(name, evidence.published))
    evidence.published[place] = changed_ack(evidence, name, **fields)
    evidence.answered = []


BREACHES = {
    "Kafka does not have it": ("lost", lambda e: e.confirmed.append(b"{}")),
    "1 sent, and 0 registered": ("lost", lambda e: e.published.remove(ack_of("e1", e.published))),
    "counted 0 times": ("lost", lambda e: e.counted.clear()),
    "never published": ("lost", lambda e: e.answered.append(changed_ack(e, "e1", registration=99).value)),
    "the feed missed": ("lost", lambda e: e.observers[0].seen.pop(0)),
    "what Kafka lacks": ("lost", lambda e: e.observers[0].seen.append(("imbalance-prices", b"{}"))),
    "1 sent, and 2 registered": (
        "repeated",
        lambda e: e.published.append(changed_ack(e, "e1", registration=99)._replace(key="99/")),
    ),
    "counted 2 times": ("repeated", lambda e: e.counted.update([READING])),
    "revision 1 came after 1": ("repeated", lambda e: e.published.append(ack_of("e1", e.published))),
    "at the feed, imbalance-prices": ("repeated", lambda e: e.observers[0].seen.reverse()),
    "marked 1 ms later": ("late", lambda e: alter_ack(e, "e1", time_mark="2026-05-04T10:01:00.001Z")),
    "refused by the gate": ("late", lambda e: alter_ack(e, "in time", status="rejected", reason="gate_closed")),
}


def test_a_sound_market_passes_with_an_offer_on_each_side_of_its_gate(evidence):
    reasons = [json.loads(ack_of(name, evidence.published).value)["reason"] for name in ("in time", "too late")]
    assert reasons == [None, "gate_closed"]
    assert breaches(evidence) == []


@pytest.mark.parametrize("words", BREACHES)
def test_each_kind_of_breach_is_noticed(evidence, words):
    kind, spoil = BREACHES[words]
    spoil(evidence)
    assert {(breach.kind, words in breach.what) for breach in breaches(evidence)} == {(kind, True)}


def test_a_message_that_its_sender_stored_again_counts_from_the_first_time(evidence):
    first = next(record for record in evidence.stored if record.topic == "offers")
    evidence.stored.append(type(first)(first.topic, 0, 99, first.mark_ms + 5000, first.data))
    assert breaches(evidence) == []
