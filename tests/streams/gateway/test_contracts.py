"""The generated documents are valid, and true of real messages."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from ops.contracts.documents import asyncapi, topic_schema, types_by_topic
from schemas.codec import encode
from streams.gateway.description.openapi import openapi
from streams.gateway.routes import all_routes
from tests.streams.gateway.market import morning
from tests.streams.gateway.specimens import specimen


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
