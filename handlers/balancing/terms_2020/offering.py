"""An interval's offers and required reserves, as they arrive and as the units change (Order 61/2020)."""

from collections.abc import Container, Iterable
from functools import partial

from handlers.balancing.declarations import declared_unit
from handlers.balancing.providers import is_licensed
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.offers import check_pairs, check_room, foreseen_fault, offered_unit
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.terms_2020.views import Views
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from schemas.balancing import Offer, OfferChange, Reserve
from schemas.calendar import day_of, stamp
from schemas.codes import DIRECTIONS
from schemas.journal import Entry, Refusal
from schemas.membership import AboutParticipant
from schemas.quantities import to_kw
from schemas.register import Participant, Unit


class Offering:
    def __init__(self, state: IntervalState, views: Views, out: Outbox) -> None:
        self._state = state
        self._views = views
        self._out = out
        self._day = day_of(state.start)
        self._directory: Directory | None = None
        # As last taken in.
        self._version, self._rules, self._gate = 0, state.rules, state.gate

    def follow(self, register: Register) -> list[Unit]:
        """Follow a change of the rules or of a unit."""
        state = self._state
        if state.gate != self._gate:
            self._views.cover_if_published()
        offering = {code: ladder for ladders in state.real.stack.ladders.values() for code, ladder in ladders.items()}
        # Before the gate, an offer whose provider has lost its role is left for the check at closure.
        roles_moved = state.gate_closed and register.changed_since(self._version, (Participant, AboutParticipant))
        moved, unlicensed = [], set()
        for code, ladder in offering.items():
            unit = register.in_force(Unit, code, state.start) or ladder.unit
            licensed = ladder.licensed
            if roles_moved or (state.gate_closed and unit is not ladder.unit):
                licensed = is_licensed(unit, register, state.delivery_moment)
            if not licensed:
                unlicensed.add(code)
            if unit is not ladder.unit or licensed != ladder.licensed or self._rules != state.rules:
                moved.append(unit)
        self._version, self._rules, self._gate = register.version, state.rules, state.gate
        self._refit(moved, unlicensed)
        return moved

    def refit(self, unit: Unit) -> list[str]:
        """After gate closure, lost room trims the offer from its worst pair (Art. 69-70). Before, it is foreseen."""
        state = self._state
        self._refit((unit,))
        ladders = [own[unit.code] for own in state.real.stack.ladders.values() if unit.code in own]
        return [fault for one in ladders if not state.gate_closed and (fault := foreseen_fault(one, state.positions))]

    def offer(self, change: OfferChange, entry: Entry, register: Register) -> str | None:
        """A valid offer replaces the earlier one, and an invalid one leaves it in force (Art. 56 and 64)."""
        state, positions, unit = self._state, self._state.positions, None
        with self._out.unless_accepted():
            unit = self._offered_unit(change, register)
            if entry.mark < state.opening:
                raise Rejected("too_early", f"offers are taken from {stamp(state.opening)} (Order 61/2020, Art. 52)")
            state.require_open_gate()
            if isinstance(change, Offer):
                check_pairs(change, self._day, register)
        unit = unit or declared_unit(change.unit, state.start, register, self._out)
        ladders, remark = state.real.stack.ladders[change.direction], None
        if isinstance(change, Offer):
            room_kw, gap_kw = positions.room_kw(unit, change.direction), positions.gap_kw(unit, change.direction)
            ladder = Ladder(change, entry, unit, room_kw, state.rules.mfrr_activation_minutes, gap_kw)
            if ladder.offered_kw > room_kw and unit.code in positions.notified_mw:
                with self._out.unless_accepted():
                    check_room(ladder)
            ladders[unit.code], remark = ladder, foreseen_fault(ladder, positions)
        elif ladders.pop(unit.code, None) is None:
            return None
        self._views.merit_orders((change.direction,))
        return remark

    def reserve(self, reserve: Reserve) -> None:
        """The TSO may change the required reserves at any time (Art. 74-75)."""
        state = self._state
        state.require_not_ended()
        if reserve.afrr_band_mw is not None:
            state.required_band_kw = to_kw(reserve.afrr_band_mw)
        for direction, mw in zip(DIRECTIONS, (reserve.mfrr_up_mw, reserve.mfrr_down_mw), strict=True):
            if mw is not None:
                state.required_mfrr_kw[direction] = to_kw(mw)
        self._views.cover()
        if state.gate_closed:
            state.select_band()
            self._views.selection()

    def close_gate(self, register: Register) -> None:
        """Check every offer again, and select the band (Art. 64 and 83)."""
        state = self._state
        self._views.cover_if_published()
        if state.real.stack:
            self._views.merit_orders()
        for ladders in state.real.stack.ladders.values():
            for ladder in list(ladders.values()):
                if refusal := self._out.second_refusal(ladder.entry, partial(self._check_again, ladder, register)):
                    state.rejected_at_gate.append(ladders.pop(ladder.code))
                    refusal = Refusal(refusal.reason, f"at gate closure: {refusal.detail}")
                    self._out.ack(ladder.entry, ladder.offer.participant, refusal)
        state.select_band()
        self._views.selection()

    def reject_all(self, refusal: Refusal) -> None:
        state = self._state
        for direction, ladders in state.real.stack.ladders.items():
            for ladder in ladders.values():
                self._out.ack(ladder.entry, ladder.offer.participant, refusal)
            if ladders:
                ladders.clear()
                self._views.merit_orders((direction,))
        state.required_band_kw, state.required_mfrr_kw = None, {}
        self._views.cover_if_published()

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

    def _refit(self, units: Iterable[Unit], unlicensed: Container[str] | None = None) -> None:
        state, positions, changed = self._state, self._state.positions, False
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
            self._views.selection()
        elif changed:
            self._views.merit_orders()
