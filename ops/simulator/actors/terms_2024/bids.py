"""How each technology puts its room into bids. Together they use every kind that there is."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from ops.simulator.actors.bidding import room_kw
from ops.simulator.costs import asking_price, spills
from ops.simulator.fleet import BATTERY, COAL, GAS, HYDRO, LOAD, NUCLEAR, PUMPED, SOLAR, WIND, Plant, Technology
from ops.simulator.world import Day
from schemas.bids import Bid, Condition
from schemas.codes import DIRECTIONS, OPPOSITE, Direction, Product
from schemas.quantities import Price

# The units of a small fleet stand for many machines, each no larger than this.
_MACHINE_MW = 20


class Room(NamedTuple):
    """What a unit keeps for one product and direction."""

    direction: Direction
    mw: int
    price: Callable[[int], Price]  # by step

    @property
    def machine_mw(self) -> int:
        return max(1, min(_MACHINE_MW, self.mw // 2))

    def bid(self, name: str, step: int, mw: int, min_mw: int = 0) -> Bid:
        code, price = f"{self.direction}-{name}", self.price(step)
        return Bid(code=code, direction=self.direction, price=price, mw=Decimal(mw), min_mw=Decimal(min_mw))


Shape: TypeAlias = Callable[[Room], Iterator[Bid]]


def _divisible(room: Room) -> Iterator[Bid]:
    yield room.bid("1", 0, room.mw - room.mw // 2)
    yield room.bid("2", 1, room.mw // 2)


def _direct(room: Room) -> Iterator[Bid]:
    return (replace(bid, direct=True) for bid in _divisible(room))


def _with_minimum(room: Room) -> Iterator[Bid]:
    yield room.bid("1", 0, room.mw, room.machine_mw // 2)


def _indivisible(room: Room) -> Iterator[Bid]:
    yield room.bid("block", 0, room.machine_mw, room.machine_mw)


def _multipart(room: Room) -> Iterator[Bid]:
    for bid in _divisible(room):
        yield replace(bid, direct=True, multipart=f"{room.direction}-parts", link=f"{room.direction}-turbine")


def _exclusive(room: Room) -> Iterator[Bid]:
    """One machine at full power, or for more money any power that the station can give."""
    for bid in room.bid("one", 0, room.machine_mw, room.machine_mw), room.bid("all", 1, room.mw):
        yield replace(bid, direct=True, exclusive=f"{room.direction}-either", link=f"{room.direction}-station")


def _with_start_up(room: Room) -> Iterator[Bid]:
    """The running machines, and one more whose start is paid for only once (Bids 8.2.3.2.3)."""
    mw, name = room.machine_mw, room.direction
    yield replace(room.bid("1", 0, room.mw - mw), direct=True, link=f"{name}-running")
    start, run, earlier = room.bid("start", 1, mw, mw // 2), room.bid("run", 0, mw), (f"{name}-start", f"{name}-run")
    yield replace(start, conditions=[Condition(code, 1, "A55") for code in earlier])
    yield replace(run, conditions=[Condition(code, 1, "A69") for code in earlier])


def _slow_to_turn(room: Room) -> Iterator[Bid]:
    """It cannot go one way just after it has gone the other (Bids 8.2.3.2.2)."""
    yield replace(room.bid("1", 0, room.mw), conditions=[Condition(f"{OPPOSITE[room.direction]}-1", 1, "A55")])


# The share of its room that a unit keeps for each product. They add up to at most 1, so it can deliver all at once.
_HABITS: dict[Technology, dict[Product, tuple[float, Shape]]] = {
    HYDRO: {"afrr": (0.2, _divisible), "mfrr": (0.5, _with_start_up), "rr": (0.25, _divisible)},
    GAS: {"afrr": (0.2, _divisible), "mfrr": (0.5, _multipart), "rr": (0.3, _with_minimum)},
    COAL: {"mfrr": (0.3, _slow_to_turn), "rr": (0.6, _slow_to_turn)},
    NUCLEAR: {"rr": (0.5, _indivisible)},
    WIND: {"mfrr": (0.5, _direct), "rr": (0.3, _divisible)},
    SOLAR: {"mfrr": (0.8, _divisible)},
    BATTERY: {"afrr": (0.3, _divisible), "mfrr": (0.3, _exclusive)},
    PUMPED: {"mfrr": (0.4, _exclusive), "rr": (0.3, _with_minimum)},
    LOAD: {"mfrr": (0.6, _indivisible), "rr": (0.4, _indivisible)},
}


def bids_of(day: Day, plant: Plant, product: Product, interval: datetime, mood: float = 1) -> list[Bid]:
    """The unit's set for its present plan."""
    share, shape = _HABITS[plant.technology][product]
    bids: list[Bid] = []
    for direction in ("up",) if plant.technology is LOAD else DIRECTIONS:
        kw = room_kw(day, plant, direction, interval) * (0.1 if spills(plant, direction) else 1)
        if mw := int(kw * share / 1000):
            price = partial(asking_price, plant, direction, day.plans[interval].outlook, mood)
            bids += [bid for bid in shape(Room(direction, mw, price)) if bid.mw]
    return bids


def firm_mw(day: Day, plant: Plant, product: Product, direction: Direction, interval: datetime) -> int:
    """What it will bid whatever has been activated before, and so can promise as a reserve."""
    bids = bids_of(day, plant, product, interval)
    sizes = [(bid.exclusive, int(bid.mw)) for bid in bids if bid.direction == direction and not bid.conditions]
    return sum(mw for group, mw in sizes if not group) + max((mw for group, mw in sizes if group), default=0)
