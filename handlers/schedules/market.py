"""Splits schedules, and the availability that they are held against, among their intervals' accounts."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from handlers.journal.market import Arrival, Market, Part
from handlers.metering.names import accounts_book
from handlers.register.checks import require, series_intervals
from schemas.balancing import Availability
from schemas.calendar import EARLIEST, INTERVAL, parse_stamp, stamp
from schemas.quantities import Power
from schemas.register import Unit
from schemas.schedules import EXCHANGE_BRP, BrpSeries, DeclaredLimits, Schedule, ScheduleCorrection


def _nth(series: dict[str, list[Power]], n: int) -> dict[str, list[Power]]:
    return {name: [mw[n]] for name, mw in series.items() if n < len(mw)}


def _split(message: BrpSeries, arrival: Arrival) -> Iterator[Part]:
    require(message.brp not in message.trades, f"{message.brp} cannot trade with itself")
    require(message.brp != EXCHANGE_BRP, f"the schedule of {EXCHANGE_BRP} comes from the day-ahead market itself")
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
        yield Part(accounts_book(interval), part)


def _derated_note(declared: Availability) -> list[str]:
    return [f"derated/{declared.unit}"]


def _limits(declared: Availability, arrival: Arrival) -> Iterator[Part]:
    """Most declarations repeat the register. Only those that differ, or may undo one that did, are passed on."""
    unit = arrival.register.get(Unit, declared.unit)
    if unit is None:
        return
    [note] = _derated_note(declared)
    last_derated: datetime = parse_stamp(arrival.notes[note]) if note in arrival.notes else EARLIEST
    for n, (least, most) in enumerate(zip(declared.min_mw, declared.max_mw, strict=False)):
        interval = declared.start + n * INTERVAL
        if least > most or arrival.mark > interval + INTERVAL:
            continue
        if (least, most) != (unit.min_mw, unit.max_mw) and interval > last_derated:
            last_derated = interval
            arrival.notes[note] = stamp(interval)
        if interval <= last_derated:
            yield Part(accounts_book(interval), DeclaredLimits(unit=unit.code, min_mw=least, max_mw=most))


MARKET = Market(
    routes={Schedule: _split, ScheduleCorrection: _split, Availability: _limits},
    recalls={Availability: _derated_note},
)
