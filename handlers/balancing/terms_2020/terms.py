"""Order 61/2020 as the balancing book sees it: each message and deadline is taken to its rule."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import ClassVar

from handlers.balancing.declarations import declared_unit
from handlers.balancing.interval import Interval
from handlers.balancing.publisher import Publisher
from handlers.balancing.terms import Timetable, Witness
from handlers.balancing.terms_2020 import activation, congestion
from handlers.balancing.terms_2020.offering import Offering
from handlers.balancing.terms_2020.precedent import Precedent
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.terms_2020.views import Views
from handlers.balancing.terms_2020.witness import Witness2020
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas import balancing
from schemas.calendar import MINUTE
from schemas.codes import DIRECTIONS
from schemas.journal import Entry, Refusal
from schemas.message import Message
from schemas.quantities import Power
from schemas.register import Unit

_ORDERS = (
    balancing.Activation,
    balancing.CounterActivation,
    balancing.Revocation,
    balancing.CongestionCancellation,
    balancing.Redispatch,
)


class Terms2020:
    takes: ClassVar[frozenset[type[Message]]] = frozenset(
        {balancing.Offer, balancing.OfferCancellation, balancing.Reserve, *_ORDERS}
    )

    def __init__(self, start: datetime, out: Outbox) -> None:
        self._state = state = IntervalState(start)
        self.state: Interval = state
        self._out = out
        self.publisher = Publisher(state, out)
        self._views = Views(state, self.publisher, out)
        self._offering = Offering(state, self._views, out)
        self._heard = 0  # how many of the state's carried commitments
        if out.precedent and out.precedent.orders_stand:
            state.precedent = Precedent(out.precedent)

    def take(self, entry: Entry, register: Register) -> str | None:
        match message := entry.body:
            case balancing.OfferChange():
                return self._offering.offer(message, entry, register)
            case balancing.Reserve():
                self._offering.reserve(message)
            case balancing.Dispatch():
                return self._dispatch(message, entry.mark, register)
        return None

    def regulate(self, start: datetime, seconds: Decimal, setpoints: Mapping[str, Power]) -> None:
        """A signal counts in the band or not (Art. 191)."""
        if self._state.signals.add(start, seconds, setpoints):
            self.publisher.warnings.out_of_band(setpoints)

    @staticmethod
    def timetable(rules: RulesInForce) -> Timetable:
        """Offers are taken from a week before the delivery day until 50 minutes before the interval (Art. 52)."""
        return Timetable(rules.balancing_opening_days, {"gate": rules.balancing_gate_minutes * MINUTE})

    def pass_deadline(self, name: str, register: Register) -> None:
        if name == "gate":
            self._offering.close_gate(register)
        elif name == "start":
            self._views.cover_if_published()
        elif self._state.real.stack:
            # They become public at the end, and a feed carries only what is published.
            self._views.merit_orders()

    def follow(self, register: Register) -> Iterable[Unit]:
        return self._offering.follow(register)

    def refit(self, unit: Unit) -> Iterable[str]:
        return self._offering.refit(unit)

    def hear(self) -> None:
        """Offers have no links, but a direct activation that runs on takes up room, as an order outside them does."""
        state = self._state
        news, self._heard = state.carried[self._heard :], len(state.carried)
        for commitment in news:
            for selection in state.selections:
                if ladder := selection.stack.ladders[commitment.direction].get(commitment.unit):
                    ladder.order_outside(commitment.kw)
        if news:
            state.select_band()
            self._views.selection()

    def retire(self, refusal: Refusal) -> None:
        self._offering.reject_all(refusal)

    def publish(self) -> None:
        self._views.selection()

    def witness(self) -> Witness:
        return Witness2020(self._state)

    def _dispatch(self, order: balancing.Dispatch, mark: datetime, register: Register) -> str | None:
        state, directions, band = self._state, DIRECTIONS, self._state.half_bands_mw
        if not self._out.precedent:
            state.precedent = None
        match order:
            case balancing.Activation():
                outcome = activation.activate(state, order, mark)
                if order.product == "mfrr":
                    directions = (order.direction,)
            case balancing.CounterActivation():
                outcome = activation.counter_activate(state, order, mark)
            case balancing.Revocation():
                outcome = activation.revoke(state, order, mark)
            case balancing.CongestionCancellation():
                known_unit(register, order.unit)
                outcome = congestion.cancel(state, order, mark)
            case balancing.Redispatch():
                unit = declared_unit(order.unit, state.start, register, self._out)
                outcome = congestion.redispatch(state, order, unit, mark)
        self._views.selection(directions, band=state.half_bands_mw is not band)
        return self.publisher.warnings.dispatched(order, outcome)
