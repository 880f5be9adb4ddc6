"""What each unit and each group of consumers means to do on a day. Together they balance."""

from datetime import date, datetime
from typing import NamedTuple

from ops.simulator.chance import Chance, clamp
from ops.simulator.conditions import Outlook, outlook
from ops.simulator.fleet import (
    BATTERY,
    COAL,
    GAS,
    HYDRO,
    LOAD,
    NUCLEAR,
    PUMPED,
    SOLAR,
    STEP_KW,
    WIND,
    Fleet,
    Plant,
    stepped,
)
from schemas.quantities import apportion


class Position(NamedTuple):
    """A unit's notification and availability in one interval."""

    kw: int
    min_kw: int
    max_kw: int


class IntervalPlan(NamedTuple):
    outlook: Outlook
    positions: dict[Plant, Position]
    consumption_kw: list[int]  # positive, for each of the fleet's consumers


def plan_day(chance: Chance, fleet: Fleet, day: date, intervals: list[datetime]) -> dict[datetime, IntervalPlan]:
    rng = chance.stream("plan", day)
    leanings = {plant: rng.uniform(-1, 1) for plant in fleet.plants}
    # Some thermal units stay cold all day, but never the only one of a kind.
    cold = {plant for technology in (GAS, COAL) for plant in fleet.of(technology)[1:] if rng.random() < 0.3}
    return {interval: _plan(fleet, outlook(chance, interval), leanings, cold) for interval in intervals}


def _plan(fleet: Fleet, expected: Outlook, leanings: dict[Plant, float], cold: set[Plant]) -> IntervalPlan:
    tightness = expected.tightness
    cycling = clamp(0.9 * tightness - 0.1, -0.6, 0.6)
    shares = {
        GAS: clamp(0.58 + 0.25 * tightness, 0.43, 0.85),
        COAL: clamp(0.62 + 0.2 * tightness, 0.53, 0.85),
        WIND: expected.wind,
        SOLAR: expected.sun,
        BATTERY: cycling / 2,
        PUMPED: cycling,
        LOAD: -0.75,
    }
    positions: dict[Plant, Position] = {}
    for plant in fleet.plants:
        technology = plant.technology
        if plant in cold:
            positions[plant] = Position(0, 0, 0)
        elif technology is NUCLEAR:
            positions[plant] = Position(plant.max_kw, plant.min_kw, plant.max_kw)
        elif technology is not HYDRO:
            positions[plant] = _position(plant, shares[technology] * (1 + 0.1 * leanings[plant]))
    # Hydro follows what is left of the demand.
    hydro = fleet.of(HYDRO)
    left_kw = expected.demand_mw * 1000 - sum(max(0, position.kw) for position in positions.values())
    share = clamp(left_kw / sum(plant.size_kw for plant in hydro), 0.14, 0.7)
    positions |= {plant: _position(plant, share * (1 + 0.2 * leanings[plant])) for plant in hydro}
    # Nothing is scheduled across the borders: the consumers take whatever is produced.
    steps = sum(position.kw for position in positions.values()) // STEP_KW
    consumption = [STEP_KW * part for part in apportion(steps, [consumers.weight for consumers in fleet.consumers])]
    return IntervalPlan(expected, positions, consumption)


def _position(plant: Plant, share: float) -> Position:
    kw = max(plant.min_kw, min(plant.max_kw, stepped(plant.size_kw * share)))
    # The wind and the sun give all that they have.
    return Position(kw, plant.min_kw, kw if plant.technology in (WIND, SOLAR) else plant.max_kw)
