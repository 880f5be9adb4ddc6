"""What each unit and each group of consumers means to do on a day. Together they balance the exports."""

from collections.abc import Mapping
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


class Auctioned(NamedTuple):
    """What the day-ahead and capacity auctions commit the BRPs to in one interval. Sales and exports are positive."""

    exchange_kw: Mapping[str, int] = {}
    cross_border_kw: Mapping[str, Mapping[str, int]] = {}  # by BRP and neighbouring zone

    def sold_kw(self, brp: str) -> int:
        return self.exchange_kw.get(brp, 0) + sum(self.cross_border_kw.get(brp, {}).values())

    @property
    def export_kw(self) -> int:
        """Of the whole country: what is sold on the exchange and not bought there crosses the coupled border."""
        return sum(map(self.sold_kw, {*self.exchange_kw, *self.cross_border_kw}))


class IntervalPlan(NamedTuple):
    outlook: Outlook
    positions: dict[Plant, Position]
    consumption_kw: list[int]  # positive, for each of the fleet's consumers
    auctioned: Auctioned


def plan_day(
    chance: Chance, fleet: Fleet, day: date, intervals: list[datetime], auctioned: Mapping[datetime, Auctioned]
) -> dict[datetime, IntervalPlan]:
    rng = chance.stream("plan", day)
    leanings = {plant: rng.uniform(-1, 1) for plant in fleet.plants}
    # Some thermal units stay cold all day, but never the only one of a kind.
    cold = {plant for technology in (GAS, COAL) for plant in fleet.of(technology)[1:] if rng.random() < 0.3}
    return {
        interval: _plan(fleet, outlook(chance, interval), auctioned.get(interval, Auctioned()), leanings, cold)
        for interval in intervals
    }


def _plan(
    fleet: Fleet, expected: Outlook, auctioned: Auctioned, leanings: dict[Plant, float], cold: set[Plant]
) -> IntervalPlan:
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
    # Hydro follows what is left of the demand, and the exports.
    hydro = fleet.of(HYDRO)
    left_kw = expected.demand_mw * 1000 - sum(max(0, position.kw) for position in positions.values())
    hydro_kw = sum(plant.size_kw for plant in hydro)
    share = clamp(clamp(left_kw / hydro_kw, 0.14, 0.7) + auctioned.export_kw / hydro_kw, 0.14, 0.8)
    positions |= {plant: _position(plant, share * (1 + 0.2 * leanings[plant])) for plant in hydro}
    # The consumers take whatever is produced and not exported.
    steps, odd_kw = divmod(sum(position.kw for position in positions.values()) - auctioned.export_kw, STEP_KW)
    consumption = [STEP_KW * part for part in apportion(steps, [consumers.weight for consumers in fleet.consumers])]
    consumption[0] += odd_kw
    return IntervalPlan(expected, positions, consumption, auctioned)


def _position(plant: Plant, share: float) -> Position:
    kw = max(plant.min_kw, min(plant.max_kw, stepped(plant.size_kw * share)))
    # The wind and the sun give all that they have.
    return Position(kw, plant.min_kw, kw if plant.technology in (WIND, SOLAR) else plant.max_kw)
