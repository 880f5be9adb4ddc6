"""Holds an earlier release's prices and transactions against the copies that it journaled for settlement.

The journal's digests cover those, so this finds damage from before the values were sealed.
"""

from collections.abc import Sequence

from handlers.balancing.timetable import INTERVAL_BOOK
from handlers.journal.differences import changes_in_content
from handlers.journal.legacy import Legacy, Name
from infra.postgres.connection import Connection
from infra.postgres.reads.audit import has_follow_ups
from infra.postgres.reads.journal import book_rows_after
from schemas.balancing_results import IntervalSummary
from schemas.books import accounts_book
from schemas.calendar import parse_stamp
from schemas.codec import decode_entry
from schemas.journal import Entry
from schemas.message import Output


async def contradicted(connection: Connection, book: str, entries: Sequence[Entry], legacy: Legacy) -> list[Name]:
    kind, _, key = book.partition("/")
    # The last summary may still be on its way.
    if kind != INTERVAL_BOOK or await has_follow_ups(connection):
        return []
    until = max(entry.mark for entry in entries if entry.seq <= legacy.through)
    bodies = (decode_entry(row).body for row in await book_rows_after(connection, accounts_book(parse_stamp(key)), 0))
    copies: dict[Name, list[Output]] = {}
    for summary in (body for body in bodies if isinstance(body, IntervalSummary) and body.as_of <= until):
        for copy in (*summary.transactions, summary.estimate):
            copies.setdefault((copy.topic, copy.key), []).append(copy)
    return [
        name
        for name, own in copies.items()
        if (stored := legacy.stored.get(name))
        and all(changes_in_content(stored, copy) for copy in (*own, *filter(None, [own[-1].withdrawn()])))
    ]
