"""The published list of those who may bid on a border (RS 21, BG 21)."""

from handlers.capacity.eligibility import require_eligible
from handlers.capacity.names import parse_border
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from schemas.calendar import CET, DAY, day_of, local
from schemas.capacity_results import CapacityEligibility
from schemas.journal import Entry
from schemas.register import Participant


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
