"""The book of one interval: it takes each entry to the rule that governs it."""

from datetime import datetime

from handlers.balancing import activation, congestion
from handlers.balancing.activation import Outcome
from handlers.balancing.ladder import Ladder
from handlers.balancing.offers import check_pairs, check_room, offered_unit
from handlers.balancing.publisher import Publisher
from handlers.balancing.state import IntervalState
from handlers.balancing.timetable import gate_closure, opening
from handlers.imbalance.estimate import EXCHANGE_TERMS
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit, require, whole_kw
from handlers.register.history import Register
from schemas.balancing import (
    Activation,
    Availability,
    CongestionCancellation,
    CounterActivation,
    Dispatch,
    Exchange,
    Notification,
    Offer,
    OfferChange,
    Redispatch,
    RegulatorSignal,
    Reserve,
    Revocation,
    SignalPart,
)
from schemas.calendar import day_of, parse_stamp, stamp
from schemas.codes import DIRECTIONS
from schemas.journal import Deadline, Entry, Refusal
from schemas.quantities import ZERO, from_kw, to_kw
from schemas.register import Unit


class IntervalBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self.state = IntervalState(parse_stamp(key))
        self.publisher = Publisher(self.state, out)
        self._out = out
        self._day = day_of(self.state.start)
        self._opening = self.state.start
        self._register_version = -1

    def advance(self, entry: Entry, register: Register) -> None:
        """Take in the register and the time as they stand at an entry."""
        if register.version != self._register_version:
            self._take_in(register)
        self._catch_up(entry)

    def apply(self, entry: Entry, register: Register) -> str | None:
        self.advance(entry, register)
        match message := entry.body:
            case RegulatorSignal() | SignalPart():
                self._signal(message, register)
            case OfferChange():
                self._offer(message, entry, register)
            case Notification():
                return self._notification(message, register)
            case Availability():
                self._availability(message, register)
            case Reserve():
                self._reserve(message)
            case Dispatch():
                return self._dispatch(message, entry.mark, register)
            case Exchange():
                given = {term: getattr(message, term) for term in (*EXCHANGE_TERMS, "cost")}
                self.state.exchange |= {term: value for term, value in given.items() if value is not None}
                self.publisher.price()
            case Deadline(name="tally"):
                self.publisher.tally()
        return None

    def _take_in(self, register: Register) -> None:
        state = self.state
        self._register_version = register.version
        before = state.rules, state.gate
        state.rules = register.rules(self._day)
        self._opening = opening(state.start, register)
        if not state.gate_closed:
            state.gate = gate_closure(state.start, register)
        changed = [
            unit
            for ladders in state.real.stack.ladders.values()
            for code, ladder in ladders.items()
            if (unit := known_unit(register, code)) != ladder.unit or before != (state.rules, state.gate)
        ]
        # What has been delivered is not undone by a later registration.
        if changed and not state.ended:
            self._refit(changed)

    def _catch_up(self, entry: Entry) -> None:
        """A message marked exactly at a deadline is in time; the deadline's own entry follows it."""
        state, is_deadline = self.state, isinstance(entry.body, Deadline)

        def passed(deadline: datetime) -> bool:
            return entry.mark > deadline or (is_deadline and entry.mark == deadline)

        if not state.gate_closed and passed(state.gate):
            self._close_gate()
        if not state.started and passed(state.start):
            state.started = True
            if state.required_band_kw is not None:
                self.publisher.cover()
            self.publisher.price()
        if not state.ended and passed(state.end):
            state.ended = True
            self.publisher.tally()
            self.publisher.price()

    def _close_gate(self) -> None:
        """Check every offer again, and select the band (Order 61/2020, Art. 64 and 83)."""
        state = self.state
        state.gate_closed = True
        if state.real.stack:
            self.publisher.merit_orders()
        elif state.required_band_kw is not None or state.required_mfrr_kw:
            self.publisher.cover()
        for ladders in state.real.stack.ladders.values():
            for ladder in list(ladders.values()):
                try:
                    check_room(ladder.offer, ladder.room_kw)
                except Rejected as rejected:
                    state.rejected_at_gate.append(ladders.pop(ladder.code))
                    refusal = Refusal(rejected.reason, f"at gate closure: {rejected.detail}")
                    self._out.ack(ladder.entry, ladder.offer.participant, refusal)
        state.select_band()
        self.publisher.selection()

    def _require_open_gate(self) -> None:
        if self.state.gate_closed:
            raise Rejected("gate_closed", f"the gate closed at {stamp(self.state.gate)} (Order 61/2020, Art. 52)")

    def _require_not_ended(self) -> None:
        if self.state.ended:
            raise Rejected("gate_closed", f"the interval ended at {stamp(self.state.end)}")

    def _offer(self, change: OfferChange, entry: Entry, register: Register) -> None:
        """A valid offer replaces the earlier one, and an invalid one leaves it in force (Art. 56 and 64)."""
        state = self.state
        unit = offered_unit(change, register)
        if entry.mark < self._opening:
            raise Rejected("too_early", f"offers are taken from {stamp(self._opening)} (Order 61/2020, Art. 52)")
        self._require_open_gate()
        ladders = state.real.stack.ladders[change.direction]
        if isinstance(change, Offer):
            check_pairs(change, self._day, register)
            room_kw = state.positions.room_kw(unit, change.direction)
            if unit.code in state.positions.notified_mw:
                check_room(change, room_kw)
            ladders[unit.code] = Ladder(change, entry, unit, room_kw, state.rules.mfrr_activation_minutes)
        elif ladders.pop(unit.code, None) is None:
            return
        self.publisher.merit_orders([change.direction])
        self.publisher.price()

    def _notification(self, notification: Notification, register: Register) -> str | None:
        unit, mw = known_unit(register, notification.unit), notification.mw[0]
        self._require_open_gate()
        whole_kw("mw", mw)
        self.state.positions.notified_mw[unit.code] = mw
        self._refit([unit])
        least, most = self.state.positions.limits_mw(unit)
        return None if least <= mw <= most else f"{mw} MW is outside the unit's limits, {least} to {most} MW"

    def _availability(self, availability: Availability, register: Register) -> None:
        """After gate closure, lost availability trims the offer from its worst pair (Art. 69-70)."""
        unit = known_unit(register, availability.unit)
        least, most = availability.min_mw[0], availability.max_mw[0]
        self._require_not_ended()
        whole_kw("min_mw", least)
        whole_kw("max_mw", most)
        require(least <= most, f"min_mw {least} is above max_mw {most}")
        self.state.positions.available_mw[unit.code] = least, most
        self._refit([unit])

    def _refit(self, units: list[Unit]) -> None:
        state = self.state
        ladders = [
            (ladder, unit)
            for selection in state.selections
            for direction in DIRECTIONS
            for unit in units
            if (ladder := selection.stack.ladders[direction].get(unit.code))
        ]
        for ladder, unit in ladders:
            ladder.fit(unit, state.positions.room_kw(unit, ladder.direction), state.rules.mfrr_activation_minutes)
        if ladders and state.gate_closed:
            state.select_band()
            self.publisher.selection()
        elif ladders:
            self.publisher.merit_orders()
            self.publisher.price()

    def _reserve(self, reserve: Reserve) -> None:
        """The TSO may change the required reserves at any time (Art. 74-75)."""
        state = self.state
        self._require_not_ended()
        if reserve.afrr_band_mw is not None:
            state.required_band_kw = to_kw(reserve.afrr_band_mw)
        for direction, mw in zip(DIRECTIONS, (reserve.mfrr_up_mw, reserve.mfrr_down_mw), strict=True):
            if mw is not None:
                state.required_mfrr_kw[direction] = to_kw(mw)
        self.publisher.cover()
        if state.gate_closed:
            state.select_band()
            self.publisher.selection()

    def _dispatch(self, order: Dispatch, mark: datetime, register: Register) -> str | None:
        state, directions = self.state, DIRECTIONS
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
                outcome = congestion.redispatch(state, order, known_unit(register, order.unit), mark)
            case _:
                raise TypeError(f"no rule for {order.type_name()}")
        self.publisher.selection(directions)
        return self._report(order, outcome)

    def _report(self, order: Dispatch, outcome: Outcome) -> str | None:
        shortfall = None
        if outcome.taken_kw < outcome.need_kw:
            shortfall = f"the offers gave {from_kw(outcome.taken_kw)} MW of the {from_kw(outcome.need_kw)} MW needed"
            self._out.raise_alarm("activation_shortfall", order.id, order.interval, shortfall, "critical")
        if outcome.warning:
            self._out.raise_alarm("dispatch_warning", order.id, order.interval, outcome.warning)
        return "; ".join(filter(None, (shortfall, outcome.warning))) or None

    def _signal(self, signal: RegulatorSignal | SignalPart, register: Register) -> None:
        """Every signal counts as delivered, in the band or not (Art. 191). An unknown unit's alone is left out."""
        state, owners = self.state, self.publisher.signal_owners
        setpoints, unknown = signal.setpoints, []
        for code in sorted(setpoints.keys() - owners.keys()):
            if unit := register.get(Unit, code):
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
