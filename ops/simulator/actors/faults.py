"""A few offers that the market must reject. Their ids start with `faulty`."""

from decimal import Decimal

from msgspec.structs import replace

from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.fleet import HYDRO
from ops.simulator.world import Day, World
from schemas.balancing import Offer, Pair
from schemas.calendar import MINUTE
from schemas.quantities import from_kw


def faulty_offers(world: World, day: Day) -> Actor:
    rng = world.chance.stream("faults", day.date)
    plant = rng.choice(world.fleet.of(HYDRO))

    def pairs(*prices: int, kw: int = 1) -> list[Pair]:
        return [Pair(Decimal(price), from_kw(kw)) for price in prices]

    sound = Offer(
        id="", participant=plant.provider, unit=plant.code, direction="up", start=day.intervals[0], pairs=pairs(900)
    )
    # Each with how many minutes ahead of its interval it is sent. The gate closes at 50.
    mistakes = [
        (70, replace(sound, pairs=pairs(950, 900))),
        (70, replace(sound, pairs=pairs(*range(900, 911)))),
        (70, replace(sound, pairs=pairs(9_000_000))),
        (70, replace(sound, pairs=pairs(900, kw=10 * plant.size_kw))),
        (70, replace(sound, unit=f"{plant.code}-TYPO")),
        (49, sound),
    ]
    timed = []
    for minutes, mistake in mistakes:
        interval = rng.choice(day.intervals)
        timed.append((within(rng, interval - minutes * MINUTE, MINUTE), interval, mistake))
    for mark, interval, mistake in sorted(timed, key=lambda each: each[0]):
        yield mark
        yield replace(mistake, id=day.new_id("faulty"), start=interval)
