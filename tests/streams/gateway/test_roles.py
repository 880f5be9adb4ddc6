"""Read-only and dispatcher tokens, expiry, and what `token create` says."""

import hashlib
import json
from datetime import UTC, datetime, timedelta

import pytest

from infra.formats.out.templates import template
from infra.postgres.connection import connected
from infra.postgres.tokens import create_token
from ops.cli.token import expiry
from schemas.codec import encode
from schemas.errors import UserError
from schemas.topics import INPUTS
from tests.streams.gateway.client import Client
from tests.streams.gateway.market import NOW, OPEN, RUNNING
from tests.streams.gateway.specimens import specimen
from tests.streams.gateway.test_isolation import READS, records_written, tries

CONTROL_ROOM = {"activation", "alarm_acknowledgement", "congestion_cancellation", "counter_activation", "exchange"}
CONTROL_ROOM |= {"redispatch", "regulator_signal", "reserve", "revocation", "afrr_demand", "bid_filter", "demand"}
EXCHANGES = "start,unintended_mwh,final\n2026-05-04T09:00:00Z,0,{}\n"
TOMORROW = datetime.now(UTC) + timedelta(days=1)


async def holder(platform, session, participant=None, label=None, **limits):
    async with connected(platform.settings.postgres) as connection:
        return Client(session, platform.settings.http, await create_token(connection, participant, label, **limits))


@pytest.mark.parametrize("role", ["read-only", "dispatcher"])
async def test_a_limited_token_reads_what_an_operator_reads(platform, session, users, role):
    limited = await holder(platform, session, limited_to=role)
    for route in READS:
        path, query = next(tries(route))
        own, operators = await limited.get(path, **query), await users.operator.get(path, **query)
        assert own.status == operators.status, path
    what_if = f"/api/what-if/{RUNNING}?product=mfrr&direction=up&mw=5"
    for path in ("/api/register", f"/api/offers?interval={OPEN}", f"/api/explain/{RUNNING}", what_if):
        assert await limited.read(path) == await users.operator.read(path), path
    assert await limited.items("transactions") == await users.operator.items("transactions") != []
    me, operator = await limited.read("/api/me"), await users.operator.read("/api/me")
    writes = ["dispatch", "regulator-signals", "exchanges"] if role == "dispatcher" else []
    assert (me["role"], me["reads"], me["writes"]) == (role, operator["reads"], writes)


@pytest.mark.parametrize(("role", "allowed"), [("read-only", set()), ("dispatcher", CONTROL_ROOM)])
async def test_a_limited_token_sends_nothing_beyond_its_role(platform, session, role, allowed):
    limited, before = await holder(platform, session, limited_to=role), records_written(platform)
    for name in INPUTS.keys() - allowed:
        reply = await limited.request("POST", f"/api/{INPUTS[name].topic}", data=encode(specimen(INPUTS[name])))
        assert (reply.status, f"this token's role is {role}" in reply.json["detail"]) == (403, True), name
    tables = [template(name, xlsx=False, romanian=False) for name in ("participants", "offers", "meter-readings")]
    for table in (*tables, EXCHANGES.format("yes")):
        assert (await limited.request("POST", "/api/files", data=table)).status == 403, table
    exchange = {"type": "exchange", "interval": RUNNING}
    assert (await limited.post("exchanges", exchange | {"final": True})).status == 403
    assert (await limited.post("exchanges", exchange, at=NOW)).status == 403
    assert records_written(platform) == before


async def test_a_dispatcher_sends_the_control_rooms_messages_and_tables(platform, session):
    token = platform.cumpana("token", "create", "--dispatcher", "--expires", "2d").stdout.strip()
    dispatcher = Client(session, platform.settings.http, token)
    reserve = {"type": "reserve", "id": "by-the-desk", "start": "2026-05-04T19:00:00Z", "mfrr_up_mw": 0}
    assert [ack["status"] for ack in (await dispatcher.post("dispatch", reserve)).json["items"]] == ["accepted"]
    reply = await dispatcher.request("POST", "/api/files", data=EXCHANGES.format("no"))
    assert (reply.status, reply.json["status"]) == (200, "accepted")
    listed = json.loads(platform.cumpana("token", "list").stdout.splitlines()[-1])
    assert (listed["role"], listed["expired"]) == ("dispatcher", False)
    assert listed["expires_at"] == (await dispatcher.read("/api/me"))["expires_at"] is not None


async def test_the_openapi_document_names_the_roles_of_each_route(users):
    paths = (await users.public.read("/openapi.json"))["paths"]
    assert paths["/api/alarms"]["get"]["x-roles"] == ["read-only", "dispatcher", "operator"]
    assert paths["/api/dispatch"]["post"]["x-roles"] == ["dispatcher", "operator"]
    assert paths["/api/offers"]["post"]["x-roles"] == ["participant", "operator"]
    assert paths["/api/files"]["post"]["x-roles"] == ["participant", "dispatcher", "operator"]
    assert paths["/api/register"]["post"]["x-roles"] == ["operator"]


async def test_a_token_expires_in_real_time_and_its_feeds_close(stage):
    lasting = await stage.client("ALFA")
    brief = Client(lasting.session, lasting.url, await create_token(stage.database, "ALFA", expires_at=TOMORROW))
    await stage.set_clock("2099-01-01T00:00:00Z")
    async with brief.feed() as feed:
        await stage.database.execute("UPDATE tokens SET expires_at = '2026-01-02T03:04:05Z' WHERE expires_at > now()")
        assert (await feed.response.read()).endswith(b": this token expired at 2026-01-02T03:04:05Z\n\n")
    reply = await brief.get("/api/me")
    assert (reply.status, reply.json["error"]) == (401, "token_expired")
    assert (await lasting.read("/api/me"))["expires_at"] is None


async def test_an_earlier_releases_gateway_finds_no_token_that_it_would_misread(platform):
    """It looks up the SHA-256 of whatever it is given, and reads only the participant and the revocation."""
    query = "SELECT id, participant, label, created_at, revoked_at FROM tokens WHERE digest = $1"
    async with connected(platform.settings.postgres) as connection:
        for limits in ({}, {"limited_to": "read-only"}, {"limited_to": "dispatcher"}, {"expires_at": TOMORROW}):
            digest = hashlib.sha256((await create_token(connection, None, **limits)).encode()).digest()
            assert bool(await connection.fetchrow(query, digest)) == (not limits)


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("90d", "2026-08-02T10:00:00Z"),
        ("45s", "2026-05-04T10:00:45Z"),
        ("2026-05-04", "2026-05-04T21:00:00Z"),
        ("2026-12-01T12:00:00+02:00", "2026-12-01T10:00:00Z"),
    ],
)
def test_an_expiry_is_a_duration_a_last_day_or_a_time(text, moment):
    assert expiry(text, datetime.fromisoformat(RUNNING)) == datetime.fromisoformat(moment)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "must be a duration") for text in ("", "90", "-1d", "soon", "2027-01-01T10:00", "9" * 20 + "d")),
        ("0s", "in the future"),
        ("2026-05-03", "in the future"),
        ("40000d", "before 2100"),
    ],
)
def test_any_other_expiry_is_refused(text, cause):
    with pytest.raises(UserError, match=cause):
        expiry(text, datetime.fromisoformat(RUNNING))


async def test_a_token_for_an_unregistered_participant_is_made_with_a_warning(platform, session):
    assert platform.cumpana("token", "create", "--participant", "ALFA").stderr == ""
    done = platform.cumpana("token", "create", "--participant", "alfa")
    assert "no participant alfa is registered" in done.stderr and "Did you mean ALFA?" in done.stderr
    [token] = done.stdout.splitlines()
    assert (await Client(session, platform.settings.http, token).read("/api/me"))["participant"] == "alfa"
