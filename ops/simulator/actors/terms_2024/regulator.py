"""The central regulator. It asks for aFRR in every cycle, and the market chooses the units."""

from collections import Counter
from decimal import Decimal

from ops.simulator.actors.regulator import Loop
from ops.simulator.agenda import Actor
from ops.simulator.fleet import stepped
from ops.simulator.world import Day, World
from schemas.bids import AfrrDemand
from schemas.calendar import INTERVAL
from schemas.codes import DIRECTIONS
from schemas.quantities import from_kw, to_kw


def regulator(world: World, day: Day) -> Actor:
    loop, order = Loop(world, day), None
    for interval in day.intervals:
        for moment, seconds in loop.cycles(interval):
            yield moment
            state = world.market.until(interval, moment)
            if order is not (order := state.cycles.order_at(moment)):
                up_kw, down_kw = (sum(kw for _, kw in state.ready_kw("afrr", way)) for way in DIRECTIONS)
            mw = loop.follow(loop.needed_mw(state, moment, seconds), seconds, -down_kw / 1000, up_kw / 1000)
            yield AfrrDemand(from_=moment, seconds=Decimal(seconds), mw=from_kw(stepped(1000 * mw)))
        yield interval + INTERVAL
        signals = world.market.until(interval, interval + INTERVAL).signals
        afrr_kwh = Counter({unit: to_kw(mwh) for unit, mwh in signals.mwh("up").items()})
        afrr_kwh.subtract({unit: to_kw(mwh) for unit, mwh in signals.mwh("down").items()})
        loop.hand_to_meters(interval, afrr_kwh)
