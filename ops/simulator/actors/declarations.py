"""What is declared on the day before: the exchange rate, the required reserves, availability and notifications."""

from datetime import datetime
from decimal import Decimal
from itertools import groupby

from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.conditions import ron_per_eur
from ops.simulator.fleet import Plant
from ops.simulator.world import Day, World
from schemas.balancing import Availability, Notification, Reserve
from schemas.calendar import DAY, MINUTE, ROMANIA
from schemas.quantities import from_kw
from schemas.register import ExchangeRate


def exchange_rate(world: World, day: Day) -> Actor:
    yield ExchangeRate(day=day.date - DAY, ron_per_eur=ron_per_eur(world.chance, day.date - DAY))


def reserves(world: World, day: Day) -> Actor:
    yield day.eve(14)
    for by_day, run in groupby(day.intervals, lambda interval: 6 <= interval.astimezone(ROMANIA).hour < 22):
        intervals = list(run)
        yield Reserve(
            id=day.new_id("reserve"),
            start=intervals[0],
            intervals=len(intervals),
            afrr_band_mw=Decimal(320 if by_day else 260),
            mfrr_up_mw=Decimal(500 if by_day else 400),
            mfrr_down_mw=Decimal(200),
        )


def notifications(world: World, day: Day) -> Actor:
    rng = world.chance.stream("notifications", day.date)
    marks = sorted(within(rng, day.eve(15), 30 * MINUTE) for _ in world.fleet.plants)
    for mark, plant in zip(marks, world.fleet.plants, strict=True):
        yield mark
        positions = [plan.positions[plant] for plan in day.plans.values()]
        if any((position.min_kw, position.max_kw) != (plant.min_kw, plant.max_kw) for position in positions):
            yield Availability(
                unit=plant.code,
                start=day.intervals[0],
                min_mw=[from_kw(position.min_kw) for position in positions],
                max_mw=[from_kw(position.max_kw) for position in positions],
            )
        yield notification(day, plant, day.intervals)


def notification(day: Day, plant: Plant, intervals: list[datetime]) -> Notification:
    mw = [from_kw(day.plans[interval].positions[plant].kw) for interval in intervals]
    return Notification(unit=plant.code, start=intervals[0], mw=mw)
