"""What is declared for an interval: offers, notifications, availability and required reserves (Order 61/2020)."""

from collections.abc import Container, Iterable
from functools import partial

from handlers.balancing.publisher import Publisher
from handlers.balancing.state import IntervalState
from handlers.balancing.terms_2020.ladder import Ladder
from handlers.balancing.terms_2020.offers import check_pairs, check_room, foreseen_fault, is_licensed, offered_unit
from handlers.balancing.timetable import gate_closure, opening
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require, unit_in_force, whole_kw
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from schemas.balancing import Availability, Notification, Offer, OfferChange, Reserve
from schemas.calendar import day_of, stamp
from schemas.codes import DIRECTIONS
from schemas.journal import Entry, Refusal
from schemas.membership import AboutParticipant
from schemas.quantities import to_kw
from schemas.register import Participant, Unit


class Declarations:
    def __init__(self, state: IntervalState, publisher: Publisher, out: Outbox) -> None:
        self._state = state
        self._publisher = publisher
        self._out = out
        self._day = day_of(state.start)
        self._opening = state.start
        self._directory: Directory | None = None
        self._version = 0  # of the register, as last taken in

    def take_in(self, register: Register) -> None:
        """Follow a change of the rules or of a unit."""
        state = self._state
        rules, gate = state.rules, state.gate
        state.rules = register.rules(self._day)
        self._opening = opening(state.start, register)
        if not state.gate_closed:
            state.gate = gate_closure(state.start, register)
        if state.gate != gate:
            self._publisher.cover_if_published()
        offering = {code: ladder for ladders in state.real.stack.ladders.values() for code, ladder in ladders.items()}
        # Before the gate, an offer whose provider has lost its role is left for the check at closure.
        roles_moved = state.gate_closed and register.changed_since(self._version, (Participant, AboutParticipant))
        self._version, moved, unlicensed = register.version, [], set()
        for code, ladder in offering.items():
            unit = register.in_force(Unit, code, state.start) or ladder.unit
            licensed = ladder.licensed
            if roles_moved or (state.gate_closed and unit is not ladder.unit):
                licensed = is_licensed(unit, register, max(state.start, state.now))
            if not licensed:
                unlicensed.add(code)
            if unit is not ladder.unit or licensed != ladder.licensed or rules != state.rules:
                moved.append(unit)
        self._refit(moved, unlicensed)

    def offer(self, change: OfferChange, entry: Entry, register: Register) -> str | None:
        """A valid offer replaces the earlier one, and an invalid one leaves it in force (Art. 56 and 64)."""
        state, positions, unit = self._state, self._state.positions, None
        with self._out.unless_accepted():
            unit = self._offered_unit(change, register)
            if entry.mark < self._opening:
                raise Rejected("too_early", f"offers are taken from {stamp(self._opening)} (Order 61/2020, Art. 52)")
            self._require_open_gate()
            if isinstance(change, Offer):
                check_pairs(change, self._day, register)
        unit, ladders = unit or self.unit(change.unit, register), state.real.stack.ladders[change.direction]
        remark = None
        if isinstance(change, Offer):
            room_kw, gap_kw = positions.room_kw(unit, change.direction), positions.gap_kw(unit, change.direction)
            ladder = Ladder(change, entry, unit, room_kw, state.rules.mfrr_activation_minutes, gap_kw)
            if ladder.offered_kw > room_kw and unit.code in positions.notified_mw:
                with self._out.unless_accepted():
                    check_room(ladder)
            ladders[unit.code], remark = ladder, foreseen_fault(ladder, positions)
        elif ladders.pop(unit.code, None) is None:
            return None
        self._publisher.merit_orders((change.direction,))
        return remark

    def notification(self, notification: Notification, register: Register) -> str | None:
        unit, mw = self.unit(notification.unit, register), notification.mw[0]
        with self._out.unless_accepted():
            self._require_open_gate()
            whole_kw("mw", mw)
        self._state.positions.notified_mw[unit.code] = mw
        self._refit((unit,))
        least, most = self._state.positions.limits_mw(unit)
        outside = None if least <= mw <= most else f"{mw} MW is outside the unit's limits, {least} to {most} MW"
        return self._with_foreseen_faults(outside, unit)

    def availability(self, availability: Availability, register: Register) -> str | None:
        """After gate closure, lost availability trims the offer from its worst pair (Art. 69-70)."""
        unit, positions = self.unit(availability.unit, register), self._state.positions
        declared = least, most = availability.min_mw[0], availability.max_mw[0]
        with self._out.unless_accepted():
            self._require_not_ended()
            whole_kw("min_mw", least)
            whole_kw("max_mw", most)
            require(least <= most, f"min_mw {least} is above max_mw {most}")
        positions.available_mw[unit.code] = declared
        self._refit((unit,))
        narrowed = None
        if any(declared) and (limits := positions.limits_mw(unit)) != declared:
            narrowed = f"within the registered {unit.min_mw} to {unit.max_mw} MW, {limits[0]} to {limits[1]} MW count"
        return self._with_foreseen_faults(narrowed, unit)

    def reserve(self, reserve: Reserve) -> None:
        """The TSO may change the required reserves at any time (Art. 74-75)."""
        state = self._state
        self._require_not_ended()
        if reserve.afrr_band_mw is not None:
            state.required_band_kw = to_kw(reserve.afrr_band_mw)
        for direction, mw in zip(DIRECTIONS, (reserve.mfrr_up_mw, reserve.mfrr_down_mw), strict=True):
            if mw is not None:
                state.required_mfrr_kw[direction] = to_kw(mw)
        self._publisher.cover()
        if state.gate_closed:
            state.select_band()
            self._publisher.selection()

    def close_gate(self, register: Register) -> None:
        """Check every offer again, and select the band (Art. 64 and 83)."""
        state = self._state
        state.gate_closed = True
        self._publisher.cover_if_published()
        if state.real.stack:
            self._publisher.merit_orders()
        for ladders in state.real.stack.ladders.values():
            for ladder in list(ladders.values()):
                if refusal := self._out.second_refusal(ladder.entry, partial(self._check_again, ladder, register)):
                    state.rejected_at_gate.append(ladders.pop(ladder.code))
                    refusal = Refusal(refusal.reason, f"at gate closure: {refusal.detail}")
                    self._out.ack(ladder.entry, ladder.offer.participant, refusal)
        state.select_band()
        self._publisher.selection()

    def unit(self, code: str, register: Register) -> Unit:
        """As registered for this interval. One that an earlier release knew is known."""
        if self._out.precedent and (unit := register.nearest(Unit, code, self._state.start)):
            return unit
        return unit_in_force(register, code, self._state.start)

    def _with_foreseen_faults(self, remark: str | None, unit: Unit) -> str | None:
        state = self._state
        ladders = [own[unit.code] for own in state.real.stack.ladders.values() if unit.code in own]
        if state.gate_closed or not ladders:
            return remark
        return "; ".join(filter(None, (remark, *(foreseen_fault(each, state.positions) for each in ladders)))) or None

    def _check_again(self, ladder: Ladder, register: Register) -> None:
        # The owner, the exchange rate and the rules may all have changed since it came, and so may the release.
        if ladder.entry.register != register.version or self._out.heir:
            offered_unit(ladder.offer, register)
            check_pairs(ladder.offer, self._day, register)
        check_room(ladder)

    def _offered_unit(self, change: OfferChange, register: Register) -> Unit:
        """A unit is checked once for all the intervals that share a directory."""
        if self._directory is None or self._directory.register.version != register.version:
            self._directory = directory(register, self._state.start)
        unit = self._directory.offering.get(change.unit)
        if unit is None or unit.participant != change.participant:
            unit = self._directory.offering[change.unit] = offered_unit(change, register)
        return unit

    def _require_open_gate(self) -> None:
        if self._state.gate_closed:
            raise Rejected("gate_closed", f"the gate closed at {stamp(self._state.gate)} (Order 61/2020, Art. 52)")

    def _require_not_ended(self) -> None:
        if self._state.ended:
            raise Rejected("gate_closed", f"the interval ended at {stamp(self._state.end)}")

    def _refit(self, units: Iterable[Unit], unlicensed: Container[str] | None = None) -> None:
        state, positions, changed = self._state, self._state.positions, False
        units = list(units)
        for unit in units:
            for selection in state.selections:
                for direction, ladders in selection.stack.ladders.items():
                    if ladder := ladders.get(unit.code):
                        before = ladder.unit, ladder.usable_kw, ladder.ramp_kw, ladder.gap_kw, ladder.licensed
                        if unlicensed is not None:
                            ladder.licensed = unit.code not in unlicensed
                        room_kw, gap_kw = positions.room_kw(unit, direction), positions.gap_kw(unit, direction)
                        ladder.fit(unit, room_kw, state.rules.mfrr_activation_minutes, gap_kw)
                        changed |= before != (unit, ladder.usable_kw, ladder.ramp_kw, gap_kw, ladder.licensed)
        if changed and state.gate_closed:
            state.select_band()
            self._publisher.selection()
        elif changed:
            self._publisher.merit_orders()
        for unit in units if state.gate_closed else ():
            self._publisher.warnings.lost_room(unit)
