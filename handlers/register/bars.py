"""Who is barred from cross-border capacity (RS 32-36 and H.90-92; BG 32-36 and 90-92)."""

from datetime import date, datetime

from handlers.register.history import Register, Version
from schemas.calendar import CET, day_of
from schemas.capacity_register import CapacitySuspension, Standing


def capacity_standing(register: Register, code: str, border: str, now: datetime) -> Standing:
    """Of the decisions that have taken effect, the one that did so last. None acts before it is registered."""
    today = day_of(now, CET)
    decisions = [known for known in register.history(CapacitySuspension, code) if known.value.border in (None, border)]
    in_effect = [known for known in decisions if _first_day(known) <= today]
    return max(in_effect, key=lambda known: (_first_day(known), known.number)).value.status if in_effect else "lifted"


def _first_day(decision: Version[CapacitySuspension]) -> date:
    return max(decision.value.from_ or date.min, day_of(decision.mark, CET))
