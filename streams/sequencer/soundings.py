"""Reads the brokers' clocks, by having them stamp records."""

import asyncio
from typing import NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition

from infra.steady_clock import steady_ms
from schemas.codec import encode
from schemas.journal import Tick
from streams.outages import fenceable

BEAT = encode(Tick())
PRODUCER_ID = "cumpana-sequencer"
_SOUNDING_SECONDS = 30


class Stamp(NamedTuple):
    place: TopicPartition
    offset: int
    mark_ms: int
    # Of the broker's clock over ours, or negative: the least that the time of the write leaves possible.
    ahead_ms: int


async def stamp(producer: AIOKafkaProducer, place: TopicPartition) -> Stamp:
    sent_ms = steady_ms()
    stored = await producer.send_and_wait(place.topic, BEAT, partition=place.partition)
    nearest_ms = max(sent_ms, min(stored.timestamp, steady_ms()))
    return Stamp(place, stored.offset, stored.timestamp, stored.timestamp - nearest_ms)


async def sound(producer: AIOKafkaProducer, places: list[TopicPartition]) -> list[Stamp]:
    """Whatever a partition's leader stamped before its sounding lies before that in the log, and is replicated.

    The transaction is aborted, so no subscriber that reads committed records sees them.
    """
    with fenceable("the sequencer's soundings"):
        async with asyncio.timeout(_SOUNDING_SECONDS):
            await producer.begin_transaction()
            stamps = await asyncio.gather(*(stamp(producer, place) for place in places))
            await producer.abort_transaction()
    return stamps
