"""An unreadable record is a dead letter, a readable one that breaks a rule is rejected, and neither stalls anything."""

import json
from base64 import b64decode

import pytest

from tests.handlers.balancing.fleet import Fleet, estimate
from tests.support.scenario import INTERVAL

OFFER = {"type": "offer", "id": "bad", "participant": "X", "unit": "A", "direction": "up", "start": INTERVAL}
OFFER["pairs"] = [{"price": 1, "mw": 1}]
ACTIVATION = {"type": "activation", "id": "bad", "interval": INTERVAL, "product": "rr", "direction": "up", "mw": 1}
SIGNAL = {"type": "regulator_signal", "from": INTERVAL, "setpoints": {"A": 1}}
NOTIFICATION = {"type": "notification", "unit": "A", "start": INTERVAL, "mw": [1]}
AVAILABILITY = {"type": "availability", "unit": "A", "start": INTERVAL, "min_mw": [0], "max_mw": [100]}
RESERVE = {"type": "reserve", "id": "bad", "start": INTERVAL}
EXCHANGE = {"type": "exchange", "interval": INTERVAL, "tso_mwh": 1}


def after(topic, value, time="09:00"):
    """The outputs of a good day that holds this record. The good day's price must come all the same."""
    text = value if isinstance(value, str) else json.dumps(value)
    day = Fleet().add("A", [(400, 20)])
    day.lines.append(f'{{"at": "2026-05-04T{time}:00Z", "topic": "{topic}", "value": {text}}}'.encode())
    outputs = day.at("09:55").activate("d1", "up", 4).tick("10:15").run()
    assert estimate(outputs) == ("400.000", "up_only", "-1.000")
    return outputs


def dead_letter(topic, value):
    outputs = after(topic, value)
    assert outputs.all("acks", status="rejected") == []
    letter = outputs.one("dead-letters")
    assert letter["topic"] == topic
    return letter


@pytest.mark.parametrize(
    "number",
    ["NaN", "Infinity", "-Infinity", '"NaN"', '"sNaN"', '"-inf"', "1e400", '"1e999999999"', '"1e-999999999"',
     '"1e9999999999999999999999"', "1" + "0" * 400, '""', '"1,5"', "true", "[]"],
    ids=lambda number: number[:30],
)  # fmt: skip
@pytest.mark.parametrize(
    ("topic", "message"),
    [
        ("offers", OFFER | {"pairs": [{"price": "?", "mw": 1}]}),
        ("dispatch", ACTIVATION | {"mw": "?"}),
        ("regulator-signals", SIGNAL | {"setpoints": {"A": "?"}}),
        ("notifications", NOTIFICATION | {"mw": [1, "?"]}),
        ("exchanges", EXCHANGE | {"tso_mwh": "?"}),
    ],
    ids=["price", "mw", "setpoint", "series", "exchange"],
)
def test_number_that_cannot_be_meant_is_a_dead_letter(topic, message, number):
    assert dead_letter(topic, json.dumps(message).replace('"?"', number))["reason"] in ("invalid", "not_json")


@pytest.mark.parametrize(
    ("topic", "value", "reason", "cause"),
    [
        ("offers", OFFER | {"start": "2026-05-04T10:00:00"}, "invalid", "has no offset"),
        ("offers", OFFER | {"start": "0001-01-01T00:00:00+14:00"}, "invalid", "outside the years"),
        ("offers", OFFER | {"start": "9999-12-31T23:45:00-12:00"}, "invalid", "outside the years"),
        ("offers", OFFER | {"start": "2026-05-04"}, "invalid", "start"),
        ("offers", OFFER | {"direction": "sideways"}, "invalid", "direction"),
        ("offers", OFFER | {"unit": "A B"}, "invalid", "unit"),
        ("offers", OFFER | {"unit": "A\n"}, "invalid", "unit"),
        ("regulator-signals", SIGNAL | {"setpoints": {"A": 1, "A\x00": 1}}, "invalid", "setpoints"),
        ("offers", OFFER | {"intervals": 10**30}, "invalid", "intervals"),
        ("offers", {name: value for name, value in OFFER.items() if name != "id"}, "invalid", "`id`"),
        ("offers", OFFER | {"note": "x" * 600_000}, "oversized", "the limit is"),
        ("offers", OFFER | {"type": "bribe"}, "unknown_type", "offers takes offer"),
        ("dispatch", OFFER, "wrong_topic", "belongs on offers"),
        ("exchanges", NOTIFICATION, "wrong_topic", "belongs on notifications"),
        ("exchanges", {"interval": INTERVAL, "tso_mwh": 1}, "invalid", "`type`"),
        ("offers", [OFFER], "invalid", "object"),
        ("offers", "null", "invalid", "object"),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "",
)
def test_unreadable_record_is_kept_with_its_cause(topic, value, reason, cause):
    letter = dead_letter(topic, value)
    assert letter["reason"] == reason and cause in letter["detail"]
    assert json.loads(b64decode(letter["bytes"])) == (None if value == "null" else value)


@pytest.mark.parametrize(
    ("topic", "value", "cause"),
    [
        ("offers", OFFER | {"start": "2026-05-04T10:07:00Z"}, "not the start of a 15-minute interval"),
        ("offers", OFFER | {"start": "2026-05-04T10:00:00+00:20"}, "not the start of a 15-minute interval"),
        ("offers", OFFER | {"intervals": 0}, "not 0"),
        ("offers", OFFER | {"intervals": 10**11}, "1 to 3000 intervals"),
        ("offers", OFFER | {"pairs": OFFER["pairs"] * 5000, "intervals": 3000}, "5000 pairs"),
        ("notifications", NOTIFICATION | {"mw": []}, "not 0"),
        ("notifications", NOTIFICATION | {"mw": [1] * 100_000}, "1 to 3000 intervals"),
        ("notifications", NOTIFICATION | {"unit": "Z"}, "not in the register"),
        ("availability", AVAILABILITY | {"min_mw": [0, 0]}, "differ in length"),
        ("availability", AVAILABILITY | {"min_mw": [101]}, "above max_mw"),
        ("dispatch", RESERVE | {"afrr_band_mw": -1}, "negative"),
        ("dispatch", RESERVE | {"intervals": -5}, "not -5"),
        ("dispatch", ACTIVATION | {"interval": "2026-05-04T10:00:01Z"}, "not the start"),
        ("dispatch", ACTIVATION | {"mw": 0}, "not positive"),
        ("dispatch", ACTIVATION | {"mw": "1e-18"}, "more than 3 decimals"),
        ("regulator-signals", SIGNAL | {"seconds": 0}, "seconds 0"),
        ("regulator-signals", SIGNAL | {"seconds": 10**11}, "seconds"),
        ("exchanges", EXCHANGE | {"interval": "2026-05-04T10:05:00Z"}, "not the start"),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "",
)
def test_readable_message_that_breaks_a_rule_gets_one_rejecting_ack(topic, value, cause):
    outputs = after(topic, value)
    assert cause in outputs.one("acks", status="rejected")["detail"]
    assert outputs.all("dead-letters") == []


def test_unknown_fields_are_ignored_and_any_offset_is_read():
    outputs = after("offers", OFFER | {"direction": "down", "start": "2026-05-04T13:00:00+03:00", "note": {"a": 1}})
    assert outputs.one("acks", id="bad", interval=INTERVAL)["status"] == "accepted"


def test_largest_and_finest_numbers_that_are_read_halt_no_book():
    most, fine = "999999999999.999", "999999999999.999999999999999999"
    day = Fleet().add("A", [(499995, most)], notified=0, max_mw=most, ramp_mw_per_min=fine).at("09:55")
    day.activate("d1", "up", most).order(
        "redispatch", "d2", unit="A", direction="down", mw=most, compensation=most[:-1]
    )
    outputs = day.signal("10:00:00", 3600, A=fine).exchange(tso_mwh=fine, netting_mwh=fine, cost=fine).ended()
    assert outputs.all("acks", status="rejected") == []
    assert estimate(outputs)[0] == "499995.000"
