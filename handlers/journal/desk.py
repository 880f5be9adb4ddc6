"""The desk: the book for what belongs to no market, such as dead letters and messages refused on sight."""

from datetime import datetime

from msgspec.structs import replace

from handlers.journal.outbox import Outbox
from schemas.calendar import EARLIEST, floor, stamp
from schemas.journal import Entry, Fault, StrayFields, Unreadable
from schemas.notices import DeadLetter
from schemas.record import Record

DESK = "desk"
FAULTS_DESK = f"{DESK}/faults"
KEPT_BYTES = 4 * 1024 * 1024


def desk_at(mark: datetime) -> str:
    """There is a desk for each quarter-hour, so that none grows without end."""
    return f"{DESK}/{stamp(floor(mark))}"


def dead_letter(record: Record, reason: str, detail: str) -> Unreadable:
    data = record.data or b""
    return Unreadable(
        DeadLetter(
            source_topic=record.topic,
            partition=record.partition,
            offset=record.offset,
            time_mark=record.mark or EARLIEST,
            reason=reason,
            detail=detail,
            size=len(data),
            data=data[:KEPT_BYTES],
        )
    )


class Desk:
    def __init__(self, key: str, out: Outbox) -> None:
        self._out = out

    def apply(self, entry: Entry, register: object) -> None:
        if isinstance(entry.body, Unreadable):
            self._out.publish(replace(entry.body.letter))
        elif isinstance(strays := entry.body, StrayFields):
            detail = f"records on {strays.source_topic} are counted, but the platform {strays.detail}"
            self._out.raise_alarm("unknown_fields", strays.source_topic, floor(entry.mark), detail)
        elif isinstance(fault := entry.body, Fault):
            self._out.alarm_if(fault.kind, fault.book, floor(entry.mark), fault.detail, "critical")
