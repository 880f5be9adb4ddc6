import asyncio
import json

import pytest
from jsonschema import Draft202012Validator

from schemas.errors import UserError
from streams.gateway.access.limits import Allowances, Limits, Turns
from streams.gateway.call import JSON
from streams.gateway.refusal import Refused
from streams.gateway.routes import all_routes
from tests.streams.gateway.client import Client
from tests.streams.gateway.market import ENDED
from tests.streams.gateway.test_isolation import tries


async def test_a_token_is_stored_hashed_and_works_until_it_is_revoked(platform, session):
    token = platform.cumpana("token", "create", "--participant", "ALFA", "--label", "desk").stdout.strip()
    holder = Client(session, platform.settings.http, token)
    me = await holder.read("/api/me")
    assert (me["role"], me["name"]) == ("participant", "Participant ALFA")
    assert "offers" in me["writes"] and "dispatch" not in me["writes"] and "alarms" not in me["reads"]
    assert token.removeprefix("cumpana_") not in str(await asyncio.to_thread(platform.sql, "SELECT * FROM tokens"))

    listed = json.loads(platform.cumpana("token", "list").stdout.splitlines()[-1])
    assert (listed["label"], listed["revoked_at"]) == ("desk", None)
    platform.cumpana("token", "revoke", listed["id"])
    reply = await holder.get("/api/me")
    assert (reply.status, reply.json["detail"]) == (401, "this token has been revoked")


def test_a_token_has_exactly_one_role(platform):
    assert "either --operator or --participant" in platform.cumpana("token", "create", check=False).stderr


async def test_a_caller_past_its_rate_is_refused_and_others_are_not(stage):
    await stage.restart(rate_burst=5, rate_per_second=1)
    replies = await asyncio.gather(*(stage.public.get("/api/me") for _ in range(60)))
    assert {reply.status for reply in replies} == {200, 429}
    assert all(reply.headers["Retry-After"] == "1" for reply in replies if reply.status == 429)
    assert (await (await stage.client("ALFA")).get("/api/me")).status == 200
    assert (await stage.public.get("/healthz")).status == 200


@pytest.mark.parametrize(("proxies", "statuses"), [(0, {200, 429}), (1, {200})])
async def test_a_forwarded_address_counts_only_behind_a_declared_proxy(stage, proxies, statuses):
    await stage.restart(rate_burst=1, rate_per_second=1, proxies=proxies)
    calls = (stage.public.request("GET", "/api/me", headers={"X-Forwarded-For": f"own, c{n}"}) for n in range(30))
    assert {reply.status for reply in await asyncio.gather(*calls)} == statuses


def test_an_allowance_refills_at_its_rate():
    allowances = Allowances(Limits(rate_burst=2, rate_per_second=10))
    for now in (0, 0, 0.1):
        allowances.spend("a", now)
    with pytest.raises(Refused, match="2 requests in a burst, then 10 a second"):
        allowances.spend("a", 0.15)


def test_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("CUMPANA_RATE_BURST", "7")
    assert Limits.from_environment() == Limits(rate_burst=7)
    monkeypatch.setenv("CUMPANA_FEEDS", "lots")
    with pytest.raises(UserError, match="CUMPANA_FEEDS is 'lots'"):
        Limits.from_environment()


async def test_the_dashboard_is_served_under_a_strict_policy_and_nothing_beside_it(stage):
    (stage.dashboard.parent / "beside.txt").write_text("not for the web")
    (stage.dashboard / "index.html").write_text("<!doctype html>")
    (stage.dashboard / "app.js").write_text("export {};")
    page, script = await stage.public.get("/"), await stage.public.get("/static/app.js")
    assert page.body == b"<!doctype html>"
    assert page.headers["Content-Security-Policy"].startswith("default-src 'self';")
    assert "/javascript" in script.headers["Content-Type"]
    assert (await stage.public.get("/static/..%2Fbeside.txt")).status in (403, 404)


async def test_an_unknown_route_or_method_is_answered_in_json(users):
    assert (await users.public.get("/api/prices")).json["error"] == "not_found"
    assert (await users.operator.post("transactions", {})).json["detail"] == "/api/transactions takes GET, not POST"


async def test_a_caller_that_asks_for_much_heavy_work_delays_another_by_one_job():
    turns, order = Turns(), []

    async def job(caller):
        async with turns.of(caller):
            await asyncio.sleep(0)
            order.append(caller)

    await asyncio.gather(*map(job, ["greedy"] * 5 + ["operator"]))
    assert order.index("operator") == 1


async def test_answers_are_as_the_openapi_document_says(users):
    document = await users.public.read("/openapi.json")
    checked = set()
    for route in all_routes():
        if route.method == "GET" and route.answers:
            schema = document["paths"][route.path]["get"]["responses"]["200"]["content"][JSON]["schema"]
            validator = Draft202012Validator(schema | {"components": document["components"]})
            path, query = next(tries(route, [ENDED]))
            for user in (users.beta, users.operator):
                if (reply := await user.get(path, **query)).status == 200:
                    validator.validate(reply.json)
                    checked.add(route.path)
    assert {"/api/merit-orders", "/api/explain/{interval}", "/api/what-if/{interval}", "/api/status"} <= checked


async def test_the_reference_page_lists_every_route(users):
    page = (await users.public.get("/docs")).body.decode()
    assert [route.path for route in all_routes() if f"{route.method} {route.path}<" not in page] == []
