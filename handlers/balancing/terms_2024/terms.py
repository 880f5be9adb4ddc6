"""The terms of 2024 as the balancing book sees them: each message and deadline is taken to its rule."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import ClassVar

from handlers.balancing.declarations import declared_unit
from handlers.balancing.interval import Interval
from handlers.balancing.publisher import Publisher
from handlers.balancing.terms import Timetable, Witness
from handlers.balancing.terms_2024.activation import Activating
from handlers.balancing.terms_2024.afrr import Cycle
from handlers.balancing.terms_2024.bidding import Bidding
from handlers.balancing.terms_2024.congestion import Congestion
from handlers.balancing.terms_2024.demands import Demands
from handlers.balancing.terms_2024.state import BidInterval
from handlers.balancing.terms_2024.times import leads
from handlers.balancing.terms_2024.views import Views
from handlers.balancing.terms_2024.witness import Witness2024
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.balancing import Activation, Redispatch
from schemas.bids import AfrrDemand, AfrrDemandPart, BidFilter, Demand, EnergyBids
from schemas.codes import TERTIARY
from schemas.journal import Entry, Refusal
from schemas.message import Message
from schemas.quantities import Power
from schemas.register import Unit


class Terms2024:
    takes: ClassVar[frozenset[type[Message]]] = frozenset(
        {EnergyBids, Demand, Activation, BidFilter, Redispatch, AfrrDemand, AfrrDemandPart}
    )

    def __init__(self, start: datetime, out: Outbox) -> None:
        self._state = state = BidInterval(start)
        self.state: Interval = state
        self._out = out
        self.publisher = Publisher(state, out)
        self._views = views = Views(state, self.publisher, out)
        self._bidding = Bidding(state, views, out)
        self._activating = Activating(state, views, self.publisher, out)
        self._demands = Demands(state, self._activating, out)
        self._congestion = Congestion(state, self._activating, views, self.publisher)
        self._was_out: dict[str, bool] = {}

    def take(self, entry: Entry, register: Register) -> str | None:
        state = self._state
        match message := entry.body:
            case EnergyBids():
                return self._bidding.take(message, entry, register)
            case AfrrDemand() | AfrrDemandPart():
                self._cycle(message.from_, message.seconds, state.cycles.order_at(message.from_).clear(message.mw))
                self.publisher.regulated()
            case Demand():
                return self._demands.enter(message, entry)
            case Activation():
                self._clear_before_direct(entry.mark, register)
                return self._demands.direct(message, entry.mark)
            case BidFilter():
                declared_unit(message.unit, state.start, register, self._out)
                return self._congestion.filter(message)
            case Redispatch():
                unit = declared_unit(message.unit, state.start, register, self._out)
                self._clear_before_direct(entry.mark, register)
                return self._congestion.redispatch(message, unit, entry.mark)
        return None

    def regulate(self, start: datetime, seconds: Decimal, setpoints: Mapping[str, Power]) -> None:
        """A setpoint counts as delivered, even beyond its unit's bids."""
        state = self._state
        cycle = state.cycles.order_at(start).lay(setpoints)
        if self._cycle(start, seconds, cycle) and state.gate_closed:
            for unit, mw in setpoints.items():
                if mw and (unit not in cycle.reached or cycle.reached[unit].mw != mw):
                    detail = f"unit {unit} was signalled beyond its available aFRR bids"
                    self._out.raise_alarm("signal_out_of_band", unit, state.start, detail)

    @staticmethod
    def timetable(rules: RulesInForce) -> Timetable:
        return Timetable(rules.balancing_opening_days, leads(rules))

    def pass_deadline(self, name: str, register: Register) -> None:
        state = self._state
        if name in state.passed:
            return
        state.passed.add(name)
        match name:
            case "rr_gate":
                self._bidding.close_gate(("rr",), register)
            case "gate":
                self._bidding.close_gate(("mfrr", "afrr"), register)
                state.cycles.order_at(state.start).levels("up")  # so that the first cycle does not wait for them
            case "rr_congestion":
                self._congestion.clear("rr")
            case "rr_clearing":
                self._demands.clear("rr")
                self._activating.in_turn("rr", partial(state.complete.add, "rr"))
            case "mfrr_congestion":
                self._congestion.clear("mfrr")
            case "mfrr_clearing":
                self._demands.clear("mfrr")
                self._views.merit_orders(("mfrr",))
            case "direct_closing":
                self._activating.in_turn("mfrr", partial(state.complete.add, "mfrr"))
            case "end":
                # They become public at the end, and a feed carries only what is published.
                self._views.merit_orders()

    def follow(self, register: Register) -> Iterable[Unit]:
        self._demands.follow_rules()
        return self._bidding.follow(register)

    def refit(self, unit: Unit) -> Iterable[str]:
        """Notifications and ramps do not limit a bid, but a unit that is out has none to give."""
        state = self._state
        if unit.code in state.positions.available_mw and state.positions.is_out(unit) != self._was_out.get(unit.code):
            self._was_out[unit.code] = state.positions.is_out(unit)
            self._views.bids_changed((unit.code,))
        if any(commitment.unit == unit.code for commitment in state.all_commitments()):
            self.publisher.selection()
        return ()

    def hear(self) -> None:
        self._activating.resume()
        for product in TERTIARY:
            if units := self._state.linked_to_news(product):
                self._views.bids_changed(units, (product,))

    def retire(self, refusal: Refusal) -> None:
        self._bidding.reject_all(refusal)
        self._demands.reject_all(refusal)

    def publish(self) -> None:
        self._views.merit_orders()
        self.publisher.selection()

    def witness(self) -> Witness:
        return Witness2024(self._state)

    def _clear_before_direct(self, mark: datetime, register: Register) -> None:
        """An order marked at the very moment of the scheduled clearing follows it (Selection 7.1.2)."""
        if mark == self._state.times.of("mfrr_clearing") and self._state.gate_closed:
            self.pass_deadline("mfrr_congestion", register)
            self.pass_deadline("mfrr_clearing", register)

    def _cycle(self, start: datetime, seconds: Decimal, cycle: Cycle) -> bool:
        cycles, first = self._state.cycles, max(start, self._state.start)
        counts = cycles.add(start, seconds, cycle)
        self._views.cycles([first] if cycles.is_apart(start) else cycles.starts(first))
        return counts
