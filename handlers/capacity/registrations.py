"""What the register admits for the capacity auctions."""

from collections.abc import Iterator
from datetime import datetime

from handlers.capacity.names import border_book, roster_book
from handlers.capacity.rules import BORDER_RULES, registered_changes, rules_after, timetable_under
from handlers.journal.market import Arrival, Part
from handlers.register.checks import known_participant, require
from handlers.register.dated import RuleChange
from handlers.register.history import Register
from schemas.calendar import CET, DAY, MINUTE, ceiling, day_of, local, stamp
from schemas.capacity import BORDERS, Border
from schemas.capacity_register import CapacityBaseRate, CapacityRules, CapacitySuspension, CapacityVatNumber
from schemas.journal import Timer
from schemas.quantities import fits
from schemas.register import Participant


def _relist(at: datetime) -> Iterator[Timer]:
    return (Timer(at, roster_book(border), "register") for border in BORDERS)


def participant(registration: Participant, arrival: Arrival[Register]) -> Iterator[Timer]:
    if "capacity" in registration.roles or arrival.register.has_role(registration.code, "capacity"):
        yield from _relist(arrival.mark)
        # The list is of those who may bid for the next day.
        if registration.from_ and (eve := local(registration.from_ - DAY, zone=CET)) > arrival.mark:
            yield from _relist(eve)


def suspension(decision: CapacitySuspension, arrival: Arrival[Register]) -> Iterator[Timer]:
    known_participant(arrival.register, decision.participant)
    yield from _relist(max(arrival.mark, local(decision.from_, zone=CET)) if decision.from_ else arrival.mark)
    # The days whose rights are sold already. Later ones see it by their auction.
    today = day_of(arrival.mark, CET)
    for border in BORDERS if decision.border is None else (decision.border,):
        yield from (Timer(arrival.mark, border_book(border, day), "register", True) for day in (today, today + DAY))


def vat_number(registration: CapacityVatNumber, arrival: Arrival[Register]) -> list[Part]:
    known_participant(arrival.register, registration.participant)
    return []


def base_rate(rate: CapacityBaseRate, arrival: Arrival[Register]) -> list[Part]:
    require(0 <= rate.percent <= 100 and fits(rate.percent, 2), "percent is from 0 to 100, with at most 2 decimals")
    return []


def rules(change: CapacityRules, arrival: Arrival[Register]) -> list[Part]:
    before = registered_changes(arrival.register)
    for border, rule_set in BORDER_RULES.items():
        rule_set.require_in_range(change)
        _require_order([*before, change], border)
        _require_notice(before, change, border, arrival.mark)
    return []


def _require_order(changes: list[RuleChange], border: Border) -> None:
    for day in sorted({change.from_ for change in changes}):
        then = rules_after(changes, border, day)
        require(
            then.long_term_gate <= then.bids_open < then.bids_close < then.nomination_gate <= then.cut_off,
            f"from {day}, long_term_gate, bids_open, bids_close, nomination_gate and cut_off would be out of order"
            f" on the border with {border}",
        )
        # Clocks change before 03:00, which on two days a year could put the times out of order.
        require(then.long_term_gate >= "03:00", "long_term_gate is 03:00 or later")


def _require_notice(before: list[RuleChange], change: CapacityRules, border: Border, now: datetime) -> None:
    """A closure is moved in advance (RS 52, BG 49): neither its old time nor its new one may have come."""
    day = day_of(now, CET) + DAY
    old, new = (timetable_under(rules_after(known, border, day), day) for known in (before, [*before, change]))
    for name in ("bids_close", "cut_off"):
        times = {getattr(old, name), getattr(new, name)}
        require(
            len(times) == 1 or min(times) > ceiling(now, MINUTE),
            f"it is too late to move {name} for {day} to or from {stamp(min(times))}: date the change from {day + DAY}",
        )


ROUTES = participant, suspension, vat_number, base_rate, rules
