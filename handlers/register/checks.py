"""Checks that messages of every market go through."""

from collections.abc import Iterator
from datetime import date, datetime

from handlers.journal.market import Rejected
from handlers.register.history import Register
from handlers.register.standing import BRP_ROLES, bar, brp_role
from schemas.calendar import DAY, INTERVAL, floor, is_interval, local, stamp, steps
from schemas.quantities import Power, fits
from schemas.register import Participant, Role, Unit

# A 31-day month with a clock change has 2,980 intervals.
MAX_SERIES = 3000
# Corrections are requested within six months and made in the next January, May or September (Order 61/2020,
# Art. 242-243). A settlement run reads the register afresh however old its month.
_BACKDATING_REACH = 400 * DAY


def require(holds: bool, detail: str) -> None:
    if not holds:
        raise Rejected("invalid", detail)


def known_participant(register: Register, code: str) -> Participant:
    participant = register.get(Participant, code)
    if participant is None:
        raise Rejected("unknown_participant", f"participant {code} is not in the register")
    return participant


def require_role(register: Register, code: str, role: Role, delivery: datetime) -> Participant:
    """The participant may act in that role for a delivery at that time."""
    participant = known_participant(register, code)
    if obstacle := bar(register, participant, role, delivery):
        raise Rejected("not_authorised", f"participant {code} {obstacle}")
    return register.in_force(Participant, code, delivery) or participant


def require_brp(register: Register, code: str, delivery: datetime) -> Participant:
    """The participant is a BRP of any kind at that time: ordinary, provisional or a transfer agent."""
    participant = register.in_force(Participant, code, delivery) or known_participant(register, code)
    if brp_role(register, code, delivery):
        return participant
    return require_role(register, code, next((r for r in BRP_ROLES if r in participant.roles), "brp"), delivery)


def require_commissioned(register: Register, unit: Unit, delivery: datetime) -> None:
    """Plant on trial makes no balancing offers (Order 127/2021, Art. 138(b))."""
    if brp_role(register, unit.brp, delivery) == "trial":
        raise Rejected("not_authorised", f"unit {unit.code} is on trial (Order 127/2021, Art. 138(b))")


def known_unit(register: Register, code: str) -> Unit:
    unit = register.get(Unit, code)
    if unit is None:
        raise Rejected("unknown_unit", f"unit {code} is not in the register")
    return unit


def unit_in_force(register: Register, code: str, delivery: datetime) -> Unit:
    if unit := register.in_force(Unit, code, delivery):
        return unit
    known_unit(register, code)
    raise Rejected("unknown_unit", f"unit {code} is registered only from a day after {stamp(delivery)}")


def whole_kw(name: str, mw: Power) -> None:
    if not fits(mw, 3):
        raise Rejected("invalid", f"{name} {mw} has more than 3 decimals")


def series_intervals(start: datetime, count: int) -> list[datetime]:
    """The intervals of a series, if it starts on a quarter-hour and has a sane length."""
    if not is_interval(start):
        raise Rejected("invalid", f"{stamp(start)} is not the start of a 15-minute interval")
    if not 1 <= count <= MAX_SERIES:
        raise Rejected("invalid", f"a message covers 1 to {MAX_SERIES} intervals, not {count}")
    return [start] if count == 1 else [start + n * INTERVAL for n in range(count)]


def backdated_intervals(first_day: date, mark: datetime) -> Iterator[datetime]:
    """The past intervals whose books hear of a backdated registration."""
    return steps(max(local(first_day), floor(mark - _BACKDATING_REACH)), mark)
