"""Integrates the central regulator's signals over an interval (Order 61/2020, Art. 187 and 191)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Generic, TypeVar, cast

from schemas.calendar import INTERVAL, MILLISECOND
from schemas.codes import Direction
from schemas.quantities import THOUSANDTH, ZERO, Energy, Power, ratio, round3

_TRACE_STEP = timedelta(seconds=30)

_G = TypeVar("_G", bound=Mapping[str, Power])  # a group of setpoints, by unit


def signal_end(start: datetime, seconds: Decimal) -> datetime:
    return start + int(seconds * 1000) * MILLISECOND


def seconds_in(span: timedelta) -> Decimal:
    return span // timedelta(microseconds=1) * THOUSANDTH * THOUSANDTH


class Signals(Generic[_G]):
    def __init__(self, interval: datetime) -> None:
        self._start = interval
        self._end = interval + INTERVAL
        # By their `from`: the setpoints that stand, each group with how far into this interval it lasts.
        self._cycles: dict[datetime, list[tuple[_G, timedelta]]] = {}
        self._newest_apart: datetime | None = None  # the `from` of the last one added, if it overlaps no other
        self._reached = timedelta()  # the furthest that any has lasted
        self._mw_seconds: dict[Direction, dict[str, Decimal]] = {
            "up": defaultdict(Decimal),
            "down": defaultdict(Decimal),
        }
        # By their `from` too: the sum of the setpoints, and the steps of the trace that it covers.
        self._totals: dict[datetime, tuple[Power, range]] = {}
        self._mwh: dict[Direction, dict[str, Energy]] = {}

    def __bool__(self) -> bool:
        return bool(self._cycles)

    def add(self, start: datetime, seconds: Decimal, setpoints: _G) -> bool:
        """A setpoint replaces the one for the same unit and start. Returns whether any of it falls in the interval."""
        first = max(start, self._start) - self._start
        past = min(signal_end(start, seconds), self._end) - self._start
        earlier = self._cycles.get(start, [])
        cycle: list[tuple[_G, timedelta]] = []
        for group, end in earlier:
            if kept := self._left_by(group, setpoints):
                cycle.append((kept, end))
        if past > first:
            cycle.append((setpoints, past))
        self._newest_apart = start if first >= self._reached and not earlier else None
        if self._newest_apart:
            self._cycles[start] = cycle
            if cycle:
                self._count(setpoints, seconds_in(past - first))
        else:
            until = max([past, *(end for _, end in earlier)])
            self._count_between(first, until, -1)
            self._cycles[start] = cycle
            self._count_between(first, until, 1)
        self._reached = max(self._reached, past)
        self._note_total(start, range(first // _TRACE_STEP, -(-past // _TRACE_STEP)))
        return past > first

    def is_apart(self, start: datetime) -> bool:
        """Whether that is the signal just added, and it overlaps no other."""
        return start == self._newest_apart

    def _note_total(self, start: datetime, steps: range) -> None:
        self._totals[start] = sum((sum(group.values(), ZERO) for group, _ in self._cycles[start]), ZERO), steps
        self._mwh = {}

    def _left_by(self, earlier: _G, later: _G) -> _G:
        return cast(_G, {unit: mw for unit, mw in earlier.items() if unit not in later})

    def _together(self, groups: Iterable[_G]) -> _G:
        """Of groups that overlap, in the order of their starts."""
        return cast(_G, {unit: mw for group in groups for unit, mw in group.items()})

    def _count_between(self, first: timedelta, past: timedelta, sign: int) -> None:
        """Where signals overlap, each second counts once for a unit, at the signal that starts later."""
        spans = [
            (max(start - self._start, first), min(end, past), group)
            for start, cycle in sorted(self._cycles.items())
            for group, end in cycle
            if start - self._start < past and end > first
        ]
        for since, until in pairwise(sorted({edge for begins, ends, _ in spans for edge in (begins, ends)})):
            covering = (group for begins, ends, group in spans if begins <= since and until <= ends)
            self._count(self._together(covering), sign * seconds_in(until - since))

    def _count(self, setpoints: _G, seconds: Decimal) -> None:
        up, down = self._mw_seconds["up"], self._mw_seconds["down"]
        for unit, mw in setpoints.items():
            if mw > ZERO:
                up[unit] += mw * seconds
            elif mw:
                down[unit] -= mw * seconds

    def has(self, direction: Direction) -> bool:
        return bool(self._mw_seconds[direction])

    def mwh(self, direction: Direction) -> dict[str, Energy]:
        """Each unit's energy, rounded as its transaction is. Up and down are summed apart."""
        if direction not in self._mwh:
            self._mwh[direction] = {unit: ratio(area, 3600, 3) for unit, area in self._mw_seconds[direction].items()}
        return self._mwh[direction]

    def mean_mw(self, unit: str, direction: Direction) -> Power:
        return ratio(self._mw_seconds[direction][unit], 900, 3)

    def latest(self) -> tuple[datetime, Power]:
        total, _ = self._totals[start := max(self._totals)]
        return start, round3(total)

    def trace_mw(self) -> list[Power | None]:
        trace: list[Power | None] = [None] * (INTERVAL // _TRACE_STEP)
        for _, (total, steps) in sorted(self._totals.items()):
            for step in steps:
                trace[step] = total
        return [None if total is None else round3(total) for total in trace]
