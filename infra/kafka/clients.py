"""aiokafka clients with the platform's settings. Use each in `started`, which also closes one that fails to start."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from aiokafka.helpers import create_ssl_context

from infra.kafka.cluster import Cluster
from infra.kafka.failover import with_failover
from infra.settings import Settings
from schemas.errors import UserError

_Client = TypeVar("_Client")

MAX_OUTPUT_BYTES = 30 * 1024 * 1024
KAFKA_OUTAGE = (KafkaError, OSError)


def client_options(settings: Settings) -> dict[str, Any]:
    security = settings.security
    options: dict[str, Any] = {"bootstrap_servers": settings.kafka.split(","), "security_protocol": security.protocol}
    if security.protocol.endswith("SSL"):
        try:
            options["ssl_context"] = create_ssl_context(
                cafile=security.ca_file, certfile=security.cert_file, keyfile=security.key_file
            )
        except (OSError, ssl.SSLError) as error:
            raise UserError(f"cannot load the TLS files for Kafka: {error}") from None
    if security.protocol.startswith("SASL"):
        options["sasl_mechanism"] = security.mechanism
        options["sasl_plain_username"] = security.username
        options["sasl_plain_password"] = security.password
    return options


def producer(settings: Settings, **options: Any) -> AIOKafkaProducer:
    usual = {"enable_idempotence": True, "max_request_size": MAX_OUTPUT_BYTES, "max_batch_size": 512 * 1024}
    # A transaction that follows another is retried until the coordinator is free, so the backoff is latency.
    timing = {"retry_backoff_ms": 5, "request_timeout_ms": 10_000}
    made = AIOKafkaProducer(**client_options(settings), **usual | timing | options)
    with_failover(made.client)
    return made


def consumer(settings: Settings, **options: Any) -> AIOKafkaConsumer:
    usual = {"isolation_level": "read_committed", "enable_auto_commit": False, "auto_offset_reset": "earliest"}
    timing = {"fetch_max_wait_ms": 100, "request_timeout_ms": 10_000}
    made = AIOKafkaConsumer(**client_options(settings), **usual | timing | options)
    with_failover(made._client)
    return made


def admin(settings: Settings) -> AIOKafkaAdminClient:
    made = AIOKafkaAdminClient(**client_options(settings), request_timeout_ms=20_000)
    with_failover(made._client)
    return made


@asynccontextmanager
async def started(client: _Client) -> AsyncIterator[_Client]:
    untyped: Any = client
    try:
        await untyped.start()
        yield client
    finally:
        closing = asyncio.ensure_future(untyped.stop() if hasattr(client, "stop") else untyped.close())
        closing.add_done_callback(lambda done: done.cancelled() or done.exception())
        # With the broker gone, a client would wait for ever to flush.
        await asyncio.wait([closing], timeout=2)
        if not closing.done():
            closing.cancel()
            if sender := getattr(getattr(client, "_sender", None), "sender_task", None):
                sender.cancel()
            with suppress(AttributeError):
                await untyped.client.close()


@asynccontextmanager
async def reached(settings: Settings) -> AsyncIterator[Cluster]:
    async with started(admin(settings)) as client:
        yield Cluster(client)


async def partitions_of(settings: Settings, topics: Iterable[str]) -> list[TopicPartition]:
    async with reached(settings) as cluster:
        return await cluster.partitions(list(topics))


async def end_offsets(client: AIOKafkaConsumer, places: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
    """For a new client. Asked for all at once, aiokafka would learn of one topic after another, each with a backoff."""
    ends = await asyncio.gather(*(client.end_offsets([place]) for place in places))
    return {place: end for found in ends for place, end in found.items()}
