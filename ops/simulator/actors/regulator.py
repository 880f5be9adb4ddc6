"""The central regulator. It chases what the dispatcher leaves, within the band that the market selected."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from handlers.balancing.interval import Interval
from ops.simulator.actors.meters import Delivery, after_interval
from ops.simulator.agenda import Actor
from ops.simulator.chance import clamp
from ops.simulator.conditions import error_mw
from ops.simulator.world import Day, World, moved_mw, netted_mw
from schemas.balancing import RegulatorSignal
from schemas.calendar import INTERVAL
from schemas.quantities import from_kw, to_kw

_RESPONSE_SECONDS = 40
_SECOND = timedelta(seconds=1)
_INTERVAL_SECONDS = INTERVAL // _SECOND


class Loop:
    """The regulator's feedback loop, and what it has seen of the interval that runs."""

    def __init__(self, world: World, day: Day) -> None:
        self._world = world
        self._day = day
        self._output_mw = self._error_mwh = self._netted_mwh = 0.0

    def cycles(self, interval: datetime) -> Iterator[tuple[datetime, int]]:
        """Each one's start and seconds. The last stops with its interval, since the next has other offers."""
        length = self._world.signal_seconds
        for second in range(0, _INTERVAL_SECONDS, length):
            yield interval + second * _SECOND, min(length, _INTERVAL_SECONDS - second)

    def needed_mw(self, state: Interval, moment: datetime, seconds: int) -> float:
        """Measures one cycle."""
        error = error_mw(self._world.chance, moment + seconds * _SECOND / 2)
        surplus_mw = error + moved_mw(self._day, state, moment)
        netted = netted_mw(surplus_mw)
        self._error_mwh += error * seconds / 3600
        self._netted_mwh += netted * seconds / 3600
        return netted - surplus_mw

    def follow(self, needed_mw: float, seconds: int, least_mw: float, most_mw: float) -> float:
        self._output_mw += (needed_mw - self._output_mw) * (1 - math.exp(-seconds / _RESPONSE_SECONDS))
        self._output_mw = clamp(self._output_mw, least_mw, most_mw)
        return self._output_mw

    def hand_to_meters(self, interval: datetime, afrr_kwh: Counter[str]) -> None:
        delivery = Delivery(interval, afrr_kwh, round(1000 * self._error_mwh), round(1000 * self._netted_mwh))
        self._error_mwh = self._netted_mwh = 0.0
        self._world.agenda.start(after_interval(self._world, self._day, delivery))


def regulator(world: World, day: Day) -> Actor:
    loop = Loop(world, day)
    for interval in day.intervals:
        yield interval
        state = world.market.closed(interval)
        band_kw = {unit: to_kw(mw) for unit, mw in state.half_bands_mw.items()}
        kw_seconds: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
        for moment, seconds in loop.cycles(interval):
            yield moment
            band_kw = {unit: kw for unit, kw in band_kw.items() if unit in state.half_bands_mw}
            if outage := day.outage_at(moment):
                band_kw.pop(outage.plant.code, None)
            needed_mw = loop.needed_mw(state, moment, seconds)
            if half_band_mw := sum(band_kw.values()) / 1000:
                total_mw = loop.follow(needed_mw, seconds, -half_band_mw, half_band_mw)
                share, signalled = total_mw / half_band_mw, kw_seconds[total_mw > 0]
                setpoints = {}
                for unit, limit_kw in band_kw.items():
                    kw = int(limit_kw * share)
                    signalled[unit] += abs(kw) * seconds
                    setpoints[unit] = from_kw(kw)
                yield RegulatorSignal(from_=moment, seconds=Decimal(seconds), setpoints=setpoints)
        afrr_kwh = Counter({unit: _kwh(area) for unit, area in kw_seconds[True].items()})
        afrr_kwh.subtract({unit: _kwh(area) for unit, area in kw_seconds[False].items()})
        loop.hand_to_meters(interval, afrr_kwh)


def _kwh(kw_seconds: int) -> int:
    """Rounded as the market rounds a transaction."""
    return (kw_seconds + 1800) // 3600
