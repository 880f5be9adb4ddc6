"""Which input records the sequencer dropped as repeats."""

from collections.abc import Sequence

from infra.postgres.connection import Database


async def count_repeats(database: Database, places: Sequence[tuple[str, int, int]]) -> int:
    """Of the records at these topics, partitions and offsets, all of which have been sequenced."""
    if not places:
        return 0
    count: int = await database.fetchval(
        """SELECT count(*) FROM unnest($1::text[], $2::int[], $3::bigint[]) AS sent (topic, partition, record_offset)
           WHERE (
               SELECT body IS NULL FROM inputs
               WHERE (topic, partition, record_offset) = (sent.topic, sent.partition, sent.record_offset)
               ORDER BY last_seq DESC LIMIT 1
           )""",
        *zip(*places, strict=True),
    )
    return count
