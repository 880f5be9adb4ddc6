"""Which terms govern an interval, and when it opens for offers, closes its gate, starts and ends."""

from collections.abc import Iterator
from datetime import datetime

from handlers.balancing.terms import Terms, Timetable
from handlers.balancing.terms_2020.terms import Terms2020
from handlers.balancing.terms_2024.terms import Terms2024
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.books import INTERVAL_BOOK as INTERVAL_BOOK
from schemas.books import interval_book as interval_book
from schemas.calendar import DAY, INTERVAL, day_of, floor, local, steps
from schemas.codes import BalancingTerms, ReserveProduct
from schemas.journal import Timer

OWNERS = "owners"  # the deadline that follows a change of a unit, such as its sale


def terms_in_force(rules: RulesInForce) -> type[Terms]:
    """The only place outside their own folder that names a set of terms."""
    return Terms2024 if rules.balancing_terms == "2024" else Terms2020


def terms_of(interval: datetime, register: Register) -> BalancingTerms:
    """An interval keeps the terms that it had at its first gate, if the rule is registered only after that."""
    return register.rules(day_of(interval)).balancing_terms


def timetable(moment: datetime, register: Register) -> Timetable:
    """That of the delivery day in which the moment lies."""
    rules = register.rules(day_of(moment))
    return terms_in_force(rules).timetable(rules)


def opening(interval: datetime, register: Register) -> datetime:
    return local(day_of(interval) - timetable(interval, register).opening_days * DAY)


def gate_closure(interval: datetime, register: Register, product: ReserveProduct | None = None) -> datetime:
    """The common one, unless the product has its own, named after it."""
    leads = timetable(interval, register).leads
    return interval - leads.get(f"{product}_gate", leads["gate"])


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
