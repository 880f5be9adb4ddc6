"""Creates the platform's topics, and checks that existing ones keep time as its clock needs."""

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from infra.kafka.clients import MAX_OUTPUT_BYTES
from infra.settings import Clock
from schemas.errors import UserError
from schemas.topics import CLOCK, INPUT_TOPICS, METER_READINGS, OUTPUTS

LIVE_JOURNAL = "journal"
BULK_JOURNAL = "journal-bulk"
JOURNALS = (LIVE_JOURNAL, BULK_JOURNAL)
ALL_TOPICS = (*INPUT_TOPICS, *JOURNALS, *OUTPUTS)
USUAL_REPLICAS = 3
IN_SYNC = "min.insync.replicas"
TIMESTAMP_TYPES: dict[Clock, str] = {"live": "LogAppendTime", "replay": "CreateTime"}

_FOR_EVER = "-1"
_HOUR_MS = 3_600_000


def _configurations(clock: Clock) -> dict[str, dict[str, str]]:
    inputs = {
        "message.timestamp.type": TIMESTAMP_TYPES[clock],
        "retention.ms": _FOR_EVER,
        # Well above our own limit, so that an oversized record gets a dead letter that says so.
        "max.message.bytes": str(8 * 1024 * 1024),
    }
    if clock == "replay":
        inputs["message.timestamp.after.max.ms"] = str(2**62)
    # The live clock's beats are spent at once.
    brief = {"retention.ms": str(24 * _HOUR_MS), "segment.ms": str(6 * _HOUR_MS)}
    # These only carry rows that PostgreSQL keeps, so no price need wait for the broker to flush them.
    journal = brief | {"flush.messages": str(2**63 - 1)}
    outputs = {"retention.ms": _FOR_EVER, "max.message.bytes": str(MAX_OUTPUT_BYTES)}
    return {
        **dict.fromkeys(INPUT_TOPICS, inputs),
        CLOCK: inputs | brief if clock == "live" else inputs,
        **dict.fromkeys(JOURNALS, journal),
        **dict.fromkeys(OUTPUTS, outputs),
    }


async def ensure_topics(client: AIOKafkaAdminClient, clock: Clock, partitions: int, replication: int) -> None:
    existing = set(await client.list_topics())
    spread = (*JOURNALS, METER_READINGS)
    in_sync = {IN_SYNC: "2"} if replication >= USUAL_REPLICAS else {}
    wanted = [
        NewTopic(name, partitions if name in spread else 1, replication, topic_configs=configuration | in_sync)
        for name, configuration in _configurations(clock).items()
        if name not in existing
    ]
    if wanted:
        # aiokafka returns these errors without raising them.
        for name, code, *detail in (await client.create_topics(wanted)).topic_errors:
            if code and code != TopicAlreadyExistsError.errno:
                error = for_code(code)(f"cannot create topic {name}: {detail[0] if detail else ''}")
                raise error if error.retriable else UserError(str(error))
    if found := [name for name in INPUT_TOPICS if name in existing]:
        await _check_timestamps(client, found, clock)
    for topic in await client.describe_topics([name for name in JOURNALS if name in existing]):
        if topic["topic"] in JOURNALS and len(topic["partitions"]) not in (0, partitions):
            raise UserError(f"topic {topic['topic']} must have {partitions} partitions, as the journal has")


async def _check_timestamps(client: AIOKafkaAdminClient, topics: list[str], clock: Clock) -> None:
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, {"message.timestamp.type": None}) for name in topics]
    for response in await client.describe_configs(resources):
        for code, _, _, name, entries in response.resources:
            if code:
                raise for_code(code)(f"cannot read the configuration of topic {name}")
            if entries[0][1] != TIMESTAMP_TYPES[clock]:
                raise UserError(
                    f"topic {name} has message.timestamp.type={entries[0][1]}; "
                    f"the {clock} clock needs {TIMESTAMP_TYPES[clock]}"
                )
