"""The book of one interval: it takes each entry to the rule that governs it."""

from datetime import datetime

from handlers.balancing.declarations import Declarations
from handlers.balancing.publisher import Publisher
from handlers.balancing.state import IntervalState
from handlers.balancing.terms_2020 import activation, congestion
from handlers.balancing.terms_2020.activation import Outcome
from handlers.balancing.terms_2020.precedent import Precedent
from handlers.balancing.timetable import OWNERS
from handlers.imbalance.estimate import EXCHANGE_TERMS
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit
from handlers.register.history import Register
from schemas.balancing import (
    Activation,
    Availability,
    CongestionCancellation,
    CounterActivation,
    Dispatch,
    Exchange,
    Notification,
    OfferChange,
    Redispatch,
    RegulatorSignal,
    Reserve,
    Revocation,
    SignalPart,
)
from schemas.calendar import parse_stamp
from schemas.codes import DIRECTIONS
from schemas.journal import Deadline, Entry, Restate
from schemas.quantities import ZERO, from_kw
from schemas.register import Unit

_OWNERS = Deadline(OWNERS)


def _passed(deadline: datetime, entry: Entry) -> bool:
    """A message marked exactly at a deadline is in time; the deadline's own entry follows it."""
    return entry.mark > deadline or (entry.mark == deadline and isinstance(entry.body, Deadline))


class IntervalBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self.state = IntervalState(parse_stamp(key))
        self.publisher = Publisher(self.state, out)
        self._declarations = Declarations(self.state, self.publisher, out)
        self._out = out
        self._register_version = -1
        if out.precedent and out.precedent.orders_stand:
            self.state.precedent = Precedent(out.precedent)

    def advance(self, entry: Entry, register: Register) -> None:
        """Take in the register and the time as they stand at an entry."""
        state = self.state
        if state.precedent and not self._out.precedent:
            state.precedent = None
        state.now = entry.mark
        if register.version != self._register_version:
            since, self._register_version = self._register_version, register.version
            # What has been delivered is not undone by a later registration. It may turn out to be another's.
            if state.gate_closed and register.changed_since(since, (Unit,)):
                self._follow_owners(register)
            if not state.ended:
                self._declarations.take_in(register)
        if not state.gate_closed:
            if not _passed(state.gate, entry):
                return
            self._declarations.close_gate(register)
        if not state.started and _passed(state.start, entry):
            state.started = True
            self.publisher.cover_if_published()
            self.publisher.price()
        if not state.ended and _passed(state.end, entry):
            state.ended = True
            if state.real.stack:
                # They become public now, and a feed carries only what is published.
                self.publisher.merit_orders()
            self.publisher.tally()
            self.publisher.price()

    def apply(self, entry: Entry, register: Register) -> str | None:
        if isinstance(entry.body, Restate):
            self.publisher.hand_over()
            return None
        if not self.state.gate_closed and entry.body == _OWNERS:
            return None  # an interval from before the platform's first
        self.advance(entry, register)
        match message := entry.body:
            case OfferChange():
                return self._declarations.offer(message, entry, register)
            case Notification():
                return self._declarations.notification(message, register)
            case RegulatorSignal() | SignalPart():
                self._signal(message, register)
            case Availability():
                return self._declarations.availability(message, register)
            case Reserve():
                self._declarations.reserve(message)
            case Dispatch():
                return self._dispatch(message, entry.mark, register)
            case Exchange():
                given = {term: getattr(message, term) for term in (*EXCHANGE_TERMS, "cost")}
                self.state.exchange |= {term: value for term, value in given.items() if value is not None}
                self.publisher.price()
            case Deadline(name="tally"):
                self.publisher.tally()
        return None

    def _follow_owners(self, register: Register) -> None:
        """A transaction belongs to whoever owned the unit when the interval began."""
        state, publisher = self.state, self.publisher
        known = {code: each.unit.participant for own in state.real.stack.ladders.values() for code, each in own.items()}
        known |= {c.unit: c.participant for c in state.real.commitments} | publisher.signal_owners
        owners = {code: unit.participant for code in known if (unit := register.in_force(Unit, code, state.start))}
        if moved := {code: owner for code, owner in owners.items() if owner != state.owner(code, known[code])}:
            state.owners |= moved
            for commitment in state.real.commitments:
                commitment.transaction = None
            publisher.tally()
            publisher.selection()

    def _dispatch(self, order: Dispatch, mark: datetime, register: Register) -> str | None:
        state, directions, band = self.state, DIRECTIONS, self.state.real.stack.band
        match order:
            case Activation():
                outcome = activation.activate(state, order, mark)
                if order.product == "mfrr":
                    directions = (order.direction,)
            case CounterActivation():
                outcome = activation.counter_activate(state, order, mark)
            case Revocation():
                outcome = activation.revoke(state, order, mark)
            case CongestionCancellation():
                known_unit(register, order.unit)
                outcome = congestion.cancel(state, order, mark)
            case Redispatch():
                outcome = congestion.redispatch(state, order, self._declarations.unit(order.unit, register), mark)
            case _:
                raise TypeError(f"no rule for {order.type_name()}")
        self.publisher.selection(directions, band=state.real.stack.band is not band)
        return self._report(order, outcome)

    def _report(self, order: Dispatch, outcome: Outcome) -> str | None:
        shortfall = None
        if outcome.taken_kw < outcome.need_kw:
            shortfall = (
                f"only {from_kw(outcome.taken_kw)} MW of the {from_kw(outcome.need_kw)} MW asked for could be had"
            )
            self._out.raise_alarm("activation_shortfall", order.id, order.interval, shortfall, "critical")
        if outcome.warning:
            self._out.raise_alarm("dispatch_warning", order.id, order.interval, outcome.warning)
        if outcome.too_slow:
            detail = (
                f"in the notice given, the ramps of {', '.join(outcome.too_slow[:20])} do not reach what is ordered"
            )
            self._out.raise_alarm("beyond_ramp", order.id, order.interval, detail)
        return "; ".join(filter(None, (shortfall, outcome.warning))) or None

    def _signal(self, signal: RegulatorSignal | SignalPart, register: Register) -> None:
        """Every signal counts as delivered, in the band or not (Art. 191). An unknown unit's alone is left out."""
        state, owners = self.state, self.publisher.signal_owners
        setpoints, unknown = signal.setpoints, []
        for code in () if setpoints.keys() <= owners.keys() else sorted(setpoints.keys() - owners.keys()):
            if unit := (register.nearest if self._out.precedent else register.in_force)(Unit, code, state.start):
                owners[code] = unit.participant
            else:
                unknown.append(code)
        if unknown:
            setpoints = {code: mw for code, mw in setpoints.items() if code in owners}
        if state.signals.add(signal.from_, signal.seconds, setpoints):
            band_mw = state.real.stack.half_bands_mw
            for code, mw in setpoints.items():
                if abs(mw) > band_mw.get(code, ZERO):
                    detail = f"unit {code} was signalled beyond its selected band of ±{band_mw.get(code, 0)} MW"
                    self._out.raise_alarm("signal_out_of_band", code, state.start, detail)
        if state.ended:
            self.publisher.tally()
        self.publisher.signals()
        self.publisher.price()
        if unknown:
            detail = f"left out the setpoints of {', '.join(unknown[:20])}: not in the register; the others count"
            self._out.raise_alarm("unknown_unit", unknown[0], state.start, detail, "critical")
            if isinstance(signal, RegulatorSignal):
                raise Rejected("unknown_unit", detail)
