"""A scenario under construction: messages written in any order, each for its own moment."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from random import Random
from typing import Any, Literal, NamedTuple, TypeAlias

from infra.scenario import raw_scenario_line
from schemas.calendar import DAY, INTERVAL, local, stamp, to_ms
from schemas.codec import encode
from schemas.record import Record
from schemas.topics import INPUTS

Json: TypeAlias = dict[str, Any]
# The balancing terms of a month. Under `changing`, a dated rule changes them at one of its two midnights.
Era: TypeAlias = Literal["2020", "2024", "changing"]

# Two of them are days on which the clocks change.
_LAST_DAYS = date(2026, 5, 31), date(2026, 4, 30), date(2027, 10, 31), date(2024, 3, 31), date(2026, 9, 30)
# Leaves room between any two messages for a tick, and for those that a variant adds.
_APART = timedelta(milliseconds=10)


class Sent(NamedTuple):
    mark: datetime
    value: Json
    sender: str | None = None  # a participant, or else the TSO
    # Messages of one such batch do not bear on one another, so they may come in any order.
    batch: str | None = None

    @property
    def record(self) -> Record:
        return Record(INPUTS[self.value["type"]].topic, 0, 0, to_ms(self.mark), encode(self.value))


def as_scenario(messages: Iterable[Sent]) -> list[bytes]:
    return [raw_scenario_line(sent.mark, sent.record.topic, encode(sent.value)) for sent in messages]


class Story:
    """A month's last day. Its intervals lie on both sides of two midnights, where dated facts change."""

    def __init__(self, seed: int, era: Era = "2020") -> None:
        self.era = era
        self.dice = Random(seed if era == "2020" else f"{era}/{seed}")
        self.day = self.dice.choice(_LAST_DAYS)
        self.month = f"{self.day:%Y-%m}"
        self.midnight, self.end = local(self.day), local(self.day + DAY)
        self.opening = self.midnight - timedelta(hours=19)
        self.noon = self.midnight + timedelta(hours=12)  # the hour that the auctions sell
        self.intervals = [self.midnight - INTERVAL, self.midnight, self.noon, self.noon + INTERVAL, self.end - INTERVAL]
        # Conditions look two intervals back, and a direct activation runs on into the next month.
        self.further = [] if era == "2020" else [self.noon + 2 * INTERVAL, self.end]
        self._sent: list[Sent] = []

    def chance(self, share: float) -> bool:
        return self.dice.random() < share

    def rarely(self, fields: Json) -> Json:
        return fields if self.chance(0.1) else {}

    def between(self, first: datetime, last: datetime) -> datetime:
        return first + timedelta(seconds=self.dice.randrange(int((last - first).total_seconds()) + 1))

    def new_id(self, prefix: str) -> str:
        return f"{prefix}-{len(self._sent)}"

    def send(
        self, mark: datetime, kind: str, /, *, by: str | None = None, batch: str | None = None, **fields: Any
    ) -> Json:
        given = {name.rstrip("_"): _plain(value) for name, value in fields.items() if value is not None}
        self._sent.append(Sent(mark, {"type": kind} | given, by, batch))
        return self._sent[-1].value

    def repeat(self, mark: datetime, value: Json, by: str | None = None) -> None:
        self._sent.append(Sent(mark, value, by))

    def messages(self) -> list[Sent]:
        """In time order, no two at one moment."""
        ordered: list[Sent] = []
        for sent in sorted(self._sent, key=lambda sent: sent.mark):
            ordered.append(sent._replace(mark=max(sent.mark, ordered[-1].mark + _APART)) if ordered else sent)
        return ordered


def _plain(value: Any) -> Any:
    return stamp(value) if isinstance(value, datetime) else str(value) if isinstance(value, date) else value
