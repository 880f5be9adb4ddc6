"""Which stretch of time a row is about."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from infra.formats.context import ROW_MINUTES, Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.dates import Dates, When
from infra.formats.tables.habits import Habit
from infra.formats.tables.layouts import Layout
from schemas.calendar import DAY, HOUR, MINUTE, day_of, day_span, floor

_COUNT = re.compile(r"\d{1,4}([.,]\d{1,15})?([eE]\+?0?[0-3])?")
_MINUTES = re.compile(r"(?:pt)?([0-9]{1,2}) ?(m|min|minutes|minute|h)?")


class Slot(NamedTuple):
    start: datetime
    minutes: int
    stated: bool  # whether the table or the sender gave the length
    number: int | None = None  # if the row gave its interval's number
    # A clock time of the repeated hour is either `start` or an hour later.
    repeated: bool = False


class BadTime(Unreadable):
    def __init__(self, column: str, text: str) -> None:
        super().__init__(text, "wrong_interval")
        self.column = column


def day_needs(day: date, clock: ZoneInfo, minutes: int) -> str:
    start, end = day_span(day, clock)
    return f"{day} has {(end - start) // (minutes * MINUTE)} {'hours' if minutes == 60 else 'intervals'}"


def whole_count(text: str) -> int | None:
    number = Decimal(text.replace(",", ".")) if _COUNT.fullmatch(text) else None
    return int(number) if number is not None and number == int(number) else None


@dataclass(eq=False)
class Slots:
    """Reads the time columns of one table."""

    layout: Layout
    context: Context
    dates: Dates
    quarterly: Habit[bool]  # whether a day-ahead table shows periods of 15 minutes
    day: date | None
    clocks: Mapping[str, ZoneInfo]  # those that its titles name, by column

    def __post_init__(self) -> None:
        self._clock = next(iter(self.clocks.values()), self.layout.clock)

    def read(self, cells: Mapping[str, str]) -> Slot:
        """The cells are by their columns' names."""
        counts: dict[str, int] = {}
        times: dict[str, When] = {}
        for name in ("start", "interval", "hour", "day", "end"):
            if text := cells.get(name):
                if name in ("interval", "hour") and (count := whole_count(text)) is not None:
                    counts[name] = count
                else:
                    times[name] = self._when(name, text)
        end = times.pop("end", None)
        first = next(iter(cells))
        day = next((when.day for when in times.values() if when.day), None if "day" in cells else self.day)
        if day is None:
            raise BadTime("day" if "day" in cells else first, "the day is missing: give it in a day column")
        # A spreadsheet gives a plain date as its midnight, and a midnight as a plain date.
        clocked = [
            name
            for name, when in times.items()
            if when.clock or (when.clock is not None and not when.day) or (when.offset and name == "start")
        ]
        if not clocked and not counts:
            clocked = [name for name, when in times.items() if when.clock is not None or name != "day"]
            if not clocked or any(not cells[name] for name in ("start", "interval", "hour") if name in cells):
                raise BadTime(first, "the time is missing: give a clock time or an interval number")
        when = times[clocked[0]] if clocked else When()
        minutes = self._stated_minutes(cells, when, end, day)
        if not counts:
            return self._clocked(clocked[0], cells[clocked[0]], day, when, minutes)
        clock = self._counting_clock(list(counts), has_clock_time=bool(clocked))
        if when.day:
            # In UTC, a day's first intervals bear the date of the day before.
            day = day_of(self._shown(when.day, when), clock)
        slot = self._numbered(day, clock, counts, minutes)
        shown = slot.start.astimezone(when.offset or self._clock)
        if clocked and when.clock != timedelta(hours=shown.hour, minutes=shown.minute):
            raise BadTime(clocked[0], f"{quoted(cells[clocked[0]])} disagrees with the row's number: {shown:%H:%M}")
        return slot

    def period(self, slot: Slot) -> int:
        """The minutes of the market's own periods, into which a longer row is split."""
        if self.layout.periods == "own" or not slot.stated:
            return slot.minutes
        if self.layout.periods == "dayahead" and not self.context.directory:
            return slot.minutes
        period = self._usual_minutes(day_of(slot.start, self.layout.clock), False)
        if period > slot.minutes:
            raise BadTime("minutes", f"the row lasts {slot.minutes} minutes, and this market's periods {period}")
        return period

    def _when(self, name: str, text: str) -> When:
        try:
            return self.dates.read(text)
        except Unreadable as error:
            raise BadTime(name, str(error)) from None

    def _stated_minutes(self, cells: Mapping[str, str], when: When, end: When | None, day: date) -> int | None:
        if text := cells.get("minutes"):
            written = _MINUTES.fullmatch(text.lower())
            if not written or (minutes := int(written[1]) * (60 if written[2] == "h" else 1)) not in ROW_MINUTES:
                raise BadTime("minutes", f"{quoted(text)} is not a resolution of 15, 30 or 60 minutes")
            return minutes
        until = (end.clock or timedelta()) if end else when.until
        if until is None:
            return self.context.options.minutes
        length = (until - (when.clock or timedelta())) % DAY
        start, finish = day_span(day, self.layout.clock)
        # Across a clock change, the two clock times differ by an hour more or less than the row's length.
        for candidate in (length, (length + (finish - start) - DAY) % DAY):
            ends_then = not (end and end.day) or 0 <= (end.day - day).days <= (until < (when.clock or timedelta()))
            if candidate / MINUTE in ROW_MINUTES and ends_then:
                return candidate // MINUTE
        raise BadTime("end" if end else next(iter(cells)), "a row lasts 15, 30 or 60 minutes")

    def _usual_minutes(self, day: date, shows_quarters: bool) -> int:
        if self.layout.periods in ("balancing", "hours"):
            return 15 if self.layout.periods == "balancing" else 60
        if self.context.directory and self.layout.periods == "dayahead":
            return self.context.directory.dayahead_minutes(day)
        if shows_quarters:
            self.quarterly.show(True)
        return 15 if self.quarterly.settle() else 60

    def _counting_clock(self, names: list[str], *, has_clock_time: bool) -> ZoneInfo:
        """Whose midnight the numbers in those columns count from."""
        if named := [self.clocks[name] for name in names if name in self.clocks]:
            return named[0]
        if self._clock is not self.layout.clock and not has_clock_time:
            raise BadTime(
                names[0],
                "the table names another clock than this market's, so it is ambiguous which midnight the numbers "
                "count from: add CET, EET or UTC to this column's title",
            )
        return self.layout.clock

    def _shown(self, day: date, when: When) -> datetime:
        return datetime.combine(day, time(), when.offset or self._clock) + (when.clock or timedelta())

    def _numbered(self, day: date, clock: ZoneInfo, counts: dict[str, int], stated: int | None) -> Slot:
        name = "interval" if "interval" in counts else "hour"
        number = counts[name]
        if len(counts) == 2:
            stated = 15
            if (number + 3) // 4 != counts["hour"]:
                if not 1 <= number <= 4:
                    raise BadTime(name, f"interval {number} is not in hour {counts['hour']}")
                number += 4 * (counts["hour"] - 1)
        elif name == "hour":
            stated = stated or 60
        minutes = stated or self._usual_minutes(day, number > 25)
        first, end = day_span(day, clock)
        start = first + (number - 1) * minutes * MINUTE
        if not first <= start < end:
            raise BadTime(name, f"there is no {name} {number}: {day_needs(day, clock, minutes)}, counted from 1")
        return Slot(start, minutes, stated is not None, number)

    def _clocked(self, name: str, text: str, day: date, when: When, stated: int | None) -> Slot:
        if when.clock == DAY:
            raise BadTime(name, f"{quoted(text)} is the day's end: a row is named by its start, from 00:00")
        shown = self._shown(day, when)
        start, later = shown.astimezone(UTC), shown.replace(fold=1).astimezone(UTC)
        minutes = stated or self._usual_minutes(day_of(start, self.layout.clock), floor(start, HOUR) != start)
        if later < start:
            raise BadTime(name, f"the clocks skip {quoted(text)}: {day_needs(day, self.layout.clock, minutes)}")
        if floor(start, minutes * MINUTE) != start:
            raise BadTime(name, f"{quoted(text)} is not the start of a {minutes}-minute interval")
        return Slot(start, minutes, stated is not None, repeated=later > start)
