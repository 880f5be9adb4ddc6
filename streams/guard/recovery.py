"""The ways back: for a database that is behind its Kafka, and for an input topic that has lost records."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from typing import Literal

import msgspec
from aiokafka import ConsumerRecord

from handlers.journal.legacy import decode_output
from infra.kafka.clients import consumer, producer, reached, started
from infra.kafka.cluster import Bound, Cluster
from infra.kafka.following import read_between
from infra.postgres.archive.catalogue import archived_spans
from infra.postgres.connection import Connection
from infra.postgres.guard.binding import known_topic_ids, rebind_topic
from infra.postgres.guard.holds import hold, lift_hold, read_hold
from infra.postgres.guard.orphans import Orphan, digest_of, read_orphans, store_orphans
from infra.postgres.platform import Platform
from infra.postgres.reads.results import published
from infra.postgres.writes import lanes
from infra.postgres.writes.sequencing import read_positions
from infra.settings import Settings
from schemas.calendar import to_ms
from schemas.topics import OUTPUTS
from streams.guard.evidence import lane_places, lost_commits
from streams.guard.orphans import revision_of, with_revision
from streams.lanes import PUBLISHED_GROUP, Delivery, encode_delivery, lane_producer_id

# Twice as long as a role takes to see a hold.
_ROLES_STOP_SECONDS = 2
# Outputs are stamped by the workers' clocks, and stored by PostgreSQL's.
_CLOCKS_DIFFER = timedelta(hours=1)
_AT_ONCE = 500


class Unconfirmed(msgspec.Struct):
    """A key whose present value is not its last orphan."""

    topic: str
    key: str
    orphan_revision: int
    status: Literal["revised", "unmatched"]


async def catch_up_with_kafka(settings: Settings, connection: Connection, platform: Platform) -> int | None:
    """Let the roles read again the inputs whose results were lost. Returns how many outputs had been published
    from those; None if the database is not behind. It can be run again if it is cut short."""
    places = lane_places(platform)
    async with reached(settings) as cluster, AsyncExitStack() as producers:
        if not await read_hold(connection, "database_behind"):
            if not (sign := await lost_commits(settings, cluster, connection, platform)):
                return None
            await hold(connection, "database_behind", sign)
        await asyncio.sleep(_ROLES_STOP_SECONDS)
        # Each fences its lane's last producer, and settles that one's transaction.
        senders = [
            await producers.enter_async_context(started(producer(settings, transactional_id=lane_producer_id(lane))))
            for lane in range(len(places))
        ]
        on_kafka = await cluster.group_offsets(PUBLISHED_GROUP, places)
        behind = [end for end in await lanes.lane_ends(connection, {}) if on_kafka[places[end.lane]] > end.outputs]
        found = 0
        if behind:
            since = await lanes.earliest_last_output(connection, [end.lane for end in behind])
            async for records in _outputs_since(settings, cluster, since):
                await store_orphans(connection, orphans := await _lacking(connection, records))
                found += len(orphans)
        for end in behind:
            await lanes.reset_published(connection, end.lane)
            async with senders[end.lane].transaction():
                await senders[end.lane].send_offsets_to_transaction({places[end.lane]: end.outputs}, PUBLISHED_GROUP)
        plain = await producers.enter_async_context(started(producer(settings)))
        for place in places:
            # The partition's last record then speaks of no lost row.
            await plain.send_and_wait(place.topic, encode_delivery(Delivery(0, 0, [])), partition=place.partition)
    async with connection.transaction():
        await connection.execute("UPDATE feed_origin SET origin = DEFAULT")
        await lift_hold(connection, "database_behind")
    return found


async def unconfirmed(connection: Connection) -> list[Unconfirmed]:
    """Meaningful once the roles have caught up."""
    last = list({(orphan.topic, orphan.key): orphan for orphan in await read_orphans(connection)}.values())
    found = []
    for first in range(0, len(last), _AT_ONCE):
        some = last[first : first + _AT_ONCE]
        stored = await published(connection, [(orphan.topic, orphan.key) for orphan in some])
        for topic, key, revision, digest in some:
            if (topic, key) not in stored or revision_of(stored[topic, key]) < revision:
                found.append(Unconfirmed(topic, key, revision, "unmatched"))
            elif digest and digest != digest_of(with_revision(stored[topic, key], revision)):
                found.append(Unconfirmed(topic, key, revision, "revised"))
    return found


async def accept_topic(settings: Settings, connection: Connection, name: str) -> dict[int, int]:
    """Go on with what the topic holds. Returns the offset to which each partition has been moved, if it has."""
    async with reached(settings) as cluster:
        places = await cluster.partitions([name])
        topic_id = (await cluster.layout([name])).topics[name].id
        starts, ends = await cluster.offsets(places, Bound.START, Bound.WRITTEN)
    same = (await known_topic_ids(connection, {name: topic_id}))[name] == topic_id
    stored = await read_positions(connection)
    # A position past the end says nothing about which of the records have been read.
    kept = {p: stored[p] for p in places if same and p in stored and starts[p] <= stored[p] <= ends[p]}
    moved = {p.partition: starts[p] for p in places if p not in kept and (p in stored or not same)}
    if moved:
        await rebind_topic(connection, name, topic_id, moved | {p.partition: offset for p, offset in kept.items()})
    return moved


async def _outputs_since(
    settings: Settings, cluster: Cluster, since: datetime | None
) -> AsyncIterator[list[ConsumerRecord]]:
    places = await cluster.partitions(OUTPUTS)
    [ends] = await cluster.offsets(places, Bound.WRITTEN)
    async with started(consumer(settings, retry_backoff_ms=10)) as kafka:
        kafka.assign(places)
        firsts = await kafka.offsets_for_times(dict.fromkeys(places, to_ms(since - _CLOCKS_DIFFER) if since else 0))
        starts = {place: first.offset if first else ends[place] for place, first in firsts.items()}
        async for records in read_between(kafka, starts, ends, timeout_ms=100, max_records=_AT_ONCE):
            yield records


async def _lacking(connection: Connection, records: list[ConsumerRecord]) -> list[Orphan]:
    """The database has the start of each key's history, so what it lacks is what has a higher revision."""
    seen = [Orphan(r.topic, r.key.decode(), revision_of(r.value), digest_of(r.value)) for r in records]
    stored = await published(connection, {(topic, key) for topic, key, *_ in seen})
    revisions = {name: revision_of(value) for name, value in stored.items()}
    # What an archive took is not lost. The records are all of one topic.
    away = await archived_spans(connection, records[0].topic) if records else []

    def is_archived(record: ConsumerRecord) -> bool:
        return any(start <= decode_output(record.topic, record.value).at < end for start, end in away)

    return [
        output
        for output, record in zip(seen, records, strict=True)
        if output.revision > revisions.get(output[:2], 0) and (output[:2] in stored or not is_archived(record))
    ]
