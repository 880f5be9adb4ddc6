"""The register's own book. The sequencer has entered each registration already; this one publishes what follows."""

from datetime import datetime
from functools import partial

from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.size import excess, group
from handlers.register.standing import BRP_ROLES, Dated, effect, moves, responsible_brp, role_events
from schemas.calendar import floor, stamp
from schemas.capacity_register import CapacityVatNumber
from schemas.journal import Entry
from schemas.membership import BrpRecord, BrpSize, NationalEnergy, RegisterChange, ResponsibilityTransfer
from schemas.register import Participant


class RegisterBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._out = out
        self._listed: set[str] = set()

    def apply(self, entry: Entry, register: Register) -> str | None:
        match change := entry.body:
            case Participant():
                self._list(change.code, register)
            case BrpSize():
                self._watch_size(responsible_brp(register, change.participant, entry.mark), entry.mark, register)
            case CapacityVatNumber() if change.eu_vat_number and not change.reverse_charge_number:
                return f"{change.eu_vat_number} is not a number of another EU state, so VAT is still charged"
            case NationalEnergy():
                for brp in sorted(self._listed):
                    self._watch_size(brp, entry.mark, register)
        if not isinstance(change, Dated):
            return None
        start = effect(change, entry.mark, register)
        for code in sorted({change.participant, *(move.to for move in moves(register, change.participant))}):
            self._list(code, register)
            self._watch_size(code, start, register)
        return f"takes effect from {stamp(start)}"

    def _list(self, code: str, register: Register) -> None:
        """The register of BRPs is public (Order 127/2021, Art. 44 and 99)."""
        if any(register.has_role(code, role) for role in BRP_ROLES) or code in self._listed:
            self._listed.add(code)
            self._out.refresh(code, partial(_record, code, register))

    def _watch_size(self, brp: str, moment: datetime, register: Register) -> None:
        """A BRP that outgrows the limit has six months to come back within it (Art. 23)."""
        detail = excess(register, group(register, brp, moment), moment)
        self._out.alarm_if("brp_too_large", brp, floor(moment), detail and f"{brp}: {detail}")


def _record(code: str, register: Register) -> BrpRecord:
    versions = register.history(Participant, code)
    participant = versions[-1].value
    changes = [RegisterChange(e.start, e.change, e.role) for e in role_events(register, code) if e.role in BRP_ROLES]
    for move in moves(register, code):
        if move.excluded_by:
            changes.append(RegisterChange(move.start, "excluded", other=move.excluded_by))
        elif move.to == code:
            changes.append(RegisterChange(move.start, "resumed"))
        else:
            changes.append(RegisterChange(move.start, "transferred", other=move.to))
    for member in (transfer.participant for transfer in register.every(ResponsibilityTransfer)):
        inside = False
        for move in moves(register, member) if member != code else ():
            if inside != (move.to == code):
                inside = not inside
                changes.append(RegisterChange(move.start, "joined" if inside else "left", other=member))
    return BrpRecord(
        code=code,
        name=participant.name,
        eic=participant.eic,
        roles=[role for role in participant.roles if role in BRP_ROLES],
        registered_at=versions[0].mark,
        changes=sorted(changes, key=lambda change: change.start),
    )
