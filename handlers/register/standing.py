"""A participant's standing: its roles, its BRP, and any bar from capacity (RS 32-36, H.90-92; BG 32-36, 90-92)."""

from datetime import date, datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

from handlers.register.history import Register, Version
from handlers.register.rules import months_after, term_end
from schemas import membership
from schemas.calendar import CET, DAY, EARLIEST, day_of, local, stamp
from schemas.capacity_register import CapacitySuspension, Standing
from schemas.register import Participant, Role
from schemas.workdays import working_days_after

# A participant that holds several of these acts in the first.
BRP_ROLES: tuple[Role, ...] = ("trial", "transfer_agent", "brp", "exchange")
_LONGEST_TRIAL_MONTHS = {"A": 6, "B": 12, "C": 12, "D": 24}  # Order 127/2021, Art. 136(2)

Dated = membership.RoleChange | membership.ResponsibilityTransfer | membership.MemberExclusion


def capacity_standing(register: Register, code: str, border: str, now: datetime) -> Standing:
    """Of the decisions that have taken effect, the one that did so last. None acts before it is registered."""
    today = day_of(now, CET)
    decisions = [known for known in register.history(CapacitySuspension, code) if known.value.border in (None, border)]
    in_effect = [known for known in decisions if _first_day(known) <= today]
    return max(in_effect, key=lambda known: (_first_day(known), known.number)).value.status if in_effect else "lifted"


def _first_day(decision: Version[CapacitySuspension]) -> date:
    return max(decision.value.from_ or date.min, day_of(decision.mark, CET))


class RoleEvent(NamedTuple):
    number: int
    start: datetime
    role: Role
    change: Literal["admitted", "withdrawn", "revoked"]
    entered: datetime = EARLIEST
    calls_off: bool = False  # what was announced before it for a later day


class Move(NamedTuple):
    """From `start` on, `to` answers for the participant."""

    number: int
    start: datetime
    to: str
    excluded_by: str | None = None
    calls_off: bool = False  # what was announced before it for a later day


_Event = TypeVar("_Event", RoleEvent, Move)


def earliest_effect(change: Dated, mark: datetime, register: Register) -> datetime:
    """The first moment at which a change entered at `mark` may take effect."""
    today = day_of(mark)
    rules = register.rules(today)
    match change:
        case membership.RoleAdmission():  # Order 127/2021, Art. 43; Order 61/2020, Art. 30
            return local(today)
        case membership.RoleWithdrawal(role="bsp"):  # Order 61/2020, Art. 31
            return local(months_after(today, rules.bsp_withdrawal_months))
        case membership.RoleWithdrawal():  # Order 127/2021, Art. 66
            return term_end(today, rules.brp_withdrawal_days)
        case membership.RoleRevocation(cause="bankruptcy" | "licence"):  # Art. 65; Order 61/2020, Art. 33
            return mark
        case membership.MemberExclusion():  # Art. 81-82
            return local(working_days_after(today, rules.exclusion_notice_days))
    return local(today + DAY)  # Art. 64 and 77


def effect(change: Dated, mark: datetime, register: Register) -> datetime:
    earliest = earliest_effect(change, mark, register)
    return max(earliest, local(change.from_)) if change.from_ else earliest


def _start(known: Version[Any], register: Register) -> datetime:
    """By the rules as they stood when it was entered."""
    return effect(known.value, known.mark, register.at(known.number))


@lru_cache(maxsize=4096)
def role_events(register: Register, code: str) -> list[RoleEvent]:
    """Admissions, withdrawals and revocations, in the order they were entered."""
    kinds: dict[type[membership.RoleChange], Literal["admitted", "withdrawn", "revoked"]] = {
        membership.RoleAdmission: "admitted",
        membership.RoleWithdrawal: "withdrawn",
        membership.RoleRevocation: "revoked",
    }
    events = [
        RoleEvent(
            known.number,
            _start(known, register),
            known.value.role,
            change,
            known.mark,
            calls_off=change == "admitted" and known.value.from_ is None,  # Order 127/2021, Art. 62
        )
        for kind, change in kinds.items()
        for known in register.history(kind, code)
    ]
    events += [
        RoleEvent(known.number, _start(known, register), "brp", "revoked")
        for known in register.history(membership.MemberExclusion, code)
        if not _provided_for(known, register)
    ]
    return sorted(events)


def _provided_for(exclusion: Version[membership.MemberExclusion], register: Register) -> bool:
    """An excluded member is revoked unless it lodges a guarantee or transfers in time (Order 127/2021, Art. 83)."""
    code, notified = exclusion.value.participant, day_of(exclusion.mark)
    deadline = term_end(notified, register.at(exclusion.number).rules(notified).exclusion_notice_days - 1)
    by_then = register.at(register.version_at(deadline))
    participant = by_then.in_force(Participant, code, deadline)
    transfers = by_then.history(membership.ResponsibilityTransfer, code)
    return bool(participant and participant.guarantee) or any(
        known.number > exclusion.number and known.value.to != code for known in transfers
    )


@lru_cache(maxsize=4096)
def moves(register: Register, code: str) -> list[Move]:
    """Transfers and exclusions, in the order they were entered."""
    transfers = [
        Move(
            known.number,
            _start(known, register),
            known.value.to,
            calls_off=known.value.to == code and known.value.from_ is None,
        )
        for known in register.history(membership.ResponsibilityTransfer, code)
    ]
    exclusions = [
        Move(known.number, _start(known, register), code, known.value.brp)
        for known in register.history(membership.MemberExclusion, code)
    ]
    return sorted(transfers + exclusions)


def _overtakes(later: RoleEvent | Move, earlier: RoleEvent | Move) -> bool:
    """A member that finds another BRP before its exclusion takes effect is no longer there to be excluded."""
    excluded = isinstance(earlier, Move) and earlier.excluded_by is not None
    return later.number > earlier.number and later.start <= earlier.start and (later.calls_off or excluded)


def _in_force(events: list[_Event], moment: datetime) -> _Event | None:
    """They count in the order of their days. Of two for one day, the later entered stands."""
    begun = (e for e in events if e.start <= moment and not any(_overtakes(other, e) for other in events))
    return max(begun, key=lambda event: (day_of(event.start), event.number), default=None)


def last_trial_day(trial: membership.TrialPeriod) -> date:
    return trial.until or months_after(trial.from_, _LONGEST_TRIAL_MONTHS[trial.category]) - DAY


def bar(register: Register, participant: Participant, role: Role, delivery: datetime) -> str | None:
    """What keeps the participant from acting in that role for a delivery at that time, if anything."""
    dated = register.in_force(Participant, participant.code, delivery)
    if dated is None or role not in dated.roles:
        ever = any(role in known.value.roles for known in register.history(Participant, participant.code))
        return f"is not registered in the role {role}" + (f" at {stamp(delivery)}" if ever else "")
    return _dated_bar(register, participant.code, role, delivery)


def _trial_period(register: Register, code: str, delivery: datetime) -> membership.TrialPeriod | None:
    """The last to have begun. Before that, one bounds only the deliveries that were still to come as it was entered."""
    periods = register.history(membership.TrialPeriod, code)
    if begun := [known for known in periods if known.value.from_ <= day_of(delivery)]:
        return max(begun, key=lambda known: (known.value.from_, known.number)).value
    return next((known.value for known in periods if known.mark <= delivery), None)


def _dated_bar(register: Register, code: str, role: Role, delivery: datetime) -> str | None:
    trial = _trial_period(register, code, delivery) if role == "trial" else None
    if trial and not trial.from_ <= day_of(delivery) <= last_trial_day(trial):
        return f"is on trial only from {trial.from_} to {last_trial_day(trial)} (Order 127/2021, Art. 136)"
    if not (events := role_events(register, code)):
        return None
    own = [event for event in events if event.role == role]
    event = _in_force(own, delivery)
    if event and event.change != "admitted":
        return f"is {event.change} as {role} from {stamp(event.start)}"
    # An admission that follows a removal, by its day, lifts that and closes nothing.
    first = min(own, key=lambda each: each.start, default=None)
    if event is None and first and first.change == "admitted" and first.entered <= delivery:
        return f"is admitted as {role} only from {stamp(first.start)}"
    as_brp = _in_force([event for event in events if event.role == "brp"], delivery)
    if as_brp and as_brp.change == "revoked":
        return f"is revoked as brp from {stamp(as_brp.start)}, and so may not trade (Order 127/2021, Art. 14)"
    return None


def roles_at(register: Register, code: str, interval: datetime) -> list[Role]:
    """The roles in which a participant stood for an interval. Those added or dropped later count for their own time."""
    participant = register.in_force(Participant, code, interval)
    return [role for role in participant.roles if not _dated_bar(register, code, role, interval)] if participant else []


def brp_role(register: Register, code: str, interval: datetime) -> Role | None:
    """The kind of BRP that the participant is for an interval, if any."""
    roles = roles_at(register, code, interval)
    return next((role for role in BRP_ROLES if role in roles), None)


def responsible_brp(register: Register, code: str, delivery: datetime) -> str:
    """The BRP that answers for a participant (Order 127/2021, Art. 13). A struck-off BRP holds no members (Art. 67)."""
    chain = [code]
    while (move := _in_force(moves(register, chain[-1]), delivery)) and move.to not in chain:
        if not brp_role(register, move.to, delivery):
            break
        chain.append(move.to)
    return chain[-1]
