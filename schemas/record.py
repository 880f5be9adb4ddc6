"""A record of an input topic, before anyone has read it."""

from datetime import datetime

from msgspec import Struct

from schemas.access import SentBy
from schemas.calendar import EARLIEST, LATEST, from_ms, to_ms

PLAUSIBLE_MS = range(to_ms(EARLIEST), to_ms(LATEST))


class Serial(Struct, gc=False):
    """A record's place among all that one sender wrote. The numbers grow along each partition."""

    sender: str
    number: int


class Record(Struct, gc=False):
    topic: str
    partition: int
    offset: int
    mark_ms: int
    data: bytes | None
    serial: Serial | None = None
    sent_by: SentBy | None = None

    @property
    def mark(self) -> datetime | None:
        """Its time mark, unless that is outside the years 2000 to 2099."""
        return from_ms(self.mark_ms) if self.mark_ms in PLAUSIBLE_MS else None
