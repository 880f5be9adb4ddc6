"""The topic that keeps revoked tokens' digests, so that a database which goes back in time cannot revive them."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Iterable, Mapping
from contextlib import aclosing
from datetime import datetime
from typing import Annotated

import msgspec
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from infra.kafka.clients import consumer, producer, reached, started
from infra.kafka.cluster import Cluster
from infra.kafka.following import follow
from infra.kafka.topics import IN_SYNC
from infra.postgres.tokens import Revoked
from infra.settings import Settings
from schemas.calendar import EARLIEST, LATEST

REVOCATIONS = "cumpana-revocations"

_MODEL_TOPIC = "register"
_KEPT_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}

log = logging.getLogger(__name__)


class _Revocation(msgspec.Struct):
    digest: Annotated[str, msgspec.Meta(pattern="^([0-9a-f]{2}){32,33}$")]
    revoked_at: Annotated[datetime, msgspec.Meta(tz=True)]


async def read_topic(settings: Settings) -> Revoked | None:
    """All that it holds now; None if there is no such topic."""
    async with reached(settings) as cluster:
        if REVOCATIONS not in (await cluster.layout([REVOCATIONS])).topics:
            return None
    found: Revoked = {}
    async with aclosing(follow(settings, [REVOCATIONS], to_end=True)) as batches:
        async for records in batches:
            found = _revocations_in(records) | found
    return found


async def follow_topic(settings: Settings) -> AsyncGenerator[Revoked, None]:
    """What it holds and what comes, in batches. An empty one comes every second while there is nothing."""
    async with started(consumer(settings, fetch_max_wait_ms=1000)) as kafka:
        kafka.assign([TopicPartition(REVOCATIONS, 0)])
        while True:
            fetched = await kafka.getmany(timeout_ms=1000)
            yield _revocations_in(record for records in fetched.values() for record in records)


async def complete_topic(settings: Settings, revoked: Mapping[bytes, datetime]) -> Revoked:
    """Make the topic if need be, and write those that it lacks. Returns all that it then holds."""
    held = await read_topic(settings)
    if held is None:
        async with reached(settings) as cluster:
            await _create(cluster)
        held = {}
    if lacking := {digest: moment for digest, moment in revoked.items() if digest not in held}:
        async with started(producer(settings)) as writer:
            values = (msgspec.json.encode(_Revocation(digest.hex(), moment)) for digest, moment in lacking.items())
            await asyncio.gather(*[await writer.send(REVOCATIONS, value, partition=0) for value in values])
    return held | lacking


async def _create(cluster: Cluster) -> None:
    """As safe as the register, whatever the settings of the process that happens to make it."""
    model = (await cluster.layout([_MODEL_TOPIC])).topics.get(_MODEL_TOPIC)
    if model is None:
        raise UnknownTopicOrPartitionError(f"Kafka has no topic {_MODEL_TOPIC}")
    [answer] = await cluster.admin.describe_configs(
        [ConfigResource(ConfigResourceType.TOPIC, _MODEL_TOPIC, {IN_SYNC: None})]
    )
    [(code, _, _, _, entries)] = answer.resources
    if code:
        raise for_code(code)(f"cannot describe topic {_MODEL_TOPIC}")
    replicas, configuration = len(model.replicas[0]), _KEPT_FOR_EVER | {IN_SYNC: entries[0][1]}
    created = await cluster.admin.create_topics([NewTopic(REVOCATIONS, 1, replicas, topic_configs=configuration)])
    for _, code, *detail in created.topic_errors:
        if code and code != TopicAlreadyExistsError.errno:
            raise for_code(code)(f"cannot create topic {REVOCATIONS}: {detail[0] if detail else ''}")


def _revocations_in(records: Iterable[ConsumerRecord]) -> Revoked:
    found: Revoked = {}
    for record in records:
        try:
            revocation = msgspec.json.decode(record.value or b"", type=_Revocation)
            # PostgreSQL could not store every time that can be written.
            found.setdefault(bytes.fromhex(revocation.digest), min(max(revocation.revoked_at, EARLIEST), LATEST))
        except (msgspec.DecodeError, ValueError, RecursionError):
            log.warning("passing over a record that is no revocation", extra={"offset": record.offset})
    return found
