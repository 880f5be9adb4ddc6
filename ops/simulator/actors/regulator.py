"""The central regulator. It chases what the dispatcher leaves, within the band that the market selected."""

import math
from collections import Counter
from datetime import timedelta
from decimal import Decimal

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


def regulator(world: World, day: Day) -> Actor:
    total_mw = 0.0
    for interval in day.intervals:
        yield interval
        state = world.market.closed(interval)
        band_kw = {unit: to_kw(mw) for unit, mw in state.half_bands_mw.items()}
        kw_seconds: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
        error_mwh = netted_mwh = 0.0
        for second in range(0, _INTERVAL_SECONDS, world.signal_seconds):
            # The last cycle stops with its interval, since the next one has another band.
            moment, seconds = interval + second * _SECOND, min(world.signal_seconds, _INTERVAL_SECONDS - second)
            yield moment
            band_kw = {unit: kw for unit, kw in band_kw.items() if unit in state.half_bands_mw}
            if outage := day.outage_at(moment):
                band_kw.pop(outage.plant.code, None)
            error = error_mw(world.chance, moment + seconds * _SECOND / 2)
            surplus_mw = error + moved_mw(day, state, moment)
            netted = netted_mw(surplus_mw)
            error_mwh += error * seconds / 3600
            netted_mwh += netted * seconds / 3600
            if half_band_mw := sum(band_kw.values()) / 1000:
                total_mw += (netted - surplus_mw - total_mw) * (1 - math.exp(-seconds / _RESPONSE_SECONDS))
                total_mw = clamp(total_mw, -half_band_mw, half_band_mw)
                share, signalled = total_mw / half_band_mw, kw_seconds[total_mw > 0]
                setpoints = {}
                for unit, limit_kw in band_kw.items():
                    kw = int(limit_kw * share)
                    signalled[unit] += abs(kw) * seconds
                    setpoints[unit] = from_kw(kw)
                yield RegulatorSignal(from_=moment, seconds=Decimal(seconds), setpoints=setpoints)
        afrr_kwh = Counter({unit: _kwh(area) for unit, area in kw_seconds[True].items()})
        afrr_kwh.subtract({unit: _kwh(area) for unit, area in kw_seconds[False].items()})
        delivery = Delivery(interval, afrr_kwh, round(1000 * error_mwh), round(1000 * netted_mwh))
        world.agenda.start(after_interval(world, day, delivery))


def _kwh(kw_seconds: int) -> int:
    """Rounded as the market rounds a transaction."""
    return (kw_seconds + 1800) // 3600
