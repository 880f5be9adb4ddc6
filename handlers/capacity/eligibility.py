"""Who may bid and nominate, and their list (RS 19-22, 32-36, 88 and H.90-92; BG 19-22, 32-36, 85 and 90-92)."""

from datetime import datetime

from handlers.capacity.names import parse_border
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require_role
from handlers.register.directory import directory
from handlers.register.history import Register
from handlers.register.standing import capacity_standing
from schemas.calendar import CET, DAY, day_of, local
from schemas.capacity_results import CapacityEligibility
from schemas.journal import Entry
from schemas.register import Participant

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


class RosterBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._border = parse_border(key)
        self._out = out
        self._listed: list[str] = []

    def apply(self, entry: Entry, register: Register) -> None:
        delivery = local(day_of(entry.mark, CET) + DAY, zone=CET)
        eligible = []
        for code in sorted(known.code for known in register.every(Participant)):
            try:
                require_eligible(register, code, self._border, entry.mark, delivery)
            except Rejected:
                continue
            eligible.append(code)
        if eligible != self._listed:
            self._listed = eligible
            self._out.publish(CapacityEligibility(border=self._border, since=entry.mark, participants=eligible))
