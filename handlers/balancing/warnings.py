"""The alarms that follow from where an interval stands, and clear when that changes."""

from collections.abc import Collection

from handlers.balancing import views
from handlers.balancing.state import IntervalState
from handlers.journal.outbox import Outbox
from schemas.balancing_results import Transaction
from schemas.codes import DIRECTIONS
from schemas.quantities import from_kw
from schemas.register import Unit


class Warnings:
    def __init__(self, state: IntervalState, out: Outbox) -> None:
        self._state = state
        self._out = out

    def cover(self) -> None:
        """A reserve that is missing must be restored by other means (Order 61/2020, Art. 10, 123 and 134)."""
        state = self._state
        if not state.gate_closed or (state.required_band_kw is None and not state.required_mfrr_kw):
            return
        covers = {"afrr": views.band_cover(state)} if state.required_band_kw is not None else {}
        covers |= {f"mfrr_{d}": views.mfrr_cover(state, d, {}) for d in DIRECTIONS if d in state.required_mfrr_kw}
        for name, cover in covers.items():
            if cover.covered:
                self._out.clear_alarm("reserve_shortfall", name)
            else:
                detail = f"{name}: {cover.available_mw} MW available of {cover.required_mw} MW required"
                self._out.raise_alarm("reserve_shortfall", name, state.start, detail)

    def lost_room(self, unit: Unit) -> None:
        """Trimming reaches only what is free. What is ordered stands (Art. 68 and 152), so the dispatcher must act."""
        state = self._state
        for direction in DIRECTIONS:
            ladder, subject = state.real.stack.ladders[direction].get(unit.code), f"{unit.code}/{direction}"
            ordered_kw = sum(c.running_kw for c in state.real.ordered_from(unit.code, direction))
            bound_kw = ordered_kw + (ladder.held_kw if ladder else 0)
            room_kw, gap_kw = state.positions.room_kw(unit, direction), state.positions.gap_kw(unit, direction)
            told = f"unit {unit.code} is ordered or held for {from_kw(bound_kw)} MW {direction}"
            if bound_kw > room_kw:
                detail = f"{told} and now has room for {from_kw(room_kw)} MW"
            elif 0 < ordered_kw < gap_kw:
                detail = f"{told} and now needs {from_kw(gap_kw)} MW to come within its limits"
            else:
                self._out.clear_alarm("room_lost", subject)
                continue
            self._out.raise_alarm("room_lost", subject, state.start, detail, "critical")

    def unpriced(self, afrr: Collection[Transaction]) -> None:
        """Signals count as delivered with no band too (Art. 191), and then no offer gives them a price."""
        for direction in DIRECTIONS:
            units = [t.unit for t in afrr if t.price is None and t.direction == direction and t.status == "committed"]
            if units:
                detail = (
                    f"aFRR energy {direction} of {', '.join(sorted(units)[:20])} has no price, since no band was "
                    "selected. It is paid nothing until a transaction_correction gives it one"
                )
                self._out.raise_alarm("afrr_unpriced", direction, self._state.start, detail, "critical")
            else:
                self._out.clear_alarm("afrr_unpriced", direction)
