"""The conditions of admission, withdrawal, revocation, transfer and exclusion (Order 127/2021, Art. 36-83)."""

from datetime import datetime

from handlers.journal.market import Arrival, Rejected, by_type
from handlers.register.checks import known_participant, require, require_role
from handlers.register.directory import directory
from handlers.register.history import Register
from handlers.register.size import excess, group, reference_energy
from handlers.register.standing import Dated, brp_role, earliest_effect, effect, last_trial_day, responsible_brp
from schemas import membership
from schemas.calendar import EARLIEST, LATEST, day_of
from schemas.register import Participant, Role


def _start(change: Dated, arrival: Arrival[Register]) -> datetime:
    """When the change takes effect, if it gives the notice that the rules ask."""
    earliest = day_of(earliest_effect(change, arrival.mark, arrival.register))
    at_once = isinstance(change, membership.RoleRevocation) and change.cause in ("bankruptcy", "licence")
    if change.from_ and change.from_ < earliest and not at_once:
        raise Rejected("notice_too_short", f"this {change.type_name()} can take effect from {earliest} at the earliest")
    return effect(change, arrival.mark, arrival.register)


def _require_held(register: Register, code: str, role: Role) -> None:
    """On any day: a version dated for next month must not shield today's role."""
    known_participant(register, code)
    held = any(role in known.value.roles for known in register.history(Participant, code))
    require(held, f"participant {code} does not hold the role {role}")


def _role_change(change: membership.RoleChange, arrival: Arrival[Register]) -> None:
    _require_held(arrival.register, change.participant, change.role)
    _start(change, arrival)


def _transfer(transfer: membership.ResponsibilityTransfer, arrival: Arrival[Register]) -> None:
    """The receiver is a BRP in its own name, has the guarantee asked of it, and stays within its size (Art. 71)."""
    register, start = arrival.register, _start(transfer, arrival)
    require_role(register, transfer.participant, "brp", start)
    receiver = require_role(register, transfer.to, "brp", start)
    for code in (transfer.participant, transfer.to):
        role = brp_role(register, code, start)
        require(role == "brp", f"{code} is a BRP of the kind {role}, which is kept apart (Order 127/2021, Art. 16)")
    if (transfer.required_guarantee or 0) > (receiver.guarantee or 0):
        raise Rejected(
            "guarantee_too_small",
            f"{receiver.code} has lodged {receiver.guarantee or 0} lei of the {transfer.required_guarantee} required "
            "(Order 127/2021, Art. 71(b))",
        )
    if transfer.to != transfer.participant:
        above = responsible_brp(register, transfer.to, start)
        require(above == transfer.to, f"{transfer.to} has transferred to {above} (Order 127/2021, Art. 71(a) and 91)")
        _check_size(register, group(register, transfer.to, start) | group(register, transfer.participant, start), start)


def _check_size(register: Register, members: set[str], start: datetime) -> None:
    if reference_energy(register, start) is None:
        raise Rejected("size_unknown", f"the size limit needs a national_energy for {day_of(start).year - 1}")
    with_places = members & {place.party for place in directory(register, start).places.values()}
    if unsized := sorted(code for code in with_places if register.get(membership.BrpSize, code) is None):
        raise Rejected("size_unknown", f"the size limit needs a brp_size for {', '.join(unsized[:20])}")
    if detail := excess(register, members, start):
        raise Rejected("size_limit", detail)


def _exclusion(exclusion: membership.MemberExclusion, arrival: Arrival[Register]) -> None:
    known_participant(arrival.register, exclusion.participant)
    answering = responsible_brp(arrival.register, exclusion.participant, _start(exclusion, arrival))
    require(
        exclusion.participant != exclusion.brp == answering,
        f"{exclusion.participant} is not a member of {exclusion.brp} on that day (Order 127/2021, Art. 81)",
    )


def _trial_period(trial: membership.TrialPeriod, arrival: Arrival[Register]) -> None:
    """A first period is at most its category's; only category D can then be extended (Art. 136(2))."""
    _require_held(arrival.register, trial.participant, "trial")
    require(last_trial_day(trial) >= trial.from_, "until is before from")
    longest = last_trial_day(
        membership.TrialPeriod(participant=trial.participant, category=trial.category, from_=trial.from_)
    )
    extension = trial.category == "D" and arrival.register.get(membership.TrialPeriod, trial.participant) is not None
    require(
        extension or last_trial_day(trial) <= longest,
        f"a trial of category {trial.category} ends by {longest} (Order 127/2021, Art. 136(2))",
    )


def _size(size: membership.BrpSize, arrival: Arrival[Register]) -> None:
    known_participant(arrival.register, size.participant)
    require(min(size.production_mwh, size.consumption_mwh) >= 0, "production_mwh and consumption_mwh are 0 or more")


def _national_energy(energy: membership.NationalEnergy, arrival: Arrival[Register]) -> None:
    require(EARLIEST.year <= energy.year < LATEST.year, f"year {energy.year} is not from 2000 to 2099")
    require(min(energy.production_mwh, energy.consumption_mwh) > 0, "production_mwh and consumption_mwh are above 0")


ROUTES = by_type(_role_change, _transfer, _exclusion, _trial_period, _size, _national_energy)
