"""A broker that is started with its clock hours ahead."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.platform import CORE_ROLES, Platform, eventually
from tests.support.roles import readiness
from tests.support.scenario import Scenario
from tests.support.tools import libfaketime


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("jump"), "live", CORE_ROLES) as platform:
        platform.play(Scenario().participant("X").send("metering_point", code="m", brp="X").lines)
        yield platform


def restart_kafka(platform, ahead=None):
    kafka = platform.servers.kafka
    kafka.kill()
    faked = {"LD_PRELOAD": libfaketime(), "DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    kafka.environment = faked | {"FAKETIME": ahead} if ahead else {}
    kafka.start()


def register(platform, code):
    """When it was sent, at the earliest and at the latest."""
    before = datetime.now(UTC)
    platform.send(Scenario().participant(code, id=code).lines)
    return before, datetime.now(UTC)


def time_mark(platform, code):
    [ack] = eventually(lambda: platform.outputs("acks").all("acks", id=code), 120)
    return datetime.fromisoformat(ack["time_mark"])


def alarm(platform, status):
    return eventually(lambda: platform.outputs("alarms").all("alarms", kind="clock_jump", status=status), 120)[-1]


def test_the_market_stops_and_what_was_sent_meanwhile_keeps_its_true_time(platform):
    sequencer, interval = platform.roles["sequencer"], "2026-05-04T12:00:00Z"
    restart_kafka(platform, "+3h")
    eventually(lambda: "ahead of the sequencer's" in readiness(sequencer), 120)
    assert sequencer.metrics()["cumpana_held"] == 1
    earliest, latest = register(platform, "DURING")
    platform.send(Scenario().send("meter_reading", point="m", start=interval, mwh=[1]).lines)
    assert alarm(platform, "active")["severity"] == "critical"
    eventually(lambda: platform.outputs("meter-totals").lines)
    assert platform.outputs("acks").all("acks", id="DURING") == []

    restart_kafka(platform)
    second = timedelta(seconds=1)
    assert earliest - second < time_mark(platform, "DURING") < latest + second
    assert alarm(platform, "cleared")
    platform.play(Scenario().send("meter_reading", point="m", start=interval, mwh=[2]).lines)
    assert platform.outputs("meter-totals").one("meter-totals", interval=interval)["brp_mwh"] == "2.000"
    assert platform.sql("SELECT FROM journal WHERE mark > now()") == []


def test_a_record_from_a_jump_that_no_sequencer_saw_holds_nothing_back(platform):
    platform.roles["sequencer"].stop()
    restart_kafka(platform, "+5h")
    earliest, _ = register(platform, "UNSEEN")
    platform.send(Scenario().tick("08:00").lines)
    restart_kafka(platform)
    _, latest = register(platform, "AFTER")
    platform.start_roles("sequencer", wait=False)
    assert earliest < time_mark(platform, "UNSEEN") <= time_mark(platform, "AFTER") <= latest
    eventually(lambda: "register/0" in alarm(platform, "cleared")["detail"])
    assert platform.sql("SELECT FROM journal WHERE mark > now()") == []
