"""What time it is in the market."""

from datetime import date, datetime

from msgspec import Struct

from handlers.balancing.timetable import gate_closure, terms_of
from handlers.register.history import Register
from infra.settings import Clock
from schemas.calendar import INTERVAL, day_of, floor, interval_number
from schemas.codes import BalancingTerms


class Gate(Struct, omit_defaults=True):
    interval: datetime
    closes: datetime  # under the terms of 2024, for aFRR and mFRR
    terms: BalancingTerms = "2020"


class MarketClock(Struct):
    """All but `clock` are null before the first time mark."""

    clock: Clock
    market_time: datetime | None = None
    day: date | None = None
    interval: datetime | None = None
    interval_number: int | None = None
    interval_ends: datetime | None = None
    next_gate: Gate | None = None
    terms: BalancingTerms | None = None  # of the running interval


def market_clock(clock: Clock, now: datetime | None, register: Register) -> MarketClock:
    if now is None:
        return MarketClock(clock)
    running = still_open = floor(now)
    while (closes := gate_closure(still_open, register)) <= now:
        still_open += INTERVAL
    gate, terms = Gate(still_open, closes, terms_of(still_open, register)), terms_of(running, register)
    return MarketClock(clock, now, day_of(now), running, interval_number(running), running + INTERVAL, gate, terms)
