"""Splits schedules, and the availability that they are held against, among their intervals' accounts."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from handlers.journal.market import Arrival, Market, Part, by_type
from handlers.register.checks import known_participant, require, series_intervals, whole_kw
from handlers.register.history import Register
from handlers.register.standing import roles_at
from schemas.balancing import Availability
from schemas.books import accounts_book, month_book_at
from schemas.calendar import EARLIEST, INTERVAL, parse_stamp, stamp
from schemas.quantities import Power
from schemas.register import Unit
from schemas.schedules import EXCHANGE_BRP, BorderConfirmation, BrpSeries, DeclaredLimits, Schedule, ScheduleCorrection


def _nth(series: dict[str, list[Power]], n: int) -> dict[str, list[Power]]:
    return {name: [mw[n]] for name, mw in series.items() if n < len(mw)}


def _split(message: BrpSeries, arrival: Arrival[Register]) -> Iterator[Part]:
    require(message.brp not in message.trades, f"{message.brp} cannot trade with itself")
    require(
        message.brp != EXCHANGE_BRP or "exchange" in roles_at(arrival.register, EXCHANGE_BRP, message.start),
        f"the schedule of {EXCHANGE_BRP} comes from the day-ahead market itself, unless it has the role exchange",
    )
    upheld = isinstance(message, ScheduleCorrection) and message.ground == "upheld_request"
    if isinstance(message, ScheduleCorrection):
        require(upheld == (message.contest is not None), "contest goes with the ground upheld_request, and no other")
    borders = message.cross_border if isinstance(message, Schedule) else {}
    production, consumption = message.production_mw or [], message.consumption_mw or []
    # A schedule with no values at all empties its one interval.
    count = max(1, *map(len, (production, consumption, *message.trades.values(), *borders.values())))
    for n, interval in enumerate(series_intervals(message.start, count)):
        part = replace(
            message,
            start=interval,
            trades=_nth(message.trades, n),
            production_mw=production[n : n + 1] or None,
            consumption_mw=consumption[n : n + 1] or None,
        )
        if isinstance(part, Schedule):
            part.cross_border = _nth(borders, n)
        # The month's book knows the contest, and passes the correction on.
        yield Part(month_book_at(interval), part, awaited=True) if upheld else Part(accounts_book(interval), part)


def _confirmation(confirmation: BorderConfirmation, arrival: Arrival[Register]) -> Iterator[Part]:
    for brp, series in confirmation.flows.items():
        known_participant(arrival.register, brp)
        for mw in series:
            whole_kw("mw", mw)
    count = max(confirmation.intervals, *map(len, confirmation.flows.values()), 1)
    for n, interval in enumerate(series_intervals(confirmation.start, count)):
        yield Part(
            accounts_book(interval),
            replace(confirmation, start=interval, flows=_nth(confirmation.flows, n), intervals=1),
        )


def _derated_note(declared: Availability) -> list[str]:
    return [f"derated/{declared.unit}"]


def _limits(declared: Availability, arrival: Arrival[Register]) -> Iterator[Part]:
    """Most declarations repeat the register. Only those that differ, or may undo one that did, are passed on."""
    [note] = _derated_note(declared)
    last_derated: datetime = parse_stamp(arrival.notes[note]) if note in arrival.notes else EARLIEST
    for n, (least, most) in enumerate(zip(declared.min_mw, declared.max_mw, strict=False)):
        interval = declared.start + n * INTERVAL
        unit = arrival.register.in_force(Unit, declared.unit, interval)
        if unit is None or least > most or arrival.mark > interval + INTERVAL:
            continue
        if (least, most) != (unit.min_mw, unit.max_mw) and interval > last_derated:
            last_derated = interval
            arrival.notes[note] = stamp(interval)
        if interval <= last_derated:
            yield Part(accounts_book(interval), DeclaredLimits(unit=unit.code, min_mw=least, max_mw=most))


MARKET = Market(
    routes=by_type(_split, _confirmation, _limits),
    recalls={Availability: _derated_note},
)
