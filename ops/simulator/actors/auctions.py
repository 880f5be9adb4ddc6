"""Plays a day's capacity and day-ahead auctions, and says what they commit the BRPs to."""

from collections.abc import Iterator
from datetime import date, datetime
from itertools import chain

from ops.simulator.actors.capacity import plan_borders, with_capacity_traders
from ops.simulator.actors.dayahead import plan_exchange, with_exchange_traders
from ops.simulator.fleet import Fleet
from ops.simulator.plan import Auctioned
from ops.simulator.world import World
from schemas.register import Registration


def registrations_with_traders(fleet: Fleet) -> Iterator[Registration]:
    return with_exchange_traders(fleet, with_capacity_traders(fleet, fleet.registrations()))


def start_auctions(world: World, day: date) -> dict[datetime, Auctioned]:
    """Their day is CET's, so it holds all but the first hour of that Romanian day, and the first hour of the next."""
    borders, exchange = plan_borders(world.chance, world.fleet, day), plan_exchange(world.chance, world.fleet, day)
    for timed in (borders.messages, exchange.messages):
        world.agenda.start(chain.from_iterable(timed))
    return {interval: Auctioned(sold, borders.export_kw[interval]) for interval, sold in exchange.sold_kw.items()}
