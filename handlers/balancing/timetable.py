"""Which terms govern an interval, and when it opens for offers, closes its gate, starts and ends."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from handlers.balancing.terms import Terms, Timetable
from handlers.balancing.terms_2020.terms import Terms2020
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.calendar import DAY, INTERVAL, day_of, floor, local, stamp, steps
from schemas.journal import Timer

INTERVAL_BOOK = "interval"
OWNERS = "owners"  # the deadline that follows a change of a unit, such as its sale


@lru_cache(maxsize=4096)
def interval_book(interval: datetime) -> str:
    return f"{INTERVAL_BOOK}/{stamp(interval)}"


def terms_in_force(rules: RulesInForce) -> type[Terms]:
    """The only place outside their own folder that names a set of terms. There is one."""
    return Terms2020


def timetable(moment: datetime, register: Register) -> Timetable:
    """That of the delivery day in which the moment lies."""
    rules = register.rules(day_of(moment))
    return terms_in_force(rules).timetable(rules)


def opening(interval: datetime, register: Register) -> datetime:
    return local(day_of(interval) - timetable(interval, register).opening_days * DAY)


def gate_closure(interval: datetime, register: Register) -> datetime:
    return interval - timetable(interval, register).leads["gate"]


def deadlines(after: datetime, until: datetime, register: Register) -> Iterator[Timer]:
    """Every interval has its deadlines, whether or not anyone has written to it."""
    for boundary in steps(floor(after) + INTERVAL, floor(until) + INTERVAL):
        yield Timer(boundary, interval_book(boundary - INTERVAL), "end")
        yield Timer(boundary, interval_book(boundary), "start")
    # A deadline is at most a day ahead of its interval, and each delivery day has its own leads.
    day = day_of(after)
    while (day_start := local(day)) <= until + DAY:
        for name, lead in timetable(day_start, register).leads.items():
            first, end = floor(after + lead) + INTERVAL, floor(until + lead) + INTERVAL
            for interval in steps(max(first, day_start), min(end, local(day + DAY))):
                yield Timer(interval - lead, interval_book(interval), name)
        day += DAY
