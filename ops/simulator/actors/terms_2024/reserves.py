"""The TSO's tenders for a day's reserves, and the providers' bids in them."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from ops.simulator.actors.bidding import room_kw
from ops.simulator.actors.terms_2024.bids import firm_mw
from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.fleet import BATTERY, GAS, HYDRO, Fleet, Plant
from ops.simulator.world import Day, World
from schemas.calendar import MINUTE
from schemas.codes import DIRECTIONS, ReserveProduct
from schemas.register import Qualified, Registration, Unit
from schemas.reserves import ReserveBid, ReserveDirection, ReservePair, ReserveTender


class Need(NamedTuple):
    product: ReserveProduct
    direction: ReserveDirection
    mw: int
    usual_price: int  # lei per MW and hour
    closes: tuple[int, int]  # on the day before, ahead of the day-ahead auction


_NEEDS = (
    Need("fcr", "both", 60, 90, (9, 0)),
    Need("afrr", "up", 150, 70, (9, 30)),
    Need("afrr", "down", 130, 60, (9, 30)),
    Need("mfrr", "up", 450, 35, (10, 0)),
    Need("mfrr", "down", 200, 20, (10, 0)),
    Need("rr", "up", 200, 15, (10, 30)),
    Need("rr", "down", 100, 10, (10, 30)),
)
_FCR_SHARES = {HYDRO: 0.02, GAS: 0.02, BATTERY: 0.15}  # of a unit's size
# A provider promises only this much of what it means to bid, so that a change of plan seldom costs it a fine.
_PROMISED = 0.6


def _fcr_mw(plant: Plant) -> int:
    return int(plant.size_kw * _FCR_SHARES.get(plant.technology, 0) / 1000) if "afrr" in plant.products else 0


def with_fcr(fleet: Fleet, registrations: Iterable[Registration]) -> Iterator[Registration]:
    qualified_mw = {plant.code: Decimal(_fcr_mw(plant)) for plant in fleet.plants}
    for each in registrations:
        if isinstance(each, Unit) and (mw := qualified_mw[each.code]):
            yield replace(each, products=["fcr", *each.products], qualified_mw={"fcr": Qualified(mw, mw)})
        else:
            yield each


def tenders(world: World, day: Day) -> Actor:
    yield day.eve(8, 15)
    for need in _NEEDS:
        world.agenda.start(_auction(world, day, need))


def _auction(world: World, day: Day, need: Need) -> Actor:
    rng = world.chance.stream("reserves", day.date, need.product, need.direction)
    spare_mw = _spare_mw(world.fleet, day, need)
    # The TSO knows its fleet, and asks for no more than that can hold.
    asked_mw = [min(need.mw, math.ceil(0.8 * sum(each))) for each in zip(*spare_mw.values(), strict=True)]
    if not any(asked_mw):
        return
    tender = ReserveTender(
        id=f"{need.product}-{need.direction}-{day.date:%Y%m%d}",
        product=need.product,
        direction=need.direction,
        start=day.intervals[0],
        mw=[Decimal(mw) for mw, hour in zip(asked_mw, day.hours, strict=True) for _ in hour],
        closes=day.eve(*need.closes),
    )
    yield tender
    # Nobody bids more than is asked: the market refuses such a pair where it would have to take it whole.
    bids = {provider: list(_pairs(rng, day, need, map(min, mw, asked_mw))) for provider, mw in spare_mw.items()}
    bids = {provider: pairs for provider, pairs in bids.items() if pairs}
    if (need.product, need.direction) == ("mfrr", "up"):
        _forget_duty(rng, day, bids)
    marks = sorted(within(rng, tender.closes - 40 * MINUTE, 39 * MINUTE) for _ in bids)
    for mark, (provider, pairs) in zip(marks, bids.items(), strict=True):
        yield mark
        yield ReserveBid(id=day.new_id("reserve"), participant=provider, tender=tender.id, bids=pairs)


def _spare_mw(fleet: Fleet, day: Day, need: Need) -> dict[str, list[int]]:
    """What each provider can promise in each hour."""
    spare_mw = {provider: [0] * len(day.hours) for provider in fleet.providers}
    for plant in fleet.plants:
        for number, hour in enumerate(day.hours):
            spare_mw[plant.provider][number] += _held_mw(day, plant, need, hour)
    return spare_mw


def _held_mw(day: Day, plant: Plant, need: Need, hour: list[datetime]) -> int:
    if need.product == "fcr" or need.direction == "both":
        room_mw = min(room_kw(day, plant, way, interval) for way in DIRECTIONS for interval in hour) / 1000
        return min(_fcr_mw(plant), int(_PROMISED * room_mw))
    if need.product not in plant.products:
        return 0
    return int(_PROMISED * min(firm_mw(day, plant, need.product, need.direction, interval) for interval in hour))


def _pairs(rng: Random, day: Day, need: Need, spare_mw: Iterable[int]) -> Iterator[ReservePair]:
    """A third of it comes cheap, from some providers as a block. Reserve up is dear when the system is tight."""
    dearness, in_blocks = rng.uniform(0.7, 1.3), rng.random() < 0.2
    lean = {"up": 0.3, "down": -0.3, "both": 0}[need.direction]
    for hour, mw in zip(day.hours, spare_mw, strict=True):
        usual = need.usual_price * dearness * math.exp(lean * day.plans[hour[0]].outlook.tightness)
        first_mw = min(mw // 3, need.mw // 5)
        for part_mw, level, indivisible in (first_mw, 0.8, in_blocks), (mw - first_mw, 1.2, False):
            if part_mw:
                price = Decimal(f"{usual * level:.2f}")
                yield ReservePair(
                    start=hour[0], intervals=len(hour), price=price, mw=Decimal(part_mw), indivisible=indivisible
                )


def _forget_duty(rng: Random, day: Day, bids: dict[str, list[ReservePair]]) -> None:
    """For an hour, the cheapest provider, who is sure to win, will bid no mFRR. A lone one cannot be spared."""
    hour = rng.choice(day.hours)
    prices = {(pair.price, provider) for provider, pairs in bids.items() for pair in pairs if pair.start == hour[0]}
    if len({provider for _, provider in prices}) > 1:
        day.lapses |= {(min(prices)[1], "mfrr", interval) for interval in hour}
