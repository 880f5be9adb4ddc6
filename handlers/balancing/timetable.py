"""When an interval opens for offers, closes its gate, starts and ends."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from handlers.register.history import Register
from schemas.calendar import DAY, INTERVAL, MINUTE, day_of, day_span, floor, local, stamp, steps
from schemas.journal import Timer

INTERVAL_BOOK = "interval"
OWNERS = "owners"  # the deadline that follows a change of a unit, such as its sale


@lru_cache(maxsize=4096)
def interval_book(interval: datetime) -> str:
    return f"{INTERVAL_BOOK}/{stamp(interval)}"


def opening(interval: datetime, register: Register) -> datetime:
    """Offers are taken from a week before the delivery day starts (Order 61/2020, Art. 52)."""
    day = day_of(interval)
    return local(day - register.rules(day).balancing_opening_days * DAY)


def gate_closure(interval: datetime, register: Register) -> datetime:
    """Offers and notifications close 50 minutes before the interval (Order 61/2020, Art. 52)."""
    return interval - register.rules(day_of(interval)).balancing_gate_minutes * MINUTE


def deadlines(after: datetime, until: datetime, register: Register) -> Iterator[Timer]:
    """Every interval has its three deadlines, whether or not anyone has written to it."""
    for boundary in steps(floor(after) + INTERVAL, floor(until) + INTERVAL):
        yield Timer(boundary, interval_book(boundary - INTERVAL), "end")
        yield Timer(boundary, interval_book(boundary), "start")
    # A gate is at most a day ahead of its interval, and each delivery day has its own lead.
    day = day_of(after)
    while (span := day_span(day))[0] <= until + DAY:
        lead = register.rules(day).balancing_gate_minutes * MINUTE
        first, end = floor(after + lead) + INTERVAL, floor(until + lead) + INTERVAL
        for interval in steps(max(first, span[0]), min(end, span[1])):
            yield Timer(interval - lead, interval_book(interval), "gate")
        day += DAY
