"""A broker's release, as far as it tells: the newest metadata version that it supports gives the first two numbers."""

from collections.abc import Iterator, Mapping
from io import BytesIO

from aiokafka.conn import AIOKafkaConnection

from infra.kafka.requests import API_VERSIONS, FEATURES
from streams.doctor.findings import Remark

# The levels of metadata.version, from Kafka's MetadataVersion.
_WITH_KAFKA_20734 = {30: "4.3", 31: "4.4", 32: "4.4", 33: "4.4"}
_SUPPORTED_FEATURES_TAG = 0


async def metadata_level(node: int, connection: AIOKafkaConnection) -> int | None:
    """What the broker's code supports, whatever level the cluster runs at. None if it does not say."""
    try:
        answer = await connection.send(API_VERSIONS("cumpana", "1", {}))
    except NotImplementedError:
        return None
    features = FEATURES.decode(BytesIO(answer.tags.get(_SUPPORTED_FEATURES_TAG, b"\x01")))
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
