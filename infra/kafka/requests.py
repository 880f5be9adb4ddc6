"""The versions of Kafka's requests that the platform needs and aiokafka lacks."""

import types
from io import BytesIO
from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response, ResponseHeader_v0
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int8,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

NO_ID = bytes(16)


class _Uuid:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(16)


def _request(key: int, version: int, asks: dict[str, Any], answers: dict[str, Any], **overrides: Any) -> Any:
    """A class whose instances, made from the fields' values, a client can send."""
    api = {"API_KEY": key, "API_VERSION": version}
    response = type("Answer", (Response,), api | {"SCHEMA": Schema(*answers.items())})
    fields = {"SCHEMA": Schema(*asks.items()), "RESPONSE_TYPE": response, "FLEXIBLE_VERSION": "tags" in asks}
    struct = type("Question", (RequestStruct,), api | fields | overrides)

    def keep(self: Any, *values: Any) -> None:
        self.values = values

    body = {"API_KEY": key, "__init__": keep, "build": lambda self, kind: kind(*self.values)}
    return types.new_class(f"Request{key}", (Request[struct],), exec_body=lambda names: names.update(body))


def _compact(**fields: Any) -> Any:
    return CompactArray(*fields.items(), ("tags", TaggedFields))


_TEXT, _OLD_TEXT, _NUMBERS = CompactString("utf-8"), String("utf-8"), CompactArray(Int32)

# The first version that gives each topic's id.
METADATA = _request(
    3,
    10,
    {
        "topics": _compact(id=_Uuid, name=_TEXT),
        "create": Boolean,
        "cluster_operations": Boolean,
        "topic_operations": Boolean,
        "tags": TaggedFields,
    },
    {
        "throttle_ms": Int32,
        "brokers": _compact(node=Int32, host=_TEXT, port=Int32, rack=_TEXT),
        "cluster_id": _TEXT,
        "controller": Int32,
        "topics": _compact(
            error=Int16,
            name=_TEXT,
            id=_Uuid,
            internal=Boolean,
            partitions=_compact(
                error=Int16, number=Int32, leader=Int32, epoch=Int32, replicas=_NUMBERS, isr=_NUMBERS, offline=_NUMBERS
            ),
            operations=Int32,
        ),
        "operations": Int32,
        "tags": TaggedFields,
    },
)

# The first version that can refuse to answer while a transaction's offsets are undecided.
OFFSET_FETCH = _request(
    9,
    7,
    {"group": _TEXT, "topics": _compact(name=_TEXT, partitions=_NUMBERS), "stable": Boolean, "tags": TaggedFields},
    {
        "throttle_ms": Int32,
        "topics": _compact(
            name=_TEXT, partitions=_compact(number=Int32, offset=Int64, epoch=Int32, metadata=_TEXT, error=Int16)
        ),
        "error": Int16,
        "tags": TaggedFields,
    },
)

# The first version whose answer lists features, under a tag. It keeps the old header, so that any client can read it.
API_VERSIONS = _request(
    18,
    3,
    {"software": _TEXT, "version": _TEXT, "tags": TaggedFields},
    {"error": Int16, "apis": _compact(key=Int16, min=Int16, max=Int16), "throttle_ms": Int32, "tags": TaggedFields},
    parse_response_header=ResponseHeader_v0.decode,
)
FEATURES = _compact(name=_TEXT, min=Int16, max=Int16)

# aiokafka's own request would put every setting that it does not name back to its default.
INCREMENTAL_ALTER_CONFIGS = _request(
    44,
    0,
    {
        "resources": Array(
            ("type", Int8),
            ("name", _OLD_TEXT),
            ("settings", Array(("name", _OLD_TEXT), ("operation", Int8), ("value", _OLD_TEXT))),
        ),
        "validate_only": Boolean,
    },
    {
        "throttle_ms": Int32,
        "resources": Array(("error", Int16), ("message", _OLD_TEXT), ("type", Int8), ("name", _OLD_TEXT)),
    },
)
