"""From a record that was written to an input topic, to the acks that answer it."""

from infra.postgres.connection import Database


async def acks_of(database: Database, topic: str, partition: int, offset: int) -> list[bytes] | None:
    """The latest acks of a readable record, as JSON; for a repeat, the first one's. None while they are to come."""
    message = await database.fetchrow(
        """SELECT first.registration, first.first_seq, first.last_seq
           FROM positions
           JOIN inputs AS record USING (topic, partition)
           JOIN inputs AS first ON first.registration = record.registration AND first.body IS NOT NULL
           WHERE record.topic = $1 AND record.partition = $2 AND record.record_offset = $3 AND next_offset > $3
           ORDER BY record.last_seq DESC LIMIT 1""",
        topic,
        partition,
        offset,
    )
    if message is None or await database.fetchval(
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
    rows = await database.fetch(
        """SELECT value FROM results JOIN outputs USING (lane, n)
           WHERE results.topic = 'acks' AND results.key >= $1 || '/' AND results.key < $1 || '0'
           ORDER BY results.key""",
        str(message["registration"]),
    )
    return [row["value"] for row in rows]
