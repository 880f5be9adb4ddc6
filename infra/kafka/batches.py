"""Sends many keyed records as whole batches, which spares aiokafka a future and a hash for each."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable

from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

_PARTITIONER = DefaultPartitioner()


async def send_in_batches(
    producer: AIOKafkaProducer, records: Iterable[tuple[str, bytes, bytes]]
) -> list[asyncio.Future[object]]:
    """Each record is a topic, key and value; those of one key keep their order. Await what is returned."""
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
