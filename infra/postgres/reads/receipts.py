"""From a record that was written to an input topic, to the acks that answer it, or its drop as a repeat."""

from collections.abc import Sequence

from infra.postgres.archive.catalogue import Archived, fetch_with_catalogue, months_of_messages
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


async def acks_of(database: Database, topic: str, partition: int, offset: int) -> list[bytes] | None:
    """The latest acks of a readable record, as JSON; for a repeat, the first one's. None while they are to come.

    Raises Archived for a repeat of a message whose acks are in a file.
    """
    message = await database.fetchrow(
        """SELECT record.registration, first.first_seq, first.last_seq
           FROM positions
           JOIN inputs AS record USING (topic, partition)
           LEFT JOIN inputs AS first ON first.registration = record.registration AND first.body IS NOT NULL
           WHERE record.topic = $1 AND record.partition = $2 AND record.record_offset = $3 AND next_offset > $3
           ORDER BY record.last_seq DESC LIMIT 1""",
        topic,
        partition,
        offset,
    )
    if message is None:
        return None
    what = f"this repeats message {message['registration']}, and changes nothing. Its acks"
    if message["first_seq"] is None:
        if months := await months_of_messages(database, [message["registration"]]):
            raise Archived(months, what)
        return None
    if await database.fetchval(
        # A lane moves on past the entries of a halted book, which answers them once it is mended.
        """SELECT EXISTS (
               SELECT FROM journal JOIN lanes USING (lane) LEFT JOIN halted_books AS halted USING (book)
               WHERE journal.seq BETWEEN $1 AND $2 AND (journal.seq > position OR journal.seq >= halted.seq)
           )""",
        message["first_seq"],
        message["last_seq"],
    ):
        return None
    # An ack's key starts with the registration number and a slash, and "0" is the character after the slash.
    rows = await fetch_with_catalogue(
        database,
        """SELECT results.key, value, NULL AS month FROM results JOIN outputs USING (lane, n)
           WHERE results.topic = 'acks' AND results.key >= $1 || '/' AND results.key < $1 || '0'
           UNION ALL SELECT NULL, NULL, month FROM (
               SELECT * FROM journal_gaps WHERE last_seq >= $2 ORDER BY last_seq LIMIT 1
           ) next WHERE first_seq <= $3
           ORDER BY key""",
        str(message["registration"]),
        message["first_seq"],
        message["last_seq"],
    )
    if rows and rows[-1]["month"]:
        raise Archived([rows[-1]["month"]], what)
    return [row["value"] for row in rows]
