"""The journal says who sent each message through the gateway."""

import asyncio
import hashlib
import json

import pytest

from handlers.accounts.metering.intake import batch_readings
from handlers.accounts.metering.readings import Readings
from infra.kafka.records import sender_in
from infra.postgres.connection import connected
from schemas.access import SentBy
from schemas.calendar import parse_stamp, to_ms
from schemas.codec import encode
from schemas.record import Record
from streams.audit.chain import ChainCheck
from tests.streams.gateway.market import ENDED, NOW
from tests.streams.gateway.test_roles import holder
from tests.streams.gateway.test_submitting import offer
from tests.support.platform import eventually
from tests.support.scenario import replayed

START, END = "2026-05-04T20:00:00Z", "2026-05-04T20:30:00Z"
LABEL = 'Ștefan\'s "night" desk'


def reading(mwh):
    return {"type": "meter_reading", "point": "SIGNED", "start": ENDED, "mwh": [mwh]}


async def test_messages_files_and_readings_name_their_sender_to_auditors_alone(platform, session, users):
    trader, meters = (
        await holder(platform, session, "ALFA", LABEL),
        await holder(platform, session, None, "night meters"),
    )
    message = offer("signed", START) | {"intervals": 2}
    first = await trader.post("offers", message)
    assert (await users.operator.post("offers", message)).json == first.json
    await trader.request("POST", "/api/files", data=f"unit,start,mw\nA1,{START},100\n")
    await meters.post("meter-readings", reading(1))
    await meters.request("POST", "/api/files", data=f"point,start,mwh\nFILED,{ENDED},2\n")
    filed = "SELECT FROM journal WHERE position('FILED' IN entry) > 0"
    await asyncio.to_thread(eventually, lambda: platform.sql(filed))

    def senders(*options):
        return [json.loads(line) for line in platform.cumpana("journal", "--senders", *options).stdout.splitlines()]

    offered, notified = senders("--from", START, "--to", END)
    assert (offered["type"], offered["id"], len(offered["books"])) == ("offer", "signed", 2)
    assert (notified["type"], notified["sent_by"]) == ("notification", offered["sent_by"])
    fingerprint = hashlib.sha256(trader.token.encode()).hexdigest()[:12]
    token = offered["sent_by"].pop("token")
    assert offered["sent_by"] == {
        "fingerprint": fingerprint,
        "role": "participant",
        "participant": "ALFA",
        "label": LABEL,
    }
    readings = senders("--token", token + 1)
    assert {(each["type"], each["sent_by"]["label"]) for each in readings} == {("meter_reading", "night meters")}
    assert sorted(point for each in readings for point in each["points"]) == ["FILED", "SIGNED"]

    told = "SELECT topic FROM outputs WHERE position('night' IN value) > 0 OR position('sent_by' IN value) > 0"
    assert await asyncio.to_thread(platform.sql, told) == []
    exported = platform.cumpana("journal", "--from", START, "--to", END).stdout
    assert "night" not in exported
    assert replayed(exported.encode().splitlines()).one("acks", id="signed", interval=START)["status"] == "accepted"
    platform.cumpana("verify", "--from", START, "--to", END)

    async with connected(platform.settings.postgres) as connection:
        await connection.execute(
            """BEGIN; UPDATE journal SET entry = replace(convert_from(entry, 'UTF8'), 'night meters', 'day')::bytea
               WHERE position('FILED' IN entry) > 0"""
        )
        breaks = [found async for found in ChainCheck(4).breaks(connection, 2**62)]
        assert any("does not match its digest" in found for found in breaks)


def test_of_two_senders_readings_in_one_millisecond_the_last_still_counts():
    ana, bob = SentBy(1, "a", "operator"), SentBy(2, "b", "operator")
    sent = [(ana, 1), (ana, 2), (bob, 3), (ana, 4)]
    records = [
        Record("meter-readings", 0, offset, to_ms(parse_stamp(NOW)), encode(reading(mwh)), sent_by=sent_by)
        for offset, (sent_by, mwh) in enumerate(sent)
    ]
    follow_ups, readings = batch_readings(records), Readings()
    assert [(each.sent_by, each.body.mwh) for each in follow_ups] == [(ana, [1, 2]), (bob, [3]), (ana, [4])]
    for each in follow_ups:
        readings.add(each.body)
    assert readings.best() == [("SIGNED", 4)]


@pytest.mark.parametrize(
    "value", [None, b"", b"\xff", b'{"token": 1}', b'{"token":1,"fingerprint":"\xff","role":"operator"}']
)
def test_a_header_that_the_gateway_did_not_write_names_nobody(value):
    assert sender_in([("cumpana-sent-by", value)]) is None
