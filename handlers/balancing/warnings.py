"""The alarms that follow from an order or from where an interval stands."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from handlers.balancing.interval import Interval
from handlers.journal.outbox import Outbox
from schemas.balancing import Dispatch
from schemas.balancing_results import Cover, Transaction
from schemas.codes import DIRECTIONS
from schemas.quantities import ZERO, Power, from_kw, to_kw
from schemas.register import Unit


class Outcome(NamedTuple):
    """How a dispatch message fared against the offers."""

    need_kw: int
    taken_kw: int
    warning: str | None = None
    too_slow: Sequence[str] = ()  # the units that their ramps do not take that far in the notice given
    cause: str | None = None  # of a shortfall, other than too few offers


class Warnings:
    def __init__(self, state: Interval, out: Outbox) -> None:
        self._state = state
        self._out = out

    def dispatched(self, order: Dispatch, outcome: Outcome) -> str | None:
        """Returns the remark for its ack."""
        shortfall = None
        if outcome.taken_kw < outcome.need_kw:
            shortfall = (
                f"only {from_kw(outcome.taken_kw)} MW of the {from_kw(outcome.need_kw)} MW asked for could be had"
            )
            shortfall += f": {outcome.cause}" if outcome.cause else ""
            self._out.raise_alarm("activation_shortfall", order.id, order.interval, shortfall, "critical")
        if outcome.warning:
            self._out.raise_alarm("dispatch_warning", order.id, order.interval, outcome.warning)
        if slow := ", ".join(outcome.too_slow[:20]):
            detail = f"in the notice given, the ramps of {slow} do not reach what is ordered"
            self._out.raise_alarm("beyond_ramp", order.id, order.interval, detail)
        return "; ".join(filter(None, (shortfall, outcome.warning))) or None

    def out_of_band(self, setpoints: Mapping[str, Power]) -> None:
        band_mw = self._state.half_bands_mw
        for code, mw in setpoints.items():
            if abs(mw) > band_mw.get(code, ZERO):
                detail = f"unit {code} was signalled beyond its selected band of ±{band_mw.get(code, 0)} MW"
                self._out.raise_alarm("signal_out_of_band", code, self._state.start, detail)

    def cover(self, covers: Mapping[str, Cover]) -> None:
        """A reserve that is missing must be restored by other means (Order 61/2020, Art. 10, 123 and 134)."""
        for name, cover in covers.items():
            detail = f"{name}: {cover.available_mw} MW available of {cover.required_mw} MW required"
            self._out.alarm_if("reserve_shortfall", name, self._state.start, None if cover.covered else detail)

    def lost_room(self, unit: Unit) -> None:
        """Trimming reaches only what is free. What is ordered stands (Art. 68 and 152), so the dispatcher must act."""
        state = self._state
        ordered = state.all_commitments()
        for direction in DIRECTIONS if state.gate_closed else ():
            ordered_kw = sum(c.running_kw for c in ordered if (c.unit, c.direction) == (unit.code, direction))
            bound_kw = ordered_kw + to_kw(state.half_bands_mw.get(unit.code, ZERO))
            room_kw, gap_kw = state.positions.room_kw(unit, direction), state.positions.gap_kw(unit, direction)
            told = f"unit {unit.code} is ordered or held for {from_kw(bound_kw)} MW {direction}"
            detail = None
            if bound_kw > room_kw:
                detail = f"{told} and now has room for {from_kw(room_kw)} MW"
            elif 0 < ordered_kw < gap_kw:
                detail = f"{told} and now needs {from_kw(gap_kw)} MW to come within its limits"
            self._out.alarm_if("room_lost", f"{unit.code}/{direction}", state.start, detail, "critical")

    def unpriced(self, afrr: Collection[Transaction]) -> None:
        """Signals count as delivered with no band too (Art. 191), and then no offer gives them a price."""
        for direction in DIRECTIONS:
            units = [t.unit for t in afrr if t.price is None and t.direction == direction and t.status == "committed"]
            cause = "no band was selected" if self._state.terms == "2020" else "no cycle reached a bid"
            detail = (
                f"aFRR energy {direction} of {', '.join(sorted(units)[:20])} has no price, since {cause}. "
                "It is paid nothing until a transaction_correction gives it one"
            )
            self._out.alarm_if("afrr_unpriced", direction, self._state.start, detail if units else None, "critical")
