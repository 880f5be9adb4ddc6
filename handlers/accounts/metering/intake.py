"""Regroups meter records by interval, so that the journal carries them in bulk and the sequencer reads none."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import UNSET

from handlers.journal.desk import dead_letter, desk_at
from handlers.journal.intake import read
from handlers.journal.market import Rejected
from handlers.register.checks import series_intervals
from schemas.access import SentBy
from schemas.books import accounts_book
from schemas.calendar import EARLIEST, from_ms
from schemas.journal import FollowUp, StrayFields, Unreadable
from schemas.metering import MeterReading, ReadingBatch
from schemas.record import Record
from schemas.strays import Strays, strays_in


def _checked(record: Record) -> tuple[MeterReading, list[datetime], Strays | None] | Unreadable:
    reading = read(record)
    if isinstance(reading, Unreadable):
        return reading
    assert isinstance(reading, MeterReading)
    strays = strays_in(MeterReading, record.data or b"")
    try:
        if strays and strays.misspelt:
            raise Rejected("invalid", strays.detail)
        return reading, series_intervals(reading.start, len(reading.mwh)), strays
    except Rejected as rejected:
        # Readings are not acked, so one that would be rejected is dead-lettered.
        return dead_letter(record, rejected.reason, rejected.detail)


def batch_readings(records: Iterable[Record]) -> list[FollowUp]:
    letters = []
    remarks: dict[str, FollowUp] = {}
    batches: list[tuple[datetime, ReadingBatch, SentBy | None]] = []
    growing: dict[tuple[datetime, bool], tuple[ReadingBatch, SentBy | None]] = {}
    for record in records:
        checked = _checked(record)
        if isinstance(checked, Unreadable):
            letters.append(FollowUp(desk_at(checked.letter.time_mark), checked, EARLIEST, record.sent_by or UNSET))
            continue
        reading, intervals, strays = checked
        if strays:
            desk = desk_at(from_ms(record.mark_ms))
            remarks.setdefault(desk, FollowUp(desk, StrayFields(record.topic, strays.detail), EARLIEST))
        for interval, mwh in zip(intervals, reading.mwh, strict=True):
            batch, sent_by = growing.get((interval, reading.approved), (None, None))
            # A sender who comes back gets a new batch: of two readings in one millisecond, the later must stay so.
            if batch is None or sent_by != record.sent_by:
                batch = ReadingBatch(approved=reading.approved, points=[], mwh=[], marks_ms=[])
                growing[interval, reading.approved] = batch, record.sent_by
                batches.append((interval, batch, record.sent_by))
            batch.points.append(reading.point)
            batch.mwh.append(mwh)
            batch.marks_ms.append(record.mark_ms)
    letters += remarks.values()
    return letters + [
        FollowUp(accounts_book(interval), batch, from_ms(min(batch.marks_ms)), sent_by or UNSET)
        for interval, batch, sent_by in batches
    ]
