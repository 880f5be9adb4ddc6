"""One participant can never read or write another's data. Routes and topics come from the tables, not from a list."""

import io
import itertools
import re
import zipfile

import pytest
from confluent_kafka import Consumer, TopicPartition

from infra.formats.out.templates import TEMPLATES, template
from schemas.codec import encode
from schemas.topics import INPUT_TOPICS, INPUTS, OUTPUTS
from streams.gateway.routes import all_routes
from tests.streams.gateway.client import Client
from tests.streams.gateway.market import ENDED, OPEN, RUNNING, SECRET_NUMBER, SECRET_WORD
from tests.streams.gateway.specimens import PARTY_FIELDS, specimen
from tests.streams.gateway.staged import price

PRIVATE = {topic: kind for topic, kind in OUTPUTS.items() if kind.audience != "public"}
STREAMS = [route for route in all_routes() if "text/event-stream" in route.produces]
READS = [route for route in all_routes() if route.method == "GET" and route not in STREAMS]
WRITES = [route for route in all_routes() if route.method != "GET"]


def holds_a_secret(body):
    if zipfile.is_zipfile(io.BytesIO(body)):
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            return any(holds_a_secret(archive.read(name)) for name in archive.namelist())
    return bool(re.search(rf"{SECRET_WORD}|\b{SECRET_NUMBER}".encode(), body))


def tries(route, intervals=(RUNNING,)):
    """Each way to fill what a route requires, alone and with each value of each other parameter, aimed at BETA."""

    def values(parameter):
        if parameter.name in PARTY_FIELDS:
            return ["BETA"]
        return list(intervals if parameter.name == "interval" else parameter.choices or [parameter.example])

    needed = [p for p in route.parameters if p.required or route.in_path(p)]
    extras = [{}] + [{p.name: value} for p in route.parameters if p not in needed for value in values(p)]
    # A route may want a time that it cannot declare as required, since any of several will do.
    if any(p.name == "day" and p not in needed for p in route.parameters):
        extras += [extra | {"day": "2026-05-04"} for extra in extras if extra.keys() & {"format", *PARTY_FIELDS}]
    for chosen, extra in itertools.product(itertools.product(*map(values, needed)), extras):
        given = dict(zip((p.name for p in needed), chosen, strict=True)) | extra
        query = {name: value for name, value in given.items() if f"{{{name}}}" not in route.path}
        yield route.path.format(**given), query


async def leaks(user, routes, intervals=(RUNNING,)):
    found = set()
    for route in routes:
        for path, query in tries(route, intervals):
            reply = await user.request("GET", path, params=query)
            assert reply.status < 500 and reply.status != 429, (path, query, reply.body)
            if holds_a_secret(reply.body):
                found.add(path)
            if reply.status in (401, 403) and route.access != "public" and not user.token:
                break
    return found


@pytest.fixture
async def secrets(stage):
    """A value of BETA's, or of the operators', on every topic that is not public."""
    start = (await stage.public.read("/api/status"))["cursor"]
    await stage.publish(*map(specimen, PRIVATE.values()))
    return start


async def test_no_route_shows_a_value_of_any_topic_to_another_participant_or_the_public(stage, secrets):
    assert await leaks(await stage.client("ALFA"), READS) == set()
    assert await leaks(stage.public, READS) == set()


async def test_the_same_values_do_reach_their_owner_and_the_operator(stage, secrets):
    owner, operator = await stage.client("BETA"), await stage.client()
    for topic, kind in PRIVATE.items():
        assert holds_a_secret((await operator.get(f"/api/{topic}")).body), topic
        assert holds_a_secret((await operator.get(f"/api/{topic}", format="xlsx")).body), topic
        # A step's owner is read from the register, which is empty here.
        if topic != "merit-orders":
            assert holds_a_secret((await owner.get(f"/api/{topic}")).body) == (kind.audience == "owner"), topic


@pytest.mark.parametrize("route", STREAMS, ids=lambda route: route.path)
async def test_no_feed_shows_a_value_to_another_participant_or_the_public_live_or_resumed(stage, secrets, route):
    async def seen(user, last_id):
        async with user.feed(last_id, route.path) as feed:
            if last_id is None:
                await stage.publish(*map(specimen, PRIVATE.values()))
            last = next(revisions)
            await stage.publish(price(last))
            events = await feed.until(lambda event: event.data["revision"] == last)
        return {event.name for event in events if holds_a_secret(encode(event.data))}

    revisions = itertools.count(100)
    for last_id in (None, secrets):
        assert await seen(await stage.client("ALFA"), last_id) == set()
        assert await seen(stage.public, last_id) == set()
        assert await seen(await stage.client(), last_id) == set(PRIVATE)


async def test_a_feed_of_a_topic_that_is_not_ones_to_read_is_refused(stage):
    alfa = await stage.client("ALFA")
    for topic, kind in PRIVATE.items():
        if kind.audience == "operator":
            assert (await alfa.get("/api/feed", topics=f"imbalance-prices,{topic}")).status == 403
            assert (await stage.public.get("/api/feed", topics=topic)).status == 401


async def test_no_route_shows_anothers_offers_or_units_from_a_real_journal(users):
    beyond_lists = [route for route in READS if route.section != "values" or route.path == "/api/merit-orders"]
    intervals = (ENDED, RUNNING, OPEN)
    assert await leaks(users.alfa, beyond_lists, intervals) == set()
    assert await leaks(users.public, beyond_lists, intervals) == set()
    own = {"/api/merit-orders", "/api/offers", "/api/register", f"/api/explain/{RUNNING}"}
    assert await leaks(users.beta, beyond_lists, intervals) >= own


async def test_no_feed_shows_anothers_secrets_from_a_real_journal(users):
    cursor = (await users.public.read("/api/status"))["cursor"]
    start = re.sub(r"(?<=[-.])\d+", "0", cursor)
    for user, is_owner in ((users.alfa, False), (users.public, False), (users.beta, True)):
        async with user.feed(start, heartbeat="true") as feed:
            await feed.next()
            events = await feed.until(lambda event: event.name == "heartbeat")
        assert {"merit-orders", "imbalance-prices"} <= {event.name for event in events}
        assert any(holds_a_secret(encode(event.data)) for event in events) == is_owner


def records_written(platform):
    consumer = Consumer({"bootstrap.servers": platform.settings.kafka, "group.id": "tests"})
    topics = consumer.list_topics(timeout=30).topics
    places = [TopicPartition(topic, number) for topic in INPUT_TOPICS for number in topics[topic].partitions]
    ends = [consumer.get_watermark_offsets(place, 30)[1] for place in places]
    consumer.close()
    return ends


async def test_no_route_takes_a_message_in_anothers_name_or_the_operators(platform, users):
    """A topic's route gets each of its types. Any other gets them all, and every table's template in BETA's name."""
    before = records_written(platform)
    anything = [encode(specimen(kind)) for kind in INPUTS.values()]
    anything += [template(name, xlsx=False, romanian=False).replace(b"ALFA", b"BETA") for name in TEMPLATES]
    for route in WRITES:
        path, query = next(tries(route))
        own_types = [encode(specimen(kind)) for kind in INPUTS.values() if route.path == f"/api/{kind.topic}"]
        for user, refusal in ((users.alfa, 403), (users.public, 401)):
            replies = [await user.request(route.method, path, params=query, data=b) for b in own_types or anything]
            statuses = {reply.status for reply in replies}
            assert {refusal} <= statuses <= ({refusal} if own_types else {refusal, 400, 422}), path
    assert records_written(platform) == before


async def test_every_route_refuses_a_token_that_it_does_not_know(users):
    stranger = Client(users.public.session, users.public.url, "cumpana_0000")
    for route in all_routes():
        [(path, query), *_] = tries(route)
        assert (await stranger.request(route.method, path, params=query)).status == 401, path
