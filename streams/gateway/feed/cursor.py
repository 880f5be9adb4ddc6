"""A place in the feed: how many outputs of each lane lie behind it. Written out, it is an event's id."""

import re
from typing import NamedTuple

from infra.postgres.reads.feed import Standing
from streams.gateway.refusal import Refused

_WRITTEN = re.compile(r"([0-9a-f]{8})-([0-9]{1,18}(?:\.[0-9]{1,18})*)")
START_AGAIN = "load the current values again, and follow the feed from their cursor"


class Cursor(NamedTuple):
    origin: str
    counts: tuple[int, ...]

    @classmethod
    def of(cls, standing: Standing) -> "Cursor":
        return cls(standing.origin, tuple(standing.counts))

    @classmethod
    def resuming(cls, event_id: str, newest: "Cursor") -> "Cursor":
        written = _WRITTEN.fullmatch(event_id.strip())
        if not written:
            raise Refused(400, "bad_event_id", f"{event_id[:60]!r} is not the id of a feed event")
        cursor = cls(written[1], tuple(map(int, written[2].split("."))))
        if cursor.origin != newest.origin or len(cursor.counts) != len(newest.counts):
            raise Refused(410, "cannot_resume", f"this id is from another journal: {START_AGAIN}")
        if not newest.covers(cursor):
            raise Refused(410, "cannot_resume", f"this id is ahead of the journal, as after a restore: {START_AGAIN}")
        return cursor

    def __str__(self) -> str:
        return f"{self.origin}-{'.'.join(map(str, self.counts))}"

    def covers(self, other: "Cursor") -> bool:
        """Whether everything behind the other lies behind this one too."""
        return self.origin == other.origin and all(a >= b for a, b in zip(self.counts, other.counts, strict=True))

    def moved(self, lane: int, count: int) -> "Cursor":
        return Cursor(self.origin, (*self.counts[:lane], count, *self.counts[lane + 1 :]))
