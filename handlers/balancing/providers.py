"""Who may offer a unit's energy, and be ordered to deliver it."""

from datetime import datetime

from handlers.journal.market import Rejected
from handlers.register.checks import known_participant, require_commissioned, require_role, unit_in_force
from handlers.register.history import Register
from handlers.register.standing import brp_role, roles_at
from schemas.register import Unit


def own_unit(participant: str, code: str, interval: datetime, register: Register, article: str) -> Unit:
    """A provider offers only for its own units."""
    known_participant(register, participant)
    unit = unit_in_force(register, code, interval)
    if unit.participant != participant:
        raise Rejected("not_owner", f"unit {unit.code} is not operated by {participant} ({article})")
    require_role(register, participant, "bsp", interval)
    require_commissioned(register, unit, interval)
    return unit


def is_licensed(unit: Unit, register: Register, moment: datetime) -> bool:
    """Whether the unit's provider may still be ordered to deliver (Order 61/2020, Art. 33-34)."""
    return "bsp" in roles_at(register, unit.participant, moment) and brp_role(register, unit.brp, moment) != "trial"
