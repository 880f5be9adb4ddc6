"""The live clock, with records as other people's clients write them."""

import base64
import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from schemas.calendar import INTERVAL, MINUTE, ceiling, floor, stamp
from tests.support.platform import CORE_ROLES, Platform, eventually
from tests.support.scenario import Scenario


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("live"), "live", roles=()) as platform:
        # As if it had been stopped twenty minutes ago: no test can wait for a quarter-hour.
        stopped = stamp(floor(datetime.now(UTC) - timedelta(minutes=20), MINUTE))
        platform.sql(
            "UPDATE sequencer SET state = $1", json.dumps({"clock": stopped, "planned_until": stopped}).encode()
        )
        platform.start_roles(*CORE_ROLES)
        yield platform


def write(platform, topic, *values, **configuration):
    producer = platform.producer(**configuration)
    for value in values:
        producer.produce(topic, json.dumps(value) if isinstance(value, dict) else value)
    assert producer.flush(30) == 0


def participant(code):
    return {"type": "participant", "id": code, "code": code, "name": "A" * 300, "roles": ["brp"]}


def test_an_interval_that_has_ended_is_estimated_with_no_input(platform):
    ended = stamp(floor(datetime.now(UTC)) - INTERVAL)
    [estimate] = eventually(lambda: platform.outputs().all("imbalance-prices", interval=ended, status="estimated"))
    assert (estimate["rule"], estimate["price"]) == ("no_offers", None)
    assert eventually(lambda: platform.roles["worker"].metrics()["cumpana_estimate_lateness_seconds_count"]) >= 1


def test_a_gate_closes_by_itself_and_an_activation_is_then_priced(platform):
    gate = ceiling(datetime.now(UTC) + timedelta(seconds=15), MINUTE)
    interval = ceiling(gate)
    scenario = Scenario().participant("X").unit("A").unit("B")
    scenario.send("rules", from_="2000-01-01", balancing_gate_minutes=(interval - gate) // MINUTE)
    platform.play(scenario.lines)
    scenario = Scenario().notify("A", 100, start=stamp(interval)).offer("A", "up", (400, 20), start=stamp(interval))
    # Both offers are in time, but hidden until after the gate by someone else's open transaction.
    other = platform.producer(**{"transactional.id": "slow", "transaction.timeout.ms": 120_000})
    other.init_transactions(30)
    time.sleep(max(0, (gate - datetime.now(UTC)).total_seconds() - 6))
    other.begin_transaction()
    other.produce("offers", b"never committed")
    other.flush(30)
    platform.send(scenario.offer("B", "up", (300, 201), id="too much", start=stamp(interval)).lines)
    time.sleep(max(0, (gate - datetime.now(UTC)).total_seconds() + 2))
    other.abort_transaction(30)

    [ack] = eventually(lambda: platform.outputs("acks").all("acks", id="too much", status="rejected"), 120)
    assert (ack["reason"], ack["revision"]) == ("exceeds_capacity", 2)
    platform.play(Scenario().activate("d1", "up", 10, interval=stamp(interval)).lines)
    assert platform.outputs().one("imbalance-prices", interval=stamp(interval))["price"] == "400.000"


def test_the_broker_sets_the_time_mark(platform):
    before = datetime.now(UTC) - timedelta(seconds=1)
    platform.play(Scenario("2020-01-01T00:00:00Z").participant("BACKDATED", id="old").lines)
    assert datetime.fromisoformat(platform.outputs("acks").one("acks", id="old")["time_mark"]) > before


def test_bad_records_are_kept_with_their_cause_and_stall_nothing(platform):
    reading = {"type": "meter_reading", "point": "m", "start": "2026-05-04T10:00:00Z", "mwh": [1]}
    bad = [
        ("register", b"\xff\x00 not json", "not_json"),
        ("register", b"", "not_json"),
        ("register", json.dumps(participant("BIG") | {"padding": "x" * 2_000_000}).encode(), "oversized"),
        ("register", json.dumps(reading).encode(), "wrong_topic"),
        ("clock", b"[]", "invalid"),
        ("meter-readings", json.dumps(reading | {"mwh": ["NaN"]}).encode(), "invalid"),
        ("meter-readings", json.dumps(reading | {"start": "2026-05-04T10:07:00Z"}).encode(), "invalid"),
    ]
    for topic, value, _ in bad:
        write(platform, topic, value)
    write(platform, "journal", b"not a delivery")
    write(platform, "register", participant("AFTER"))
    platform.catch_up()

    outputs = platform.outputs("dead-letters", "acks")
    kept = [(v["topic"], base64.b64decode(v["bytes"]), v["reason"]) for v in outputs.all("dead-letters")]
    assert sorted(kept) == sorted(bad)
    assert outputs.one("acks", id="AFTER")["status"] == "accepted"
    assert platform.roles["worker"].metrics()["cumpana_dead_letters_total"] == len(bad)


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_records_are_read(platform, codec):
    write(platform, "register", participant(codec), **{"compression.type": codec})
    platform.catch_up()
    assert platform.outputs("acks").one("acks", id=codec)["status"] == "accepted"


def test_only_committed_transactions_count(platform):
    interval = "2026-05-04T12:00:00Z"
    platform.play(Scenario().participant("Y").send("metering_point", code="mY", brp="Y").lines)
    producer = platform.producer(**{"transactional.id": "a participant"})
    producer.init_transactions(30)
    for name, mwh, finish in (("KEPT", 5, producer.commit_transaction), ("UNDONE", 9, producer.abort_transaction)):
        producer.begin_transaction()
        producer.produce("register", json.dumps(participant(name)))
        reading = {"type": "meter_reading", "point": "mY", "start": interval, "mwh": [mwh]}
        producer.produce("meter-readings", json.dumps(reading))
        producer.flush(30)
        finish(30)
    platform.catch_up()

    outputs = platform.outputs("acks", "meter-totals")
    assert [bool(outputs.all("acks", id=name)) for name in ("KEPT", "UNDONE")] == [True, False]
    assert outputs.one("meter-totals", interval=interval)["brp_mwh"] == "5.000"


def test_a_reading_waits_for_its_point_to_be_registered(platform):
    interval = "2026-05-04T13:00:00Z"
    platform.play(Scenario().participant("Z").send("meter_reading", point="mZ", start=interval, mwh=[-3]).lines)
    assert platform.outputs("alarms").one("alarms", interval=interval)["status"] == "active"
    platform.play(Scenario().send("metering_point", code="mZ", brp="Z").lines)
    assert platform.outputs("meter-totals").one("meter-totals", interval=interval)["brp_mwh"] == "-3.000"
    assert platform.outputs("alarms").one("alarms", interval=interval)["status"] == "cleared"
