"""Who is barred from cross-border capacity (RS 32-36 and H.90-92; BG 32-36 and 90-92)."""

from datetime import date, datetime

from handlers.register.history import Register
from schemas.calendar import CET, day_of
from schemas.capacity_register import CapacitySuspension, Standing


def capacity_standing(register: Register, code: str, border: str, now: datetime) -> Standing:
    """Of the decisions that have taken effect, the one that did so last. None acts before it is registered."""
    today = day_of(now, CET)
    decisions = [
        (max(known.value.from_ or date.min, day_of(known.mark, CET)), known.number, known.value.status)
        for known in register.history(CapacitySuspension, code)
        if known.value.border in (None, border)
    ]
    in_effect = [decision for decision in decisions if decision[0] <= today]
    return max(in_effect)[2] if in_effect else "lifted"
