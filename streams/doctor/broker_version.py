"""A broker's release, as far as it tells: the newest metadata version that it supports gives the first two numbers."""

from collections.abc import Iterator, Mapping
from io import BytesIO

from aiokafka.conn import AIOKafkaConnection
from aiokafka.protocol.api import Request, RequestStruct, Response, ResponseHeader_v0
from aiokafka.protocol.types import CompactArray, CompactString, Int16, Int32, Schema, TaggedFields

from streams.doctor.findings import Remark

# The levels of metadata.version, from Kafka's MetadataVersion.
_WITH_KAFKA_20734 = {30: "4.3", 31: "4.4", 32: "4.4", 33: "4.4"}
_SUPPORTED_FEATURES_TAG = 0
_FEATURES = CompactArray(("name", CompactString("utf-8")), ("min", Int16), ("max", Int16), ("tags", TaggedFields))


class _Versions(Response):  # type: ignore[misc]
    API_KEY = 18
    API_VERSION = 3
    SCHEMA = Schema(
        ("error_code", Int16),
        ("apis", CompactArray(("key", Int16), ("min", Int16), ("max", Int16), ("tags", TaggedFields))),
        ("throttle_time_ms", Int32),
        ("tags", TaggedFields),
    )


class _ApiVersions3(RequestStruct):  # type: ignore[misc]
    """The first version whose answer lists features. aiokafka stops at the one before."""

    API_KEY = 18
    API_VERSION = 3
    FLEXIBLE_VERSION = True
    RESPONSE_TYPE = _Versions
    SCHEMA = Schema(("software", CompactString("utf-8")), ("version", CompactString("utf-8")), ("tags", TaggedFields))

    def parse_response_header(self, read_buffer: BytesIO) -> ResponseHeader_v0:
        """This one answer keeps the old header, so that any client can read it."""
        return ResponseHeader_v0.decode(read_buffer)


class _AskVersions(Request[_ApiVersions3]):  # type: ignore[misc]
    API_KEY = 18

    def build(self, request_struct_class: type[_ApiVersions3]) -> _ApiVersions3:
        return request_struct_class("cumpana", "1", {})


async def metadata_level(node: int, connection: AIOKafkaConnection) -> int | None:
    """What the broker's code supports, whatever level the cluster runs at. None if it does not say."""
    try:
        answer = await connection.send(_AskVersions())
    except NotImplementedError:
        return None
    features = _FEATURES.decode(BytesIO(answer.tags.get(_SUPPORTED_FEATURES_TAG, b"\x01")))
    return next((int(newest) for name, _, newest, _ in features if name == "metadata.version"), None)


def judge_versions(levels: Mapping[int, int | None]) -> Iterator[Remark]:
    for node, level in levels.items():
        if level in _WITH_KAFKA_20734:
            yield Remark(
                "grave",
                f"Broker {node} runs Kafka {_WITH_KAFKA_20734[level]}, and does not tell its patch level. "
                "Releases 4.3.0 to 4.3.2 and 4.4.0 can skip a commit's marker (KAFKA-20734).",
                "Run 4.2, or a later patch whose release notes list that fix; for such a patch, accept this check.",
            )
        elif level is None or level > max(_WITH_KAFKA_20734):
            runs = "does not tell its version" if level is None else "runs a Kafka later than 4.4"
            yield Remark("note", f"Broker {node} {runs}.", "See that it is free of KAFKA-20734.")
