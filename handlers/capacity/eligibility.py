"""Who may bid and nominate (RS 19-22, 32-36, 88 and H.90-92; BG 19-22, 32-36, 85 and 90-92)."""

from datetime import date, datetime

from handlers.journal.market import Rejected
from handlers.register.checks import require_role
from handlers.register.directory import directory
from handlers.register.history import Register
from schemas.calendar import CET, day_of
from schemas.capacity import Border
from schemas.capacity_register import CapacitySuspension, Standing


def standing(register: Register, code: str, border: Border, now: datetime) -> Standing:
    """Of the decisions that have taken effect, the one that did so last. None acts before it is registered."""
    today = day_of(now, CET)
    decisions = [
        (max(known.value.from_ or date.min, day_of(known.mark, CET)), known.number, known.value.status)
        for known in register.history(CapacitySuspension, code)
        if known.value.border in (None, border)
    ]
    in_effect = [decision for decision in decisions if decision[0] <= today]
    return max(in_effect)[2] if in_effect else "lifted"


def require_not_barred(register: Register, code: str, border: Border, now: datetime) -> None:
    if (status := standing(register, code, border, now)) != "lifted":
        raise Rejected(status, f"participant {code} is {status} on the border with {border} (RS 34, BG 34)")


def require_eligible(register: Register, code: str, border: Border, now: datetime, delivery: datetime) -> None:
    require_role(register, code, "capacity", delivery)
    require_not_barred(register, code, border, now)


def require_balance_responsibility(register: Register, code: str, delivery: datetime) -> None:
    """The Romanian party to a schedule is a BRP, or part of one (RS 88, BG 85)."""
    known = directory(register, delivery)
    if not known.brp_role[known.scheduler_of[code]]:
        raise Rejected("not_authorised", f"participant {code} is neither a BRP nor part of one (RS 88, BG 85)")
