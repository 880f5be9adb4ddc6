"""What is declared for an interval: offers, notifications, availability and required reserves (Order 61/2020)."""

from collections.abc import Iterable
from functools import partial

from handlers.balancing.ladder import Ladder
from handlers.balancing.offers import check_pairs, check_room, offered_unit
from handlers.balancing.publisher import Publisher
from handlers.balancing.state import IntervalState
from handlers.balancing.timetable import gate_closure, opening
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_unit, require, whole_kw
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from schemas.balancing import Availability, Notification, Offer, OfferChange, Reserve
from schemas.calendar import day_of, stamp
from schemas.codes import DIRECTIONS
from schemas.journal import Entry, Refusal
from schemas.quantities import from_kw, to_kw
from schemas.register import Unit


class Declarations:
    def __init__(self, state: IntervalState, publisher: Publisher, out: Outbox) -> None:
        self._state = state
        self._publisher = publisher
        self._out = out
        self._day = day_of(state.start)
        self._opening = state.start
        self._directory: Directory | None = None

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
        self._refit(
            unit
            for ladders in state.real.stack.ladders.values()
            for code, ladder in ladders.items()
            if (unit := known_unit(register, code)) is not ladder.unit or rules != state.rules
        )

    def offer(self, change: OfferChange, entry: Entry, register: Register) -> None:
        """A valid offer replaces the earlier one, and an invalid one leaves it in force (Art. 56 and 64)."""
        state = self._state
        unit, ladders = known_unit(register, change.unit), state.real.stack.ladders[change.direction]
        with self._out.unless_accepted():
            self._offered_unit(change, register)
            if entry.mark < self._opening:
                raise Rejected("too_early", f"offers are taken from {stamp(self._opening)} (Order 61/2020, Art. 52)")
            self._require_open_gate()
            if isinstance(change, Offer):
                check_pairs(change, self._day, register)
        if isinstance(change, Offer):
            room_kw = state.positions.room_kw(unit, change.direction)
            ladder = Ladder(change, entry, unit, room_kw, state.rules.mfrr_activation_minutes)
            if unit.code in state.positions.notified_mw:
                with self._out.unless_accepted():
                    check_room(ladder)
            ladders[unit.code] = ladder
        elif ladders.pop(unit.code, None) is None:
            return
        self._publisher.merit_orders((change.direction,))

    def notification(self, notification: Notification, register: Register) -> str | None:
        unit, mw = known_unit(register, notification.unit), notification.mw[0]
        self._require_open_gate()
        whole_kw("mw", mw)
        self._state.positions.notified_mw[unit.code] = mw
        self._refit((unit,))
        least, most = self._state.positions.limits_mw(unit)
        return None if least <= mw <= most else f"{mw} MW is outside the unit's limits, {least} to {most} MW"

    def availability(self, availability: Availability, register: Register) -> None:
        """After gate closure, lost availability trims the offer from its worst pair (Art. 69-70)."""
        unit = known_unit(register, availability.unit)
        least, most = availability.min_mw[0], availability.max_mw[0]
        self._require_not_ended()
        whole_kw("min_mw", least)
        whole_kw("max_mw", most)
        require(least <= most, f"min_mw {least} is above max_mw {most}")
        self._state.positions.available_mw[unit.code] = least, most
        self._refit((unit,))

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

    def _refit(self, units: Iterable[Unit]) -> None:
        state, changed = self._state, []
        for unit in units:
            for selection in state.selections:
                for direction, ladders in selection.stack.ladders.items():
                    if ladder := ladders.get(unit.code):
                        before = ladder.unit, ladder.usable_kw, ladder.ramp_kw
                        ladder.fit(unit, state.positions.room_kw(unit, direction), state.rules.mfrr_activation_minutes)
                        if before != (unit, ladder.usable_kw, ladder.ramp_kw):
                            changed.append(unit.code)
        if changed and state.gate_closed:
            state.select_band()
            self._publisher.selection()
            for code in dict.fromkeys(changed):
                self._alarm_on_lost_room(code)
        elif changed:
            self._publisher.merit_orders()

    def _alarm_on_lost_room(self, code: str) -> None:
        """Trimming reaches only what is free. What is ordered stands (Art. 68 and 152), so the dispatcher must act."""
        for direction, ladders in self._state.real.stack.ladders.items():
            if ladder := ladders.get(code):
                bound_kw, subject = ladder.taken_kw + ladder.held_kw + ladder.outside_kw, f"{code}/{direction}"
                if bound_kw > ladder.room_kw:
                    detail = (
                        f"unit {code} is ordered or held for {from_kw(bound_kw)} MW {direction}"
                        f" and now has room for {from_kw(ladder.room_kw)} MW"
                    )
                    self._out.raise_alarm("room_lost", subject, self._state.start, detail, "critical")
                else:
                    self._out.clear_alarm("room_lost", subject)
