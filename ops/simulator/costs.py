"""What providers ask for balancing energy, under any terms."""

from ops.simulator.conditions import Outlook
from ops.simulator.fleet import BATTERY, COAL, GAS, HYDRO, LOAD, NUCLEAR, PUMPED, SOLAR, WIND, Plant
from schemas.codes import SIGN, Direction
from schemas.quantities import HUNDREDTH, Price

# What a MWh more costs and a MWh less saves, against the price of energy.
_COSTS = {
    HYDRO: {"up": 1.05, "down": 0.92},
    GAS: {"up": 1.2, "down": 0.95},
    COAL: {"up": 1.3, "down": 0.7},
    NUCLEAR: {"up": 1.0, "down": -4.0},
    WIND: {"up": 1.0, "down": -0.3},
    SOLAR: {"up": 1.0, "down": -0.2},
    BATTERY: {"up": 1.1, "down": 0.85},
    PUMPED: {"up": 1.3, "down": 0.65},
    LOAD: {"up": 2.5, "down": 0.0},
}


def spills(plant: Plant, direction: Direction) -> bool:
    """Whether it would turn water that is otherwise spilled. That is worth little, and there is not much of it."""
    return plant.priority == "hydro_spill" and direction == "up"


def asking_price(plant: Plant, direction: Direction, outlook: Outlook, mood: float, step: int) -> Price:
    """Of the unit's first power in that direction at step 0, and of further power at the next steps."""
    cost = outlook.energy_price * _COSTS[plant.technology][direction] * plant.dearness
    margin = (outlook.up_margin if direction == "up" else outlook.down_margin) * plant.greed * mood
    if spills(plant, direction):
        cost *= 0.4
    # A leu between steps keeps the prices strictly apart, however thin the margin.
    return round(100 * (cost + SIGN[direction] * (margin + step * (1 + 0.4 * margin)))) * HUNDREDTH
