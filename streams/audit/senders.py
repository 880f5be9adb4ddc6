"""Who sent what through the gateway, as the journal's own rows say."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct

from infra.postgres.connection import Connection
from infra.postgres.reads.audit import books_written_to
from infra.postgres.reads.journal import book_rows
from schemas.access import SentBy
from schemas.codec import decode_entry
from schemas.journal import Entry, Unreadable
from schemas.message import Input
from schemas.metering import MeterReading, ReadingBatch
from streams.audit.period import Period, books_of, period_of


class Sending(Struct, omit_defaults=True):
    """One message, or a run of one interval's meter readings."""

    seq: int  # a row of the journal that holds it
    mark: datetime
    sent_by: SentBy
    type: str
    books: list[str]
    registration: int | None = None  # with which the keys of its acks start
    id: str | None = None
    points: list[str] | None = None


class _Part(NamedTuple):
    """What one book got of a message."""

    derived: bool  # whether it is the platform's rendering, which has no id and a type of its own
    sending: Sending


async def sendings(connection: Connection, period: Period, token: int | None = None) -> list[Sending]:
    """Those that are about the period or came in during it, in the journal's order."""
    parts: dict[tuple[int, int], list[_Part]] = defaultdict(list)
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        about = {book for book in await books_of(connection, period) if period_of(book)}
        for book in about.union(await books_written_to(connection, *period)):
            rows = (await book_rows(connection, [book])).get(book, [])
            for entry in (decode_entry(row) for row in rows if b'"sent_by":' in row):
                wanted = book in about or period.holds(entry.mark)
                if wanted and entry.sent_by and token in (None, entry.sent_by.token):
                    parts[entry.registration, 0 if entry.registration else entry.seq].append(
                        _part(entry, entry.sent_by)
                    )
    return sorted(map(_whole, parts.values()), key=lambda sending: sending.seq)


def _part(entry: Entry, sent_by: SentBy) -> _Part:
    body = entry.body
    sending = Sending(entry.seq, entry.mark, sent_by, body.type_name(), [entry.book], entry.registration or None)
    if isinstance(body, Input):
        sending.id = body.id
    elif isinstance(body, ReadingBatch):
        sending.type, sending.points = MeterReading.type_name(), body.points
    elif isinstance(body, Unreadable):
        sending.type = body.letter.type_name()
    return _Part(not isinstance(body, Input), sending)


def _whole(parts: list[_Part]) -> Sending:
    sending = min(parts, key=lambda part: (part.derived, part.sending.seq)).sending
    sending.books = sorted({book for part in parts for book in part.sending.books})
    return sending
