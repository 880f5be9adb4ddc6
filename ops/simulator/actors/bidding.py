"""The providers' offers: their prices, and when they are sent, replaced and cancelled."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from random import Random

from msgspec.structs import replace

from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.conditions import Outlook
from ops.simulator.costs import asking_price, spills
from ops.simulator.fleet import BATTERY, COAL, GAS, HYDRO, LOAD, NUCLEAR, PUMPED, SOLAR, WIND, Plant
from ops.simulator.world import Day, World
from schemas.balancing import Offer, OfferCancellation, Pair, Series
from schemas.calendar import HOUR, MINUTE
from schemas.codes import DIRECTIONS, Direction
from schemas.quantities import from_kw

# How a unit's room is cut into pairs.
_CUTS = {
    HYDRO: (0.25, 0.3, 0.35),
    GAS: (0.4, 0.6),
    COAL: (0.4, 0.5),
    NUCLEAR: (0.5,),
    WIND: (0.4, 0.4),
    SOLAR: (0.8,),
    BATTERY: (0.2, 0.3),
    PUMPED: (0.5,),
    LOAD: (0.4,),
}
# These wait for a better forecast, or to see their charge, and offer on the day itself.
BID_ON_THE_DAY = (WIND, SOLAR, BATTERY)


def faulty_offers(world: World, day: Day) -> Actor:
    """A few that the market must reject. Their ids start with `faulty`."""
    rng = world.chance.stream("faults", day.date)
    plant = rng.choice(world.fleet.of(HYDRO))

    def pairs(*prices: int, kw: int = 1) -> list[Pair]:
        return [Pair(Decimal(price), from_kw(kw)) for price in prices]

    sound = Offer(
        id="", participant=plant.provider, unit=plant.code, direction="up", start=day.intervals[0], pairs=pairs(900)
    )
    # The gate closes 50 minutes ahead.
    mistakes = [
        (70, replace(sound, pairs=pairs(950, 900))),
        (70, replace(sound, pairs=pairs(*range(900, 911)))),
        (70, replace(sound, pairs=pairs(9_000_000))),
        (70, replace(sound, pairs=pairs(900, kw=10 * plant.size_kw))),
        (70, replace(sound, unit=f"{plant.code}-TYPO")),
        (49, sound),
    ]
    return mistakes_in_turn(rng, day, mistakes)


def mistakes_in_turn(rng: Random, day: Day, mistakes: Iterable[tuple[int, Series]]) -> Actor:
    """Each goes to an interval of its own choosing, that many minutes ahead of it."""
    timed = []
    for minutes, mistake in mistakes:
        interval = rng.choice(day.intervals)
        timed.append((within(rng, interval - minutes * MINUTE, MINUTE), interval, mistake))
    for mark, interval, mistake in sorted(timed, key=lambda each: each[0]):
        yield mark
        yield replace(mistake, id=day.new_id("faulty"), start=interval)


def offer(day: Day, plant: Plant, direction: Direction, interval: datetime, mood: float = 1) -> Iterator[Offer]:
    """The unit's offer for its present plan, if it has anything to offer."""
    plan = day.plans[interval]
    if pairs := _pairs(plant, direction, room_kw(day, plant, direction, interval), plan.outlook, mood):
        yield Offer(
            id=day.new_id("offer"),
            participant=plant.provider,
            unit=plant.code,
            direction=direction,
            start=interval,
            pairs=pairs,
        )


def offers_anew(day: Day, plant: Plant, interval: datetime) -> Iterator[Offer | OfferCancellation]:
    """After a change of plan."""
    for direction in DIRECTIONS:
        yield next(offer(day, plant, direction, interval), None) or cancellation(day, plant, direction, interval)


def cancellation(day: Day, plant: Plant, direction: Direction, interval: datetime) -> OfferCancellation:
    return OfferCancellation(
        id=day.new_id("cancel"), participant=plant.provider, unit=plant.code, direction=direction, start=interval
    )


def room_kw(day: Day, plant: Plant, direction: Direction, interval: datetime) -> int:
    position = day.plans[interval].positions[plant]
    return position.max_kw - position.kw if direction == "up" else position.kw - position.min_kw


def _pairs(plant: Plant, direction: Direction, room: int, outlook: Outlook, mood: float) -> list[Pair]:
    if not room or (plant.technology is LOAD and direction == "down"):
        return []
    cuts = (0.1,) if spills(plant, direction) else _CUTS[plant.technology]
    pairs = [
        Pair(asking_price(plant, direction, outlook, mood, step), from_kw(kw))
        for step, cut in enumerate(cuts)
        if (kw := int(room * cut) // 10 * 10)
    ]
    return pairs if direction == "up" else pairs[::-1]


def day_before_offers(world: World, day: Day) -> Actor:
    rng = world.chance.stream("offers", day.date)
    plants = [plant for plant in world.fleet.plants if plant.technology not in BID_ON_THE_DAY]
    rng.shuffle(plants)
    for mark, plant in zip(sorted(within(rng, day.eve(16), 4 * HOUR) for _ in plants), plants, strict=True):
        yield mark
        for interval in day.intervals:
            mood = rng.uniform(0.9, 1.1)
            for direction in DIRECTIONS:
                yield from offer(day, plant, direction, interval, mood)


def same_day_offers(world: World, day: Day) -> Actor:
    rng = world.chance.stream("late offers", day.date)
    plants = world.fleet.of(*BID_ON_THE_DAY)
    for interval in day.intervals:
        yield within(rng, interval - 2 * HOUR, 10 * MINUTE)
        for plant in plants:
            mood = rng.uniform(0.9, 1.1)
            for direction in DIRECTIONS:
                yield from offer(day, plant, direction, interval, mood)


def second_thoughts(world: World, day: Day) -> Actor:
    """Shortly before each gate a few providers change their prices, and now and then one withdraws."""
    rng = world.chance.stream("second thoughts", day.date)
    plants = world.fleet.plants
    for interval in day.intervals:
        yield within(rng, interval - 65 * MINUTE, 14 * MINUTE)
        for plant in rng.sample(plants, 1 + len(plants) // 50):
            yield from offer(day, plant, rng.choice(DIRECTIONS), interval, rng.uniform(0.7, 1.3))
        # A small fleet can spare nobody.
        if len(plants) >= 20 and rng.random() < 0.4:
            yield cancellation(day, rng.choice(world.fleet.of(HYDRO, GAS)), "up", interval)
