"""Who may bid and nominate (RS 19-22, 32-36, 88 and H.90-92; BG 19-22, 32-36, 85 and 90-92)."""

from datetime import datetime

from handlers.journal.market import Rejected
from handlers.register.bars import capacity_standing
from handlers.register.checks import require_role
from handlers.register.directory import directory
from handlers.register.history import Register

standing = capacity_standing


def require_not_barred(register: Register, code: str, border: str, now: datetime) -> None:
    if (status := standing(register, code, border, now)) != "lifted":
        raise Rejected(status, f"participant {code} is {status} on the border with {border} (RS 34, BG 34)")


def require_eligible(register: Register, code: str, border: str, now: datetime, delivery: datetime) -> None:
    require_role(register, code, "capacity", delivery)
    require_not_barred(register, code, border, now)


def require_balance_responsibility(register: Register, code: str, delivery: datetime) -> None:
    """The Romanian party to a schedule is a BRP, or part of one (RS 88, BG 85)."""
    known = directory(register, delivery)
    if not known.may_trade[known.scheduler_of[code]]:
        raise Rejected("not_authorised", f"participant {code} is neither a BRP nor part of one (RS 88, BG 85)")
