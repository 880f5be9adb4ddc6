"""Regroups meter records by interval, so that the journal carries them in bulk and the sequencer reads none."""

from collections.abc import Iterable
from datetime import datetime

from handlers.journal.desk import dead_letter, desk_at
from handlers.journal.intake import read
from handlers.journal.market import Rejected
from handlers.metering.names import accounts_book
from handlers.register.checks import series_intervals
from schemas.calendar import EARLIEST, from_ms
from schemas.journal import FollowUp, Unreadable
from schemas.metering import MeterReading, ReadingBatch
from schemas.record import Record


def _checked(record: Record) -> tuple[MeterReading, list[datetime]] | Unreadable:
    reading = read(record)
    if isinstance(reading, Unreadable):
        return reading
    assert isinstance(reading, MeterReading)
    try:
        return reading, series_intervals(reading.start, len(reading.mwh))
    except Rejected as rejected:
        # Readings are not acked, so one that fits no interval is dead-lettered.
        return dead_letter(record, rejected.reason, rejected.detail)


def batch_readings(records: Iterable[Record]) -> list[FollowUp]:
    letters = []
    batches: dict[tuple[datetime, bool], ReadingBatch] = {}
    for record in records:
        checked = _checked(record)
        if isinstance(checked, Unreadable):
            letters.append(FollowUp(desk_at(checked.letter.time_mark), checked, EARLIEST))
            continue
        reading, intervals = checked
        for interval, mwh in zip(intervals, reading.mwh, strict=True):
            batch = batches.get((interval, reading.approved))
            if batch is None:
                batch = ReadingBatch(approved=reading.approved, points=[], mwh=[], marks_ms=[])
                batches[interval, reading.approved] = batch
            batch.points.append(reading.point)
            batch.mwh.append(mwh)
            batch.marks_ms.append(record.mark_ms)
    return letters + [
        FollowUp(accounts_book(interval), batch, from_ms(min(batch.marks_ms)))
        for (interval, _), batch in batches.items()
    ]
