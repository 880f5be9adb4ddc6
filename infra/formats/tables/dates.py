"""Days and times as people type them and spreadsheets save them."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from infra.formats.context import Locale
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.habits import Habit
from infra.formats.text import fold
from schemas.calendar import EARLIEST, HOUR, LATEST, MINUTE

First: TypeAlias = Literal["day", "month"]

_FIRST: dict[Locale | None, First] = {"ro": "day", "en-GB": "day", "en-US": "month"}
_ENGLISH = "january february march april may june july august september october november december"
_ROMANIAN = "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie"
_MONTHS = {
    name[:length]: number
    for names in (_ENGLISH, _ROMANIAN)
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, None)
}
_NAMED_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "eest": 3}
_SERIAL_ZERO = datetime(1899, 12, 30, tzinfo=UTC)

_DAY = re.compile(
    r"(?P<y1>\d{4})(?P<s1>[-/.])(?P<m1>\d\d?)(?P=s1)(?P<d1>\d\d?)"
    r"|(?P<a>\d\d?)(?P<s2>[-/.]) ?(?P<b>\d\d?)(?P=s2) ?(?P<y2>\d{4}|\d\d)"
    r"|(?P<d3>\d\d?)[-. /]+(?P<m3>[a-z]{3,10})[-., /]+(?P<y3>\d{4}|\d\d)"
    r"|(?P<m4>[a-z]{3,10})\.? (?P<d4>\d\d?),? (?P<y4>\d{4})"
    r"|(?P<y5>20\d\d)(?P<m5>\d\d)(?P<d5>\d\d)",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap])?(?(5)\.?m\.?) ?"
    r"(?:(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?|(z|utc|gmt|cest|eest))?",
    re.ASCII,
)
_RANGE = re.compile(r"(\d\d?:\d\d)( - |-)(\d\d?:\d\d)", re.ASCII)
_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d{1,20})?", re.ASCII)


class When(NamedTuple):
    """As much of a moment as one cell gives."""

    day: date | None = None
    clock: timedelta | None = None  # as the clock shows it, since 00:00
    offset: tzinfo | None = None
    until: timedelta | None = None  # the second clock time of a range


class Dates:
    """Reads the days and times of one table."""

    def __init__(self, locale: Locale | None) -> None:
        self._first = Habit(_FIRST.get(locale))

    def day(self, text: str, first: First | None = None) -> date:
        when = self.read(text, first)
        if when.day is None or when.clock:
            raise Unreadable(f"{quoted(text)} is not a day, such as 2026-05-04 or 04.05.2026")
        return when.day

    def read(self, text: str, first: First | None = None) -> When:
        folded = " ".join(fold(text).replace("–", "-").replace("−", "-").split())
        if _SERIAL.fullmatch(folded):
            return _serial(folded)
        if when := _clock(folded, dated=False):
            return when
        if written := _DAY.match(folded):
            rest = folded[written.end() :]
            when = _clock(rest.lstrip("t, "), dated=True) if rest[:1] in ("t", ",", " ") else None
            if when or not rest:
                return (when or When())._replace(day=self._day(written, text, first))
        raise Unreadable(f"{quoted(text)} is not a date or time, such as 04.05.2026 13:00 or 2026-05-04T10:00:00Z")

    def _day(self, written: re.Match[str], text: str, first: First | None) -> date:
        parts = {name[0]: value for name, value in written.groupdict().items() if value}
        if "a" in parts:
            first = "day" if parts["s"] == "." else self._which_first(int(parts["a"]), int(parts["b"]), text, first)
            parts["d"], parts["m"] = (parts["a"], parts["b"]) if first == "day" else (parts["b"], parts["a"])
        try:
            year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
            day = date(year, _MONTHS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
        except ValueError:
            raise Unreadable(f"{quoted(text)} is not a day of the calendar") from None
        return _in_range(day, text)

    def _which_first(self, a: int, b: int, text: str, known: First | None) -> First:
        if a == b or min(a, b) > 12:
            return "day"
        if max(a, b) > 12 and self._first.told is None:
            shown: First = "day" if a > 12 else "month"
            self._first.show(shown)
            return shown
        if first := known or self._first.settle():
            return first
        raise Unreadable(
            f"{quoted(text)} is ambiguous: its day and month cannot be told apart. "
            "Write it as 2026-05-04 or 04.05.2026, or give the locale: ro or en-GB for day first, en-US for month first"
        )


def _in_range(day: date, text: str) -> date:
    if not EARLIEST.year <= day.year < LATEST.year:
        raise Unreadable(f"{quoted(text)} is outside the years 2000 to 2099")
    return day


def _serial(text: str) -> When:
    """A spreadsheet's count of days, whose fraction is seldom exact."""
    seconds = Decimal(text.replace(",", ".")) * 86400
    to_minute = round(seconds / 60) * 60
    moment = _SERIAL_ZERO + timedelta(seconds=to_minute if abs(to_minute - seconds) <= 5 else round(seconds))
    clock = moment - moment.replace(hour=0, minute=0, second=0)
    return When(_in_range(moment.date(), text), None if text.isdigit() else clock)


def _clock(text: str, *, dated: bool) -> When | None:
    if span := _RANGE.fullmatch(text):
        start, until = (_clock(part, dated=False) for part in span.group(1, 3))
        if start and until and start.clock is not None and until.clock is not None:
            if not dated or span[2] != "-":
                return When(clock=start.clock, until=until.clock)
            # After a date, 10:00-04:00 is a time with its offset.
            if until.clock - start.clock in (15 * MINUTE, 30 * MINUTE, HOUR):
                raise Unreadable(f"{quoted(text)} is ambiguous: put spaces around a range's dash, or seconds in a time")
    if not (written := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in written.group(1, 2, 3))
    fraction, half, sign, hours, minutes, name = written.group(4, 5, 6, 7, 8, 9)
    if half:
        hour = hour % 12 + (12 if half == "p" else 0) if hour <= 12 else 99
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    clock = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=int((fraction or "").ljust(6, "0")[:6]))
    if sign:
        return When(None, clock, timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0))))
    return When(None, clock, timezone(_NAMED_OFFSETS[name] * HOUR) if name else None)
