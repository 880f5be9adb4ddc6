"""A thermal unit fails. The system bears the loss until the gates that are still open, and hydro takes over there."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import TypeAlias

from ops.simulator.actors.bidding import offers_anew
from ops.simulator.actors.declarations import notification
from ops.simulator.actors.schedules import schedules
from ops.simulator.agenda import Actor
from ops.simulator.fleet import COAL, GAS, HYDRO, STEP_KW, Plant
from ops.simulator.plan import IntervalPlan, Position
from ops.simulator.world import Day, Outage, World
from schemas.balancing import Availability
from schemas.calendar import INTERVAL, MILLISECOND, MINUTE
from schemas.message import Input
from schemas.quantities import apportion, from_kw

_LARGEST_LOSS_KW = 300_000

# What a unit sends for an interval whose plan has changed.
Rebid: TypeAlias = Callable[[Day, Plant, datetime], Iterator[Input]]


def outage(world: World, day: Day, rebid: Rebid = offers_anew) -> Actor:
    rng = world.chance.stream("outage", day.date)
    first = rng.randrange(len(day.intervals))
    intervals = day.intervals[first : first + rng.randint(8, 14)]
    positions = day.plans[intervals[0]].positions
    running = sorted((p for p in world.fleet.of(GAS, COAL) if positions[p].kw), key=lambda p: -positions[p].kw)
    if not running:
        return
    plant = rng.choice(running[:3])
    left_kw = max(0, min(day.plans[interval].positions[plant].kw for interval in intervals) - _LARGEST_LOSS_KW)
    left_kw = left_kw if left_kw >= plant.min_kw else 0
    # Half a second keeps its messages off the marks at which the dispatcher acts.
    start = intervals[0] + rng.randint(1, 12) * MINUTE + 500 * MILLISECOND
    yield start
    day.outage = Outage(plant, start, intervals[-1] + INTERVAL, left_kw)
    left_mw = [from_kw(left_kw)] * len(intervals)
    yield Availability(unit=plant.code, start=intervals[0], min_mw=left_mw, max_mw=left_mw)
    if still_open := [interval for interval in intervals if start <= world.market.gate(interval)]:
        yield from _replan(world, day, plant, left_kw, still_open, rebid)


def _replan(
    world: World, day: Day, failed: Plant, left_kw: int, intervals: list[datetime], rebid: Rebid
) -> Iterator[Input]:
    hydro = world.fleet.of(HYDRO)
    standing = list(schedules(world.fleet, day, intervals))
    for interval in intervals:
        _hand_over(day.plans[interval], failed, left_kw, hydro)
    for earlier, schedule in zip(standing, schedules(world.fleet, day, intervals), strict=True):
        if schedule != earlier:
            yield schedule
    for plant in (failed, *hydro):
        yield notification(day, plant, intervals)
        for interval in intervals:
            yield from rebid(day, plant, interval)


def _hand_over(plan: IntervalPlan, failed: Plant, left_kw: int, hydro: list[Plant]) -> None:
    positions = plan.positions
    lost_steps = (positions[failed].kw - left_kw) // STEP_KW
    positions[failed] = Position(left_kw, left_kw, left_kw)
    rooms = [(positions[plant].max_kw - positions[plant].kw) // STEP_KW for plant in hydro]
    for plant, steps in zip(hydro, apportion(lost_steps, rooms), strict=True):
        positions[plant] = positions[plant]._replace(kw=positions[plant].kw + steps * STEP_KW)
