"""A JSON Schema for each topic, and one AsyncAPI document for all of them."""

import json
import operator
from functools import reduce
from importlib.metadata import version

from schemas.message import Message
from schemas.topics import INPUTS, INPUTS_BY_TOPIC, OUTPUTS
from streams.gateway.description.json_schema import Document, schemas_of

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def contract_files() -> dict[str, str]:
    """The text of each file, by its path in the contracts' folder."""
    documents = {f"topics/{topic}.json": topic_schema(topic) for topic in types_by_topic()}
    documents["asyncapi.json"] = asyncapi()
    return {path: json.dumps(document, indent=1, ensure_ascii=False) + "\n" for path, document in documents.items()}


def summary(kind: type[Message]) -> str:
    """The first paragraph of a type's docstring."""
    return " ".join((kind.__doc__ or "").partition("\n\n")[0].split())


def topic_schema(topic: str) -> Document:
    """What one record of the topic holds. It refers to no other file."""
    kind = reduce(operator.or_, types_by_topic()[topic])
    inputs, outputs = ([], [kind]) if topic in OUTPUTS else ([kind], [])
    schemas, components = schemas_of(inputs, outputs, "#/$defs/{name}")
    body = {name: held for name, held in schemas[kind].items() if name != "discriminator"}
    return {"$schema": _DIALECT, "title": topic, **body, "$defs": dict(sorted(components.items()))}


def asyncapi() -> Document:
    schemas, components = schemas_of(INPUTS.values(), OUTPUTS.values(), "#/components/schemas/{name}")
    channels, operations = {}, {}
    for topic, kinds in types_by_topic().items():
        messages = {
            kind.type_name(): {"name": kind.type_name(), "summary": summary(kind), "payload": schemas[kind]}
            for kind in kinds
        }
        channels[topic] = {"address": topic, "messages": messages}
        if topic in OUTPUTS:
            channels[topic]["x-audience"] = OUTPUTS[topic].audience
        action = "send" if topic in OUTPUTS else "receive"
        operations[f"{action}-{topic}"] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Cumpana",
            "version": version("cumpana"),
            "description": "The Kafka topics that Cumpana receives and sends. "
            "Read with isolation.level=read_committed; for each key, the highest revision is the truth.",
        },
        "defaultContentType": "application/json",
        "servers": {
            "kafka": {"host": "{broker}", "protocol": "kafka", "variables": {"broker": {"default": "localhost:9092"}}}
        },
        "channels": channels,
        "operations": operations,
        "components": {"schemas": dict(sorted(components.items()))},
    }


def types_by_topic() -> dict[str, list[type[Message]]]:
    """In an order that does not depend on which module was imported first."""
    inputs: dict[str, list[type[Message]]] = {
        topic: sorted(kinds, key=lambda kind: kind.type_name()) for topic, kinds in INPUTS_BY_TOPIC.items() if kinds
    }
    return inputs | {topic: [OUTPUTS[topic]] for topic in sorted(OUTPUTS)}
