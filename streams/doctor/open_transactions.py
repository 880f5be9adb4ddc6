"""Finds subscribers stuck behind an open transaction: a last stable offset that stands still below the log's end."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from time import monotonic

from aiokafka import TopicPartition
from aiokafka.conn import AIOKafkaConnection

from infra.kafka.clients import KAFKA_OUTAGE
from infra.kafka.cluster import Bound, ask_leader
from infra.metrics import OPEN_TRANSACTION
from infra.settings import Settings
from schemas.topics import INPUT_TOPICS, OUTPUTS
from streams.doctor.brokers import Brokers, connected_brokers
from streams.doctor.findings import Remark

_SUBSCRIBED = (*INPUT_TOPICS, *OUTPUTS)
_PATIENCE_SECONDS = 5
# The platform's own transactions last for milliseconds.
_STUCK_SECONDS = 3

log = logging.getLogger(__name__)


async def watch_open_transactions(settings: Settings, every_seconds: float = 10) -> None:
    """Keeps the gauge, for ever. A partition that cannot be asked keeps its last reading."""
    since: dict[TopicPartition, tuple[int, float]] = {}
    stood: dict[TopicPartition, float] = {}
    while True:
        try:
            async with connected_brokers(settings, _SUBSCRIBED, _PATIENCE_SECONDS) as brokers:
                seen, now = await _held_at(brokers), monotonic()
        except KAFKA_OUTAGE as error:
            log.warning("cannot look for open transactions", extra={"cause": repr(error)})
        else:
            for place, offset in seen.items():
                if offset is None:
                    since.pop(place, None)
                elif place not in since or since[place][0] != offset:
                    since[place] = offset, now
                stood[place] = now - since[place][1] if place in since else 0
            for topic in {place.topic for place in seen}:
                OPEN_TRANSACTION.labels(topic).set(max(age for place, age in stood.items() if place.topic == topic))
        await asyncio.sleep(every_seconds)


async def stuck_partitions(brokers: Brokers) -> dict[TopicPartition, int]:
    """Those that one transaction holds for some seconds, with its first offset. It returns at once if none is open."""
    stuck = {place: offset for place, offset in (await _held_at(brokers)).items() if offset is not None}
    until = monotonic() + _STUCK_SECONDS
    while stuck and monotonic() < until:
        await asyncio.sleep(0.25)
        stuck = {
            place: at for place, at in (await _held_at(brokers)).items() if at is not None and at == stuck.get(place)
        }
    return stuck


def judge_stuck(stuck: Mapping[TopicPartition, int]) -> Iterator[Remark]:
    for place, offset in sorted(stuck.items()):
        found = f"For {_STUCK_SECONDS} s or more, nobody has read partition {place.partition} past offset {offset}."
        action = "Its sender may still commit. If this lasts, see SubscribersStuck in docs/runbook.md."
        yield Remark("warning", f"A transaction is open. {found}", action, (place.topic,))


async def _held_at(brokers: Brokers) -> dict[TopicPartition, int | None]:
    """For each partition whose leader answers, the first offset of its oldest open transaction, or None."""

    async def ask(node: int, connection: AIOKafkaConnection) -> dict[TopicPartition, int | None]:
        led = [TopicPartition(own.topic, own.number) for own in brokers.led_by(node) if own.topic in _SUBSCRIBED]

        async def ends(bound: Bound) -> dict[TopicPartition, int]:
            return {place: end for place, error, end in await ask_leader(connection.send, led, bound) if not error}

        # In this order, a record that is committed between the two questions is not taken for an open one.
        written, stable = await ends(Bound.REPLICATED), await ends(Bound.COMMITTED)
        return {place: end if end < written[place] else None for place, end in stable.items() if place in written}

    return {place: offset for answer in (await brokers.each(ask)).values() for place, offset in answer.items()}
