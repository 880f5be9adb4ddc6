"""The generated documents are valid, and true of real messages."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from ops.contracts.documents import asyncapi, topic_schema, types_by_topic
from schemas.codec import encode
from streams.gateway.openapi import openapi
from streams.gateway.route import JSON, all_routes
from tests.gateway.market import ENDED, morning
from tests.gateway.specimens import specimen
from tests.gateway.test_isolation import tries


def test_each_topics_schema_takes_every_type_of_that_topic():
    for topic, kinds in types_by_topic().items():
        schema = topic_schema(topic)
        Draft202012Validator.check_schema(schema)
        for kind in kinds:
            Draft202012Validator(schema).validate(json.loads(encode(specimen(kind))))


def test_the_schemas_take_a_real_scenario_with_its_json_numbers_and_its_outputs():
    validators = {topic: Draft202012Validator(topic_schema(topic)) for topic in types_by_topic()}
    scenario = morning()
    for line in map(json.loads, scenario.lines):
        validators[line["topic"]].validate(line["value"])
    for topic, _, value in scenario.run().lines:
        validators[topic].validate(value)
    assert not validators["offers"].is_valid({"type": "offer", "id": "no-pairs"})


@pytest.mark.parametrize("make", [asyncapi, lambda: openapi(all_routes())], ids=["AsyncAPI", "OpenAPI"])
def test_every_reference_leads_somewhere(make):
    document = make()
    for reference in set(re.findall(r'"\$ref": "#/([^"]+)"', json.dumps(document))):
        held = document
        for name in reference.split("/"):
            assert name in held, reference
            held = held[name]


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
