"""The dispatcher, who keeps the imbalance small enough for the regulator, and relieves a congestion a day."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from ops.simulator.agenda import Actor
from ops.simulator.conditions import error_mw, trend_mw
from ops.simulator.world import Day, World, moved_mw
from schemas.balancing import Activation, CongestionCancellation, CounterActivation, Dispatch, Redispatch, Revocation
from schemas.calendar import INTERVAL, MILLISECOND, MINUTE, steps
from schemas.codes import SIGN, Direction, Tertiary
from schemas.quantities import from_kw

_RR_FROM_MW = 220
_MFRR_FROM_MW = 150
_REVOKE_FROM_MW = 60
_COUNTER_ACTIVATIONS_A_DAY = 2
_HALF_MINUTE = timedelta(seconds=30)
_LONGEST_NOTICE = 15 * MINUTE


def dispatcher(world: World, day: Day) -> Actor:
    desk = _Desk(world, day)
    for interval in day.intervals:
        yield interval - 25 * MINUTE
        world.agenda.start(desk.watch(interval))


class _Desk:
    def __init__(self, world: World, day: Day) -> None:
        self._world = world
        self._day = day
        self._congested = world.chance.stream("congestion", day.date).choice(day.intervals)
        self._counter_activations = 0

    def watch(self, interval: datetime) -> Actor:
        yield interval - 20 * MINUTE
        foreseen_mw = trend_mw(self._world.chance, interval + INTERVAL / 2) + self._moved_mw(interval, interval)
        if abs(foreseen_mw) > _RR_FROM_MW:
            yield from self._activate(interval, "rr", 0.5 * foreseen_mw)
        yield interval - 2 * MINUTE
        surplus_mw = self._surplus_mw(interval, interval + 2 * MINUTE)
        if interval == self._congested:
            yield from self._congestion(interval, surplus_mw)
        elif abs(surplus_mw) > _MFRR_FROM_MW:
            yield from self._activate(interval, "mfrr", 0.75 * surplus_mw)
        yield interval + 2 * MINUTE
        if self._counter_activations < _COUNTER_ACTIVATIONS_A_DAY:
            for order in self._send(CounterActivation(id=self._day.new_id("counter"), interval=interval)):
                self._counter_activations += 1
                yield order
        for minute in (4, 8, 11):
            yield interval + minute * MINUTE
            yield from self._correct(interval)

    def _correct(self, interval: datetime) -> Iterator[Dispatch]:
        """End an activation that now overshoots, rather than pay for another against it."""
        # What is ordered and still on its way counts already.
        soon = self._world.agenda.now + MINUTE
        surplus_mw = error_mw(self._world.chance, soon) + self._moved_mw(interval, interval + INTERVAL - MILLISECOND)
        overshooting = [
            commitment
            for commitment in self._world.market.closed(interval).commitments
            if commitment.cause.activation_id.startswith("mfrr")
            and commitment.running_kw
            and commitment.cause.start < self._world.agenda.now
            and SIGN[commitment.direction] * surplus_mw > _REVOKE_FROM_MW
        ]
        if overshooting:
            activation = overshooting[-1].cause.activation_id
            running_kw = sum(c.running_kw for c in overshooting if c.cause.activation_id == activation)
            mw = Decimal(round(abs(surplus_mw)))
            part = mw if mw < from_kw(running_kw) else None
            order = Revocation(id=self._day.new_id("revoke"), interval=interval, activation=activation, mw=part)
            yield from self._send(order)
        elif abs(surplus_mw) > _MFRR_FROM_MW:
            yield from self._activate(interval, "mfrr", 0.6 * surplus_mw)

    def _congestion(self, interval: datetime, surplus_mw: float) -> Actor:
        """The network cannot carry an activated unit; then one unit is moved down and another up in its place."""
        yield from self._activate(interval, "mfrr", max(60, surplus_mw) if surplus_mw > 0 else min(-60, surplus_mw))
        yield interval - MINUTE
        yield from self._cancel_largest(interval)
        yield interval + _HALF_MINUTE
        lowered, down_kw = self._roomiest(interval, "down", None)
        raised, up_kw = self._roomiest(interval, "up", lowered)
        if mw := from_kw(min(40_000, down_kw, up_kw)):
            order = Redispatch(
                id=self._day.new_id("redispatch"), interval=interval, unit=lowered, direction="down", mw=mw
            )
            yield from self._send(order)
            yield interval + 2 * _HALF_MINUTE
            price = Decimal(round(1.4 * self._day.plans[interval].outlook.energy_price))
            order_id = self._day.new_id("compensation")
            yield from self._send(
                Redispatch(id=order_id, interval=interval, unit=raised, direction="up", mw=mw, compensation=price)
            )

    def _cancel_largest(self, interval: datetime) -> Iterator[Dispatch]:
        """Cancel the unit that was given the largest pair, if the others can replace it."""
        real = self._world.market.closed(interval).real
        activated = [commitment for commitment in real.commitments if commitment.cause.product == "mfrr"]
        if not activated:
            return
        largest = max(activated, key=lambda commitment: commitment.kw)
        order = real.stack.merit_order("mfrr", largest.direction)
        others_kw = sum(pair.kw for pair in order if pair.ladder.code != largest.unit and not pair.indivisible)
        if others_kw >= sum(commitment.kw for commitment in activated if commitment.unit == largest.unit):
            activation, order_id = largest.cause.activation_id, self._day.new_id("congestion")
            yield from self._send(
                CongestionCancellation(id=order_id, interval=interval, activation=activation, unit=largest.unit)
            )

    def _roomiest(self, interval: datetime, direction: Direction, other_than: str | None) -> tuple[str, int]:
        ladders = self._world.market.closed(interval).real.stack.ladders[direction]
        free = [(code, ladder.free_kw) for code, ladder in ladders.items() if not ladder.indivisible]
        return max((each for each in free if each[0] != other_than), key=lambda each: each[1], default=("", 0))

    def _activate(self, interval: datetime, product: Tertiary, surplus_mw: float) -> Iterator[Dispatch]:
        """Order power against a surplus, in fives of MW, leaving a part of the merit order for later."""
        direction: Direction = "down" if surplus_mw > 0 else "up"
        order = self._world.market.closed(interval).real.stack.merit_order(product, direction)
        free_mw = sum(pair.kw for pair in order if not pair.indivisible) / 1000
        if mw := int(min(abs(surplus_mw), 0.5 * free_mw) / 5) * 5:
            order_id = self._day.new_id(product)
            activation = Activation(
                id=order_id, interval=interval, product=product, direction=direction, mw=Decimal(mw)
            )
            if product == "mfrr":
                activation.from_ = self._reachable_from(interval, direction, 1000 * mw)
            yield from self._send(activation)

    def _reachable_from(self, interval: datetime, direction: Direction, kw: int) -> datetime | None:
        """The first half-minute by which the units' ramps get there. With none in the interval, it starts at once."""
        state, now = self._world.market.closed(interval), self._world.agenda.now
        shares = state.real.stack.choose_mfrr(direction, kw, state.smallest_kw).shares
        starts = steps(max(now, interval), min(state.end, now + _LONGEST_NOTICE), _HALF_MINUTE)
        return next((s for s in starts if not state.reach(state.real, direction, s, now).beyond_ramp(shares)), None)

    def _surplus_mw(self, interval: datetime, moment: datetime) -> float:
        return error_mw(self._world.chance, moment) + self._moved_mw(interval, moment)

    def _moved_mw(self, interval: datetime, moment: datetime) -> float:
        return moved_mw(self._day, self._world.market.closed(interval), moment)

    def _send(self, order: Dispatch) -> Iterator[Dispatch]:
        return self._world.market.order(self._world.agenda.now, order)
