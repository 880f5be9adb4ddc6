"""What is declared of a unit for an interval: its notification and its availability (Order 61/2020)."""

from datetime import datetime

from handlers.balancing.terms import Terms
from handlers.journal.outbox import Outbox
from handlers.register.checks import require, unit_in_force, whole_kw
from handlers.register.history import Register
from schemas.balancing import Availability, Notification
from schemas.register import Unit


def declared_unit(code: str, interval: datetime, register: Register, out: Outbox) -> Unit:
    """As registered for the interval. One that an earlier release knew is known."""
    if out.precedent and (unit := register.nearest(Unit, code, interval)):
        return unit
    return unit_in_force(register, code, interval)


class Declarations:
    def __init__(self, terms: Terms, out: Outbox) -> None:
        self._terms = terms
        self._state = terms.state
        self._warnings = terms.publisher.warnings
        self._out = out

    def take_in(self, register: Register) -> None:
        """Follow a change of the rules or of a unit."""
        for unit in self._terms.follow(register):
            self._warnings.lost_room(unit)

    def notification(self, notification: Notification, register: Register) -> str | None:
        state, [mw] = self._state, notification.mw
        unit = declared_unit(notification.unit, state.start, register, self._out)
        with self._out.unless_accepted():
            state.require_open_gate()
            whole_kw("mw", mw)
        state.positions.notified_mw[unit.code] = mw
        least, most = state.positions.limits_mw(unit)
        outside = None if least <= mw <= most else f"{mw} MW is outside the unit's limits, {least} to {most} MW"
        return self._refit(unit, outside)

    def availability(self, availability: Availability, register: Register) -> str | None:
        """It may change until the interval ends (Art. 69-70)."""
        state, least, most = self._state, availability.min_mw[0], availability.max_mw[0]
        unit = declared_unit(availability.unit, state.start, register, self._out)
        with self._out.unless_accepted():
            state.require_not_ended()
            whole_kw("min_mw", least)
            whole_kw("max_mw", most)
            require(least <= most, f"min_mw {least} is above max_mw {most}")
        state.positions.available_mw[unit.code] = least, most
        narrowed, (low, high) = None, state.positions.limits_mw(unit)
        if (least or most) and (low, high) != (least, most):
            narrowed = f"within the registered {unit.min_mw} to {unit.max_mw} MW, {low} to {high} MW count"
        return self._refit(unit, narrowed)

    def _refit(self, unit: Unit, remark: str | None) -> str | None:
        remarks = remark, *self._terms.refit(unit)
        self._warnings.lost_room(unit)
        return "; ".join(filter(None, remarks)) or None
