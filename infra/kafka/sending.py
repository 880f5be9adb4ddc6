"""Writes records: inputs, keeping the promise of each tick, and outputs in whole batches."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec
from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

from infra.kafka.clients import producer, started
from infra.kafka.serials import serial_headers
from infra.settings import Settings
from schemas.codec import encode
from schemas.message import Input
from schemas.topics import CLOCK, METER_READINGS

_PARTITIONER = DefaultPartitioner()
_UNCONFIRMED = 20_000


async def send_in_batches(
    producer: AIOKafkaProducer, records: Iterable[tuple[str, bytes, bytes]]
) -> list[asyncio.Future[object]]:
    """Each record is a topic, key and value; those of one key keep their order. Await what is returned."""
    # Whole batches spare aiokafka a future and a hash for each record.
    spreads: dict[str, list[int]] = {}
    runs: dict[tuple[str, int], list[tuple[bytes, bytes]]] = defaultdict(list)
    for topic, key, value in records:
        if topic not in spreads:
            spreads[topic] = sorted(await producer.partitions_for(topic))
        spread = spreads[topic]
        runs[topic, _PARTITIONER(key, spread, spread) if len(spread) > 1 else spread[0]].append((key, value))
    sends = []
    for (topic, partition), run in runs.items():
        batch = producer.create_batch()
        for key, value in run:
            # An empty batch takes a record of any size.
            while batch.append(key=key, value=value, timestamp=None) is None:
                sends.append(await producer.send_batch(batch, topic, partition=partition))
                batch = producer.create_batch()
        sends.append(await producer.send_batch(batch, topic, partition=partition))
    return sends


class _Metered(msgspec.Struct):
    point: str


_METERED = msgspec.json.Decoder(_Metered)


def record_key(topic: str, value: bytes) -> bytes | None:
    """A point's readings go to one partition, so that a correction in the same millisecond still comes later."""
    try:
        return _METERED.decode(value).point.encode() if topic == METER_READINGS else None
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


async def send_input(
    producer: AIOKafkaProducer, topic: str, value: bytes, mark_ms: int | None, headers: list[tuple[str, bytes]] | None
) -> Any:
    """Returns a future of where it is stored. Keyless records go to partition 0, or they could lose their order."""
    key = record_key(topic, value)
    return await producer.send(topic, value, key, None if key else 0, mark_ms, headers)


class Sender:
    """For one task at a time."""

    def __init__(self, producer: AIOKafkaProducer) -> None:
        self._producer = producer
        self._unconfirmed: set[asyncio.Future[object]] = set()
        self._serials = serial_headers()

    async def send(self, topic: str, value: bytes, mark_ms: int | None = None) -> None:
        """Under the live clock the broker sets the time mark, whatever is given here."""
        if topic == CLOCK or len(self._unconfirmed) >= _UNCONFIRMED:
            await self.flush()
        headers = None if mark_ms is None else [next(self._serials)]
        sent = await send_input(self._producer, topic, value, mark_ms, headers)
        self._unconfirmed.add(sent)

    async def flush(self) -> None:
        """Return once the broker has every record so far."""
        unconfirmed, self._unconfirmed = self._unconfirmed, set()
        await asyncio.gather(*unconfirmed)


async def send_messages(settings: Settings, messages: Iterable[Input]) -> None:
    """For the live clock, where the broker gives the time marks."""
    async with started(producer(settings)) as kafka:
        sender = Sender(kafka)
        for message in messages:
            await sender.send(message.topic, encode(message))
        await sender.flush()
