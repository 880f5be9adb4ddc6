"""Notices series whose rows are each readable, and together show that the sender meant something else."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from infra.formats.tables.layouts import Layout
from infra.formats.tables.slots import day_needs
from infra.formats.tables.staging import Staged
from schemas.calendar import day_of, day_span, from_ms, to_ms

ASK_MINUTES = "so their length is ambiguous: give it, 60 or 15, in a minutes column or as the option minutes"
_ENDS = (
    "this series runs from just after midnight up to a midnight, so it is ambiguous whether its times are the "
    "intervals' ends: give each interval's start, in a column named start"
)
_DAY_S = 86400
_HOURLY_FROM_ROWS = 6


class _Day(NamedTuple):
    day: date
    start_s: int
    end_s: int


@lru_cache(8192)
def _day(start_s: int, clock: ZoneInfo) -> _Day:
    day = day_of(from_ms(start_s * 1000), clock)
    return _Day(day, *(to_ms(moment) // 1000 for moment in day_span(day, clock)))


def watched(
    layout: Layout, rows: Iterable[Staged], report: Callable[[Staged, str], None], *, stated: bool, starts_named: bool
) -> Iterator[Staged]:
    """Passes one subject's rows on. `stated` says whether the length of rows was given, and `starts_named`
    whether their times are known to be starts.
    """
    first = None
    count = 0
    on_the_hour = True
    for (day, start_s, end_s), group in groupby(rows, lambda row: _day(row.start_s, layout.clock)):
        starts: dict[int, Staged] = {}
        for row in group:
            starts.setdefault(row.start_s, row)
            yield row
        opening = next(iter(starts.values()))
        first = first or opening
        count += len(starts)
        on_the_hour = on_the_hour and not any(start % 3600 for start in starts)
        covered_s = sum(60 * row.minutes for row in starts.values())
        usual_day = covered_s == _DAY_S and opening.start_s == start_s
        if covered_s != end_s - start_s and (usual_day or layout.periods == "own"):
            report(opening, f"{day_needs(day, layout.clock, opening.minutes)}, and this series has {len(starts)}")
    if first is None:
        return
    day, start_s, end_s = _day(first.start_s, layout.clock)
    length_s = row.start_s + 60 * row.minutes - first.start_s
    if first.start_s == start_s and end_s - start_s < length_s == _DAY_S == 60 * first.minutes * count:
        report(first, f"{day_needs(day, layout.clock, first.minutes)}, and this series has {count}")
    elif not starts_named and _runs_to_midnight(first, row, count, layout.clock):
        report(first, _ENDS)
    elif on_the_hour and count >= _HOURLY_FROM_ROWS and not stated and layout.is_balancing_series:
        report(first, f"all {count} rows of this series start on the hour, {ASK_MINUTES}")


def _runs_to_midnight(first: Staged, last: Staged, count: int, clock: ZoneInfo) -> bool:
    """From 00:15 to a later day's 00:00 with no gap, as a meter writes whole days by their intervals' ends."""
    step_s = 60 * first.minutes
    return (
        first.start_s - step_s == _day(first.start_s, clock).start_s
        and last.start_s == _day(last.start_s, clock).start_s == first.start_s + (count - 1) * step_s
    )
