"""What is measured after an interval. The exchanges are the sum of the meters less the schedules, to the kWh."""

from collections import Counter
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from ops.simulator.agenda import Actor
from ops.simulator.chance import clamp, within
from ops.simulator.fleet import SOLAR, WIND, Plant
from ops.simulator.world import Day, World
from schemas.balancing import Exchange
from schemas.calendar import HOUR, INTERVAL, MINUTE
from schemas.codes import SIGN
from schemas.metering import MeterReading
from schemas.quantities import HUNDREDTH, apportion, from_kw, to_kw

# By then, all that is said about an interval has been said.
LAST_WORD = 10 * MINUTE

_UNDER_DELIVERY_CHANCE = 0.02
_CORRECTION_CHANCE = 0.1


class Delivery(NamedTuple):
    """What the regulator saw of an interval."""

    interval: datetime
    afrr_kwh: Counter[str]  # net, by unit
    error_kwh: int  # of all parties together, failures to deliver aside
    netted_kwh: int


def after_interval(world: World, day: Day, delivery: Delivery) -> Actor:
    interval, end = delivery.interval, delivery.interval + INTERVAL
    rng = world.chance.stream("meters", interval)
    yield within(rng, end + timedelta(seconds=10), timedelta(seconds=20))
    measured_kwh = _measure(world, day, delivery, rng)
    world.market.forget(interval)
    frequency_kwh = round(rng.gauss(0, 1200))
    export_kwh = sum(measured_kwh.values()) - day.plans[interval].auctioned.export_kw // 4
    yield Exchange(
        interval=interval,
        unintended_mwh=from_kw(export_kwh - delivery.netted_kwh - frequency_kwh),
        netting_mwh=from_kw(delivery.netted_kwh),
        frequency_mwh=from_kw(frequency_kwh),
        tso_mwh=from_kw(0),
        cost=round(-export_kwh * day.plans[interval].outlook.energy_price / 10) * HUNDREDTH,
    )
    yield within(rng, end + MINUTE, MINUTE)
    misread = rng.choice(list(measured_kwh)) if rng.random() < _CORRECTION_CHANCE else None
    for point, kwh in measured_kwh.items():
        slip_kwh = rng.randint(100, 2000) * (1 if kwh > 0 else -1) if point == misread else 0
        yield MeterReading(point=point, start=interval, mwh=[from_kw(kwh + slip_kwh)])
    if misread:
        yield within(rng, end + LAST_WORD / 2, LAST_WORD / 2)
        yield MeterReading(point=misread, start=interval, mwh=[from_kw(measured_kwh[misread])])


def _measure(world: World, day: Day, delivery: Delivery, rng: Random) -> dict[str, int]:
    interval, end = delivery.interval, delivery.interval + INTERVAL
    plan = day.plans[interval]
    tertiary_kwh: Counter[str] = Counter()
    for commitment in world.market.read(interval).all_commitments():
        if not commitment.cancelled:
            tertiary_kwh[commitment.unit] += SIGN[commitment.direction] * to_kw(commitment.mwh(end))
    outage = day.outage_at(end - MINUTE)
    measured_kwh = {}
    unexplained_kwh = delivery.error_kwh
    for plant in world.fleet.plants:
        planned_kwh = plan.positions[plant].kw // 4
        kwh = planned_kwh + delivery.afrr_kwh[plant.code] + tertiary_kwh[plant.code]
        if outage and outage.plant is plant:
            failed = (end - max(interval, outage.start)) / INTERVAL
            kwh = round(kwh * (1 - failed) + outage.left_kw / 4 * failed)
        elif not tertiary_kwh[plant.code]:
            error_kwh = _error_kwh(plant, planned_kwh, delivery.error_kwh, rng)
            kwh += error_kwh
            unexplained_kwh -= error_kwh
        elif rng.random() < _UNDER_DELIVERY_CHANCE:
            kwh -= round(tertiary_kwh[plant.code] * rng.uniform(0.2, 0.8))
        measured_kwh[plant.point] = kwh
    # The consumers err on their own, and share whatever is left of the system's error.
    consumers = world.fleet.consumers
    own_kwh = [
        round(kw / 4 * 0.02 * world.chance.wave(group.point, interval, 2 * HOUR))
        for group, kw in zip(consumers, plan.consumption_kw, strict=True)
    ]
    shared_kwh = apportion(unexplained_kwh - sum(own_kwh), [group.weight for group in consumers])
    for group, kw, own, shared in zip(consumers, plan.consumption_kw, own_kwh, shared_kwh, strict=True):
        measured_kwh[group.point] = -kw // 4 + own + shared
    return measured_kwh


def _error_kwh(plant: Plant, planned_kwh: int, system_error_kwh: int, rng: Random) -> int:
    """The wind and the sun miss their forecasts, mostly the way that the system leans. Others keep close to plan."""
    if plant.technology in (WIND, SOLAR):
        error_kwh = planned_kwh * (clamp(system_error_kwh / 700_000, -0.3, 0.3) + rng.gauss(0, 0.05))
    else:
        error_kwh = planned_kwh * rng.gauss(0, 0.002)
    return round(clamp(error_kwh, -abs(planned_kwh), plant.max_kw / 4 - planned_kwh))
