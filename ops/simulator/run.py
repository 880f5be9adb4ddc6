"""Puts the actors of each day on one agenda."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from itertools import chain
from typing import NamedTuple

from ops.simulator.actors import bidding, declarations
from ops.simulator.actors.capacity import plan_borders, with_capacity_traders
from ops.simulator.actors.dayahead import plan_exchange, with_exchange_traders
from ops.simulator.actors.dispatcher import dispatcher
from ops.simulator.actors.meters import LAST_WORD
from ops.simulator.actors.outage import outage
from ops.simulator.actors.regulator import regulator
from ops.simulator.actors.schedules import day_before_schedules
from ops.simulator.actors.terms_2024 import bidding as bidding_2024
from ops.simulator.actors.terms_2024.dispatcher import dispatcher as dispatcher_2024
from ops.simulator.actors.terms_2024.regulator import regulator as regulator_2024
from ops.simulator.actors.terms_2024.reserves import tenders, with_fcr
from ops.simulator.agenda import Actor, Agenda
from ops.simulator.chance import Chance
from ops.simulator.fleet import Fleet
from ops.simulator.mirror import Mirror
from ops.simulator.plan import Auctioned, plan_day
from ops.simulator.world import Day, World
from schemas import calendar
from schemas.codes import BalancingTerms
from schemas.errors import UserError
from schemas.journal import Tick
from schemas.message import Input
from schemas.register import Registration, Rules
from schemas.settlement import SettlementRun

DEFAULT_UNITS = 150
DEFAULT_BRPS = 24

_OPENING = time(8)


class _Cast(NamedTuple):
    """How a set of terms is played."""

    dayahead_minutes: int
    # Each starts at the opening of the day before delivery, and sleeps until it has something to say.
    actors: tuple[Callable[[World, Day], Actor], ...]


_CASTS: dict[BalancingTerms, _Cast] = {
    "2020": _Cast(
        60,
        (
            declarations.exchange_rate,
            declarations.reserves,
            declarations.notifications,
            day_before_schedules,
            bidding.day_before_offers,
            bidding.same_day_offers,
            bidding.second_thoughts,
            bidding.faulty_offers,
            dispatcher,
            regulator,
            outage,
        ),
    ),
    "2024": _Cast(
        15,
        (
            declarations.exchange_rate,
            tenders,
            declarations.notifications,
            day_before_schedules,
            bidding_2024.day_before_bids,
            bidding_2024.same_day_bids,
            bidding_2024.second_thoughts,
            bidding_2024.late_cancellations,
            bidding_2024.faulty_bids,
            dispatcher_2024,
            regulator_2024,
            bidding_2024.outage,
        ),
    ),
}


def registrations_with_traders(fleet: Fleet) -> Iterator[Registration]:
    return with_exchange_traders(fleet, with_capacity_traders(fleet, fleet.registrations()))


def start_auctions(world: World, day: date, dayahead_minutes: int = 60) -> dict[datetime, Auctioned]:
    """Their day is CET's, so it holds all but the first hour of that Romanian day, and the first hour of the next."""
    borders = plan_borders(world.chance, world.fleet, day)
    exchange = plan_exchange(world.chance, world.fleet, day, dayahead_minutes)
    for timed in (borders.messages, exchange.messages):
        world.agenda.start(chain.from_iterable(timed))
    return {interval: Auctioned(sold, borders.export_kw[interval]) for interval, sold in exchange.sold_kw.items()}


def simulate(
    day: date,
    seed: int,
    *,
    units: int = DEFAULT_UNITS,
    brps: int = DEFAULT_BRPS,
    days: int = 1,
    signal_seconds: int = 4,
    intervals: int | None = None,
    settle: bool = False,
    auctions: bool = True,
    terms: BalancingTerms = "2020",
) -> Iterator[tuple[datetime, Input]]:
    """Every message with its time mark, in time order, from the morning before `day`. Made as they are asked for."""
    for name, count in {"units": units, "brps": brps, "days": days, "intervals": intervals}.items():
        if count is not None and count < 1:
            raise UserError(f"{name} must be at least 1, not {count}")
    if not 1 <= signal_seconds <= 900:
        raise UserError(f"a regulator's cycle is 1 to 900 seconds, not {signal_seconds}")
    if terms not in _CASTS:
        raise UserError(f"the balancing terms are {' or '.join(map(repr, _CASTS))}, not {terms!r}")
    first, last = calendar.EARLIEST.date() + calendar.DAY, calendar.LATEST.date() - 2 * calendar.DAY
    if day < first or days > (last - day).days + 1:
        raise UserError(f"the simulated days must lie between {first} and {last}")
    start, end = calendar.local(day), calendar.local(day + days * calendar.DAY)
    if intervals is not None:
        end = start + min(intervals, (end - start) // calendar.INTERVAL) * calendar.INTERVAL
    chance = Chance(seed)
    agenda = Agenda(calendar.local(day - calendar.DAY, _OPENING))
    world = World(chance, Fleet(chance, units, brps), agenda, Mirror(), signal_seconds, end)
    register = registrations_with_traders(world.fleet) if auctions else world.fleet.registrations()
    if terms == "2024":
        rules = Rules(from_=day, balancing_terms=terms, dayahead_minutes=_CASTS[terms].dayahead_minutes)
        register = chain([rules], with_fcr(world.fleet, register))
    agenda.start(register)
    agenda.start(_days(world, _CASTS[terms], day, auctions))
    agenda.start(_ticks(agenda.now, start, end + LAST_WORD + 2 * calendar.MINUTE))
    if settle:
        agenda.start(_settlement(start, end))
    return agenda.play(world.market.overhear)


def _days(world: World, cast: _Cast, day: date, auctions: bool) -> Actor:
    auctioned: dict[datetime, Auctioned] = {}
    while day <= calendar.day_of(world.end - calendar.INTERVAL):
        yield calendar.local(day - calendar.DAY, _OPENING)
        intervals = [interval for interval in calendar.intervals_of(day) if interval < world.end]
        if auctions:
            auctioned = {at: kept for at, kept in auctioned.items() if at >= intervals[0]}
            auctioned |= start_auctions(world, day, cast.dayahead_minutes)
        played = Day(day, intervals, plan_day(world.chance, world.fleet, day, intervals, auctioned))
        for actor in cast.actors:
            world.agenda.start(actor(world, played))
        day += calendar.DAY


def _settlement(start: datetime, end: datetime) -> Actor:
    """Each month is settled as soon as its last reading is in, or the last of those played."""
    while start < end:
        month = f"{calendar.day_of(start):%Y-%m}"
        start = min(calendar.month_span(month)[1], end)
        yield start + LAST_WORD + calendar.MINUTE
        yield SettlementRun(id=f"settle-{month}", month=month, basis="measured")


def _ticks(opening: datetime, start: datetime, last: datetime) -> Actor:
    """One an interval at first, and one a minute from the hour before delivery."""
    for span in (
        calendar.steps(opening, start - calendar.HOUR),
        calendar.steps(start - calendar.HOUR, last + calendar.MINUTE, calendar.MINUTE),
    ):
        for moment in span:
            yield moment
            yield Tick()
