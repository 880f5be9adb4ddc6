"""Gathers what the judge needs, once the traffic has ended."""

import asyncio
from collections import Counter
from time import monotonic

from infra.kafka.records import record_of
from infra.postgres.connection import connected
from infra.postgres.reads.audit import book_names
from infra.postgres.reads.journal import book_rows
from infra.settings import Settings
from ops.drill.cluster.judge import Evidence, Publication, Reading
from ops.drill.cluster.observers import Observer
from ops.drill.cluster.traffic import Traffic
from ops.drill.run import all_committed
from schemas.books import ACCOUNTS_BOOK
from schemas.calendar import parse_stamp
from schemas.codec import decode_entry
from schemas.metering import ReadingBatch
from schemas.topics import INPUT_TOPICS, OUTPUTS

_SETTLE_SECONDS = 60


async def gather(settings: Settings, traffic: Traffic) -> Evidence:
    observers = [traffic.subscriber, *traffic.feeds]
    give_up = monotonic() + _SETTLE_SECONDS
    # The last merit orders may still be on their way to Kafka, and any value to an observer.
    while True:
        published = [Publication(r.topic, r.key.decode(), r.value) for r in await all_committed(settings, OUTPUTS)]
        counts = Counter(topic for topic, _, _ in set(published))
        snapshots = [_as_of_now(observer) for observer in observers]
        level = all(len(set(each.seen)) == sum(counts[topic] for topic in each.topics) for each in snapshots)
        if level or monotonic() > give_up:
            break
        await asyncio.sleep(1)
    return Evidence(
        confirmed=[*traffic.confirmed, *traffic.submitter.confirmed],
        answered=traffic.submitter.acks,
        stored=[record_of(record) for record in await all_committed(settings, INPUT_TOPICS)],
        counted=await _journaled_readings(settings),
        published=published,
        observers=snapshots,
        gates=traffic.script.gates,
    )


def _as_of_now(observer: Observer) -> Observer:
    copy = Observer(observer.name, observer.topics)
    copy.seen = list(observer.seen)
    return copy


async def _journaled_readings(settings: Settings) -> Counter[Reading]:
    """`verify` shows that the published totals follow from these."""
    counted: Counter[Reading] = Counter()
    async with connected(settings.postgres) as connection:
        for book in await book_names(connection):
            kind, _, name = book.partition("/")
            for row in (await book_rows(connection, [book])).get(book, []) if kind == ACCOUNTS_BOOK else []:
                if isinstance(batch := decode_entry(row).body, ReadingBatch):
                    pairs = zip(batch.points, batch.mwh, strict=True)
                    counted.update(Reading(point, parse_stamp(name), batch.approved, mwh) for point, mwh in pairs)
    return counted
