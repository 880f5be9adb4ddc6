"""Writes many input records in one transaction, so that the platform reads all of them or none."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby, islice
from uuid import uuid4

from aiokafka.errors import KafkaError

from infra.kafka.clients import consumer, partitions_of, producer, started
from infra.kafka.following import read_between
from infra.kafka.records import sender_headers
from infra.kafka.sending import send_input
from infra.settings import Settings
from schemas.access import SentBy
from schemas.topics import INPUT_TOPICS, METER_READINGS

TRANSACTION_PREFIX = "cumpana-file-"

_UNCONFIRMED = 200
_ANSWER_SECONDS = 30
_LONGEST_MS = 15 * 60 * 1000  # a broker's usual transaction.max.timeout.ms


async def send_whole(
    settings: Settings,
    records: Iterable[tuple[str, bytes]],
    count: int,
    size: int,
    mark_ms: int | None,
    sent_by: SentBy | None = None,
) -> list[tuple[str, int, int]]:
    """Returns the topic, partition and offset of each record that will be acked.

    A sender that dies holds its topics back until the timeout, which is therefore no longer than the size needs.
    """
    timeout_ms = min(_LONGEST_MS, 10_000 + count + size // 1000)
    client = producer(settings, transactional_id=f"{TRANSACTION_PREFIX}{uuid4()}", transaction_timeout_ms=timeout_ms)
    places, headers = [], sender_headers(sent_by)
    async with asyncio.timeout(timeout_ms / 1000 + _ANSWER_SECONDS), started(client):
        await client.begin_transaction()
        try:
            # Topics have no order between them, so each is stored before the next is begun.
            for topic, run in groupby(records, lambda record: record[0]):
                while batch := list(islice(run, _UNCONFIRMED)):
                    sent = [await send_input(client, topic, value, mark_ms, headers) for _, value in batch]
                    stored = await asyncio.gather(*sent)
                    if topic != METER_READINGS:
                        places += [(topic, record.partition, record.offset) for record in stored]
        except BaseException:
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(client.abort_transaction(), 2)
            raise
        await client.commit_transaction()
    return places


async def latest_mark_ms(settings: Settings) -> int | None:
    """The latest time mark at the end of any input topic: under the replay clock, how far the story has come."""
    places = await partitions_of(settings, INPUT_TOPICS)
    async with started(consumer(settings, isolation_level="read_uncommitted", fetch_max_wait_ms=10)) as kafka:
        kafka.assign(places)
        starts, ends = await kafka.beginning_offsets(places), await kafka.end_offsets(places)
        # The last offset may be a transaction's marker, which is no record.
        tails = {place: max(starts[place], end - 2) for place, end in ends.items()}
        marks = [record.timestamp async for run in read_between(kafka, tails, ends, timeout_ms=50) for record in run]
    return max(marks, default=None)
