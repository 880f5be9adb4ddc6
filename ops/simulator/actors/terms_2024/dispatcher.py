"""The dispatcher, who must now order ahead, on forecasts, and relieves a congestion a day."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from ops.simulator.agenda import Actor
from ops.simulator.conditions import error_mw, trend_mw
from ops.simulator.fleet import HYDRO
from ops.simulator.world import Day, World, moved_mw
from schemas.balancing import Activation, Redispatch
from schemas.bids import BidFilter, Demand
from schemas.calendar import INTERVAL, MINUTE
from schemas.codes import SIGN, Direction, Tertiary

_RR_FROM_MW = 200
_MFRR_FROM_MW = 100
_DIRECT_FROM_MW = 170
_FORECAST_ERROR_MW = 50
# RR can wait for a better price: it is not bought beyond this much from the price of energy, in lei/MWh.
_RR_LIMIT = 1500
_HALF_MINUTE = timedelta(seconds=30)


def dispatcher(world: World, day: Day) -> Actor:
    congested = world.chance.stream("congestion", day.date).choice(day.intervals)
    for interval in day.intervals:
        yield interval - 45 * MINUTE
        desk = _Desk(world, day, interval)
        world.agenda.start(desk.balance())
        if interval == congested:
            world.agenda.start(desk.relieve())


class _Desk:
    def __init__(self, world: World, day: Day, interval: datetime) -> None:
        self._world = world
        self._day = day
        self._interval = interval
        self._rng = world.chance.stream("dispatcher", interval)

    def balance(self) -> Actor:
        interval, middle = self._interval, self._interval + INTERVAL / 2
        yield interval - 40 * MINUTE
        foreseen_mw = trend_mw(self._world.chance, middle) + self._moved_mw(middle)
        if abs(foreseen_mw) > _RR_FROM_MW:
            yield from self._replacement_reserve(foreseen_mw)
        yield interval - 13 * MINUTE
        if abs(surplus_mw := self._forecast_mw(middle)) > _MFRR_FROM_MW:
            yield from self._demand("mfrr", 0.75 * surplus_mw)
        if interval + INTERVAL == self._world.end:
            return
        # A direct activation lasts through the next interval, if one is played. So only half of a large need is met.
        for moment in interval - 5 * MINUTE, interval + _HALF_MINUTE:
            yield moment
            if abs(surplus_mw := self._forecast_mw(moment + 11 * MINUTE)) > _DIRECT_FROM_MW:
                yield from self._activation(0.5 * surplus_mw)

    def _replacement_reserve(self, foreseen_mw: float) -> Actor:
        for demand in self._demand("rr", 0.5 * foreseen_mw):
            limit = self._day.plans[self._interval].outlook.energy_price + SIGN[demand.direction] * _RR_LIMIT
            demand.price_limit = Decimal(round(limit))
            yield demand
            yield self._interval - 36 * MINUTE
            # A newer forecast may halve it, or withdraw it.
            if self._rng.random() < 0.25:
                yield replace(demand, id=self._day.new_id("rr"), mw=demand.mw // 2 * self._rng.randint(0, 1))

    def relieve(self) -> Actor:
        """A line can carry no more from one station: its bids up are barred, it is moved down, and another up."""
        interval = self._interval
        yield interval - 20 * MINUTE
        hydro = {plant.code for plant in self._world.fleet.of(HYDRO)}
        down_mw, up_mw = self._offered_mw("mfrr", "down"), self._offered_mw("mfrr", "up")
        behind = max(sorted(hydro & down_mw.keys()), key=down_mw.__getitem__, default=None)
        beyond = max(sorted(up_mw.keys() - {behind}), key=up_mw.__getitem__, default=None)
        if behind is None or beyond is None:
            return
        yield BidFilter(id=self._day.new_id("filter"), interval=interval, unit=behind, direction="up")
        yield interval - 10.5 * MINUTE
        moves: dict[Direction, str] = {"down": behind, "up": beyond}
        # A third keeps to their first bids, which can be cut to any size.
        if mw := min(40, *(self._offered_mw("mfrr", way).get(unit, 0) // 3 for way, unit in moves.items())):
            for way, unit in moves.items():
                order_id = self._day.new_id("redispatch")
                yield Redispatch(id=order_id, interval=interval, unit=unit, direction=way, mw=Decimal(mw))

    def _demand(self, product: Tertiary, surplus_mw: float) -> Iterator[Demand]:
        direction, mw = self._against(product, surplus_mw)
        if mw:
            order_id, overshoot = self._day.new_id(product), self._rng.random() < 0.9
            yield Demand(
                id=order_id, interval=self._interval, product=product, direction=direction, mw=mw, overshoot=overshoot
            )

    def _activation(self, surplus_mw: float) -> Iterator[Activation]:
        direction, mw = self._against("mfrr", surplus_mw)
        if mw:
            order_id = self._day.new_id("direct")
            yield Activation(
                id=order_id, interval=self._interval, product="mfrr", direction=direction, mw=mw, overshoot=True
            )

    def _against(self, product: Tertiary, surplus_mw: float) -> tuple[Direction, Decimal]:
        """Power against a surplus, in fives of MW, leaving a part of the merit order for later."""
        direction: Direction = "down" if surplus_mw > 0 else "up"
        offered_mw = sum(self._offered_mw(product, direction).values())
        return direction, Decimal(int(min(abs(surplus_mw), 0.4 * offered_mw) / 5) * 5)

    def _forecast_mw(self, moment: datetime) -> float:
        error = error_mw(self._world.chance, moment) + self._rng.gauss(0, _FORECAST_ERROR_MW)
        return error + self._moved_mw(moment)

    def _moved_mw(self, moment: datetime) -> float:
        """An outage is known only once it has happened."""
        return moved_mw(self._day, self._world.market.until(self._interval, self._world.agenda.now), moment)

    def _offered_mw(self, product: Tertiary, direction: Direction) -> dict[str, int]:
        state = self._world.market.until(self._interval, self._world.agenda.now)
        return {unit.code: kw // 1000 for unit, kw in state.ready_kw(product, direction)}
