"""When the providers send their energy bids, change them and cancel them."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from ops.simulator.actors import outage as failing
from ops.simulator.actors.bidding import BID_ON_THE_DAY, mistakes_in_turn
from ops.simulator.actors.terms_2024.bids import bids_of
from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.fleet import HYDRO, LOAD, NUCLEAR, Plant
from ops.simulator.world import Day, World
from schemas.balancing import Offer, Pair
from schemas.bids import Bid, EnergyBids
from schemas.calendar import HOUR, MINUTE
from schemas.codes import Product

# Their plans are flat, so one message serves for an hour.
_HOURLY = (NUCLEAR, LOAD)


def _send(day: Day, plant: Plant, product: Product, intervals: list[datetime], bids: list[Bid]) -> Iterator[EnergyBids]:
    """Unless it would change nothing."""
    if bids != day.bids.get((plant, product, intervals[0]), []):
        day.bids |= {(plant, product, interval): bids for interval in intervals}
        yield EnergyBids(
            id=day.new_id("bids"),
            participant=plant.provider,
            unit=plant.code,
            product=product,
            start=intervals[0],
            intervals=len(intervals),
            bids=bids,
        )


def _bid(
    day: Day, plant: Plant, products: Iterable[Product], intervals: list[datetime], mood: float = 1
) -> Iterator[EnergyBids]:
    for product in products:
        if (plant.provider, product, intervals[0]) not in day.lapses:
            yield from _send(day, plant, product, intervals, bids_of(day, plant, product, intervals[0], mood))


def day_before_bids(world: World, day: Day) -> Actor:
    rng = world.chance.stream("bids", day.date)
    plants = [plant for plant in world.fleet.plants if plant.technology not in BID_ON_THE_DAY]
    rng.shuffle(plants)
    for mark, plant in zip(sorted(within(rng, day.eve(16), 4 * HOUR) for _ in plants), plants, strict=True):
        yield mark
        for intervals in day.hours if plant.technology in _HOURLY else ([interval] for interval in day.intervals):
            yield from _bid(day, plant, plant.products, intervals, rng.uniform(0.9, 1.1))


def same_day_bids(world: World, day: Day) -> Actor:
    rng = world.chance.stream("late bids", day.date)
    for interval in day.intervals:
        yield within(rng, interval - 2 * HOUR, 10 * MINUTE)
        for plant in world.fleet.of(*BID_ON_THE_DAY):
            yield from _bid(day, plant, plant.products, [interval], rng.uniform(0.9, 1.1))


def second_thoughts(world: World, day: Day) -> Actor:
    """Shortly before the gate of aFRR and mFRR, a few providers change their prices."""
    rng = world.chance.stream("second thoughts", day.date)
    plants = world.fleet.plants
    for interval in day.intervals:
        yield within(rng, interval - 40 * MINUTE, 14 * MINUTE)
        for plant in rng.sample(plants, 1 + len(plants) // 50):
            if not (day.outage and day.outage.plant is plant):
                products = [product for product in plant.products if product != "rr"]
                yield from _bid(day, plant, products, [interval], rng.uniform(0.7, 1.3))


def late_cancellations(world: World, day: Day) -> Actor:
    """Now and then a machine drops out after the gate: its last bid is cancelled, or halved (Bids 8.4)."""
    rng = world.chance.stream("late cancellations", day.date)
    windows: list[tuple[Product, int]] = [("rr", -49), ("mfrr", -24), ("afrr", -5)]
    timed = []
    for interval in rng.sample(day.intervals, 1 + len(day.intervals) // 6):
        product, minute = rng.choice(windows)
        timed.append((within(rng, interval + minute * MINUTE, 10 * MINUTE), interval, product))
    for mark, interval, product in sorted(timed):
        yield mark
        plant = rng.choice(world.fleet.of(HYDRO))
        if bids := day.bids.get((plant, product, interval)):
            *kept, last = bids
            if (half := last.mw // 2) > last.min_mw and rng.random() < 0.5:
                kept.append(replace(last, mw=half))
            yield from _send(day, plant, product, [interval], kept)


def outage(world: World, day: Day) -> Actor:
    """Where it is too late for a new plan, the failed unit cancels all that it still may."""
    yield from failing.outage(world, day, lambda day, plant, interval: _bid(day, plant, plant.products, [interval]))
    if failure := day.outage:
        for interval in (each for each in day.intervals if failure.start - 15 * MINUTE < each < failure.end):
            for product in failure.plant.products:
                kept = _beyond_recall(world, day, failure.plant, product, interval)
                yield from _send(day, failure.plant, product, [interval], kept)


def _beyond_recall(world: World, day: Day, plant: Plant, product: Product, interval: datetime) -> list[Bid]:
    """The bids whose time for corrections has passed. A unit that was activated leaves that product alone."""
    if world.agenda.now < interval - 50 * MINUTE:
        return []
    bids, state = day.bids.get((plant, product, interval), []), world.market.until(interval, world.agenda.now)
    if product == "afrr":
        return []
    if any(each.unit == plant.code and each.cause.product.startswith(product) for each in state.commitments):
        return bids
    rules, minutes_ahead = state.rules, (interval - world.agenda.now) / MINUTE
    scheduled = rules.rr_demand_minutes if product == "rr" else rules.mfrr_demand_minutes
    return [bid for bid in bids if minutes_ahead < (-rules.direct_closing_minutes if bid.direct else scheduled)]


def faulty_bids(world: World, day: Day) -> Actor:
    """A few that the market must reject. Their ids start with `faulty`."""
    rng = world.chance.stream("faults", day.date)
    plant = world.fleet.of(HYDRO)[0]
    bid = Bid(code="stray", direction="up", price=Decimal(900), mw=Decimal(2))
    names: dict[str, Any] = {"id": "", "participant": plant.provider, "unit": plant.code}
    start = day.intervals[0]
    sound = EnergyBids(**names, product="afrr", start=start, intervals=1, bids=[bid])
    mistakes = [
        (70, replace(sound, bids=[replace(bid, min_mw=bid.mw)])),
        (70, replace(sound, bids=[replace(bid, price=Decimal(9_000_000))])),
        (70, replace(sound, bids=[replace(bid, mw=Decimal(plant.size_kw // 1000 + 1))])),
        (70, replace(sound, unit=f"{plant.code}-TYPO")),
        (70, Offer(**names, direction="up", start=start, intervals=1, pairs=[Pair(bid.price, bid.mw)])),
        (24, sound),
    ]
    return mistakes_in_turn(rng, day, mistakes)
