"""Which books belong to a period, going by the interval, day or month in their names."""

import re
from datetime import date, datetime
from typing import NamedTuple

from handlers.journal.desk import DESK
from infra.postgres.connection import Connection
from infra.postgres.reads.audit import book_names
from schemas.calendar import CET, EARLIEST, INTERVAL, LATEST, day_span, month_span, parse_stamp

_DATED = re.compile(r"/(?P<month>20\d\d-\d\d)(?P<day>-\d\d)?(?P<time>T\d\d:\d\d:\d\dZ)?$")


class Period(NamedTuple):
    start: datetime = EARLIEST
    end: datetime = LATEST

    def overlaps(self, other: "Period") -> bool:
        return self.start < other.end and other.start < self.end

    def holds(self, moment: datetime) -> bool:
        return self.start <= moment < self.end


def period_of(book: str) -> Period | None:
    """What the book is about; None for the register and the desks, which may speak of any time."""
    found = _DATED.search(book)
    if found is None or book.startswith(f"{DESK}/"):
        return None
    try:
        if found["time"]:
            start = parse_stamp(found[0][1:])
            return Period(start, start + INTERVAL)
        if found["day"]:
            # A day may be Romanian or CET, which starts and ends an hour later.
            day = date.fromisoformat(found[0][1:])
            return Period(day_span(day)[0], day_span(day, CET)[1])
        return Period(month_span(found["month"])[0], month_span(found["month"], CET)[1])
    except ValueError:
        return None


async def books_of(connection: Connection, period: Period) -> list[str]:
    """The books that may speak of the period."""
    return [name for name in await book_names(connection) if period.overlaps(period_of(name) or Period())]
