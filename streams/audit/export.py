"""A period of the journal as a scenario that `cumpana replay` takes."""

from collections.abc import AsyncIterator
from datetime import datetime
from decimal import Decimal

import msgspec

from handlers.journal.intake import id_key
from handlers.journal.sequence import REGISTER_BOOK
from infra.postgres.connection import Connection
from infra.postgres.platform import market_time
from infra.postgres.reads import audit
from infra.postgres.reads.journal import book_rows
from infra.postgres.writes.sequencing import read_notes
from infra.scenario import raw_scenario_line
from schemas.calendar import EARLIEST, HOUR, LATEST, MILLISECOND, from_ms
from schemas.codec import decode_entry, encode
from schemas.journal import Tick
from schemas.message import Input
from schemas.metering import MeterReading, ReadingBatch
from schemas.topics import CLOCK, METER_READINGS, TOPIC_RANK
from streams.audit.period import Period, period_of


async def export_scenario(connection: Connection, period: Period) -> AsyncIterator[bytes]:
    """The register, every message that reached a book of the period, whenever it came, and a last tick."""
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        last, last_rank = EARLIEST, 0
        async for mark, topic, value in _messages(connection, period):
            # A record that came late was taken in the order of receipt, which equal marks would not keep.
            last = max(mark, last + MILLISECOND if TOPIC_RANK[topic] < last_rank else last)
            last_rank = TOPIC_RANK[topic]
            yield raw_scenario_line(last, topic, value)


def _belongs(book: str, period: Period) -> bool:
    """A month's book belongs only to a period that has the whole month, as it would settle on part of its data."""
    about = period_of(book)
    if about is None:
        return book == REGISTER_BOOK or period == Period()
    if about.end - about.start > 48 * HOUR:
        return period.start <= about.start and about.end - HOUR <= period.end
    return period.overlaps(about)


async def _messages(connection: Connection, period: Period) -> AsyncIterator[tuple[datetime, str, bytes]]:
    registrations: set[int] = set()
    readings: list[tuple[int, str, datetime, Decimal, bool]] = []
    reused_ids: set[str] = set()
    reach = EARLIEST
    for book in await audit.book_names(connection):
        if _belongs(book, period):
            about = period_of(book) or Period()
            for entry in map(decode_entry, (await book_rows(connection, [book]))[book]):
                registrations.add(entry.registration)
                reach = max(reach, entry.mark)
                if entry.refusal and entry.refusal.reason == "duplicate_id" and isinstance(entry.body, Input):
                    reused_ids.add(id_key(entry.body))
                if isinstance(batch := entry.body, ReadingBatch):
                    lines = zip(batch.marks_ms, batch.points, batch.mwh, strict=True)
                    readings += [(ms, point, about.start, mwh, batch.approved) for ms, point, mwh in lines]
    # Without the message that first used an id, which may be another period's, a replay would accept its reuse.
    registrations.update(int(note.split()[1]) for note in (await read_notes(connection, reused_ids)).values())
    readings.sort(key=lambda reading: reading[0])
    readings.reverse()

    def readings_before(moment: datetime) -> list[tuple[datetime, str, bytes]]:
        due = []
        while readings and from_ms(readings[-1][0]) < moment:
            mark_ms, point, start, mwh, approved = readings.pop()
            reading = MeterReading(point=point, start=start, mwh=[mwh], approved=approved)
            due.append((from_ms(mark_ms), METER_READINGS, encode(reading)))
        return due

    async for mark, topic, body in audit.input_rows(connection, registrations):
        for line in readings_before(mark + MILLISECOND * (TOPIC_RANK[topic] > TOPIC_RANK[METER_READINGS])):
            yield line
        yield mark, topic, msgspec.json.format(body, indent=-1)
    for line in readings_before(LATEST):
        yield line
    if clock := await market_time(connection):
        yield min(clock, max(reach, period.end)), CLOCK, encode(Tick())
