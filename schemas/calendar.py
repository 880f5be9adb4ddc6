"""The market calendars. Every datetime in the platform is UTC; a zone appears only where a day or a month does."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

ROMANIA = ZoneInfo("Europe/Bucharest")  # balancing days and settlement months
CET = ZoneInfo("Europe/Brussels")  # day-ahead and capacity days (Order 82/2014, Art. 24)

MILLISECOND = timedelta(milliseconds=1)
MINUTE = timedelta(minutes=1)
INTERVAL = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
LATEST = datetime(2100, 1, 1, tzinfo=UTC)


def floor(moment: datetime, step: timedelta = INTERVAL) -> datetime:
    """The start of the interval, or other step, that holds the moment."""
    return moment - (moment - EPOCH) % step


def ceiling(moment: datetime, step: timedelta = INTERVAL) -> datetime:
    return moment + (EPOCH - moment) % step


def is_interval(moment: datetime) -> bool:
    return not (moment.minute % 15 or moment.second or moment.microsecond)


def steps(start: datetime, end: datetime, step: timedelta = INTERVAL) -> Iterator[datetime]:
    """The moments from `start` up to, and not including, `end`."""
    while start < end:
        yield start
        start += step


def day_of(moment: datetime, zone: ZoneInfo = ROMANIA) -> date:
    return moment.astimezone(zone).date()


def local(day: date, clock: time = time(), zone: ZoneInfo = ROMANIA) -> datetime:
    """The moment at which a zone's clocks show that time of that day; by default, the day's start."""
    return datetime.combine(day, clock, zone).astimezone(UTC)


def day_span(day: date, zone: ZoneInfo = ROMANIA) -> tuple[datetime, datetime]:
    return local(day, zone=zone), local(day + DAY, zone=zone)


def intervals_of(day: date, zone: ZoneInfo = ROMANIA) -> list[datetime]:
    """The day's 92, 96 or 100 intervals."""
    return list(steps(*day_span(day, zone)))


def interval_number(interval: datetime, zone: ZoneInfo = ROMANIA) -> int:
    """The interval's place in its day, from 1."""
    return (interval - local(day_of(interval, zone), zone=zone)) // INTERVAL + 1


def month_span(month: str, zone: ZoneInfo = ROMANIA) -> tuple[datetime, datetime]:
    """The start and end of a month written as 2026-05."""
    first = date.fromisoformat(f"{month}-01")
    return local(first, zone=zone), local((first + 32 * DAY).replace(day=1), zone=zone)


@lru_cache(maxsize=8192)
def stamp(moment: datetime) -> str:
    """A moment as keys and messages write it: 2026-05-04T10:00:00Z."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def parse_stamp(text: str) -> datetime:
    """Read an RFC 3339 time, which must have an offset."""
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError(f"{text} has no offset: add Z or one like +03:00")
    return moment.astimezone(UTC)


def to_ms(moment: datetime) -> int:
    """The Kafka timestamp of a moment."""
    since = moment - EPOCH
    return since.days * 86_400_000 + since.seconds * 1000 + since.microseconds // 1000


def from_ms(timestamp_ms: int) -> datetime:
    return EPOCH + MILLISECOND * timestamp_ms
