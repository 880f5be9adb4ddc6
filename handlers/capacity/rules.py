"""Each border's dated parameters, with its Daily Allocation Rules' values as defaults, and a day's deadlines."""

from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from handlers.register.dated import RuleChange, RuleSet
from handlers.register.history import Register
from schemas.calendar import CET, DAY, MINUTE, local
from schemas.capacity import Border
from schemas.capacity_register import CapacityRules, Compensation


class BorderRules(Struct, frozen=True, kw_only=True):
    long_term_gate: str = "08:00"  # RS 65, BG 62
    bids_open: str = "09:00"  # RS 57, BG 54
    bids_close: str = "09:45"
    firmness_deadline: str = "10:00"  # definition of DAFD
    nomination_gate: str = "14:30"  # RS 84, BG 81
    cut_off: str  # RS 85, BG 82
    max_bids: int = 10  # RS 69, BG 66
    contest_minutes: int = 60  # RS 46, BG 43
    firm_compensation: Compensation  # RS 105 and 108, BG 106
    invoice_working_days: int = 5  # RS H.88, BG 88
    payment_working_days: int = 5  # RS H.89, BG 89
    interest_margin_percent: Decimal  # RS 93, BG 93
    vat_percent: Decimal = Decimal(21)  # RS H.89, at Romania's standard rate


DEFAULTS: dict[Border, BorderRules] = {
    "RS": BorderRules(cut_off="15:30", firm_compensation="none", interest_margin_percent=Decimal(8)),
    "BG": BorderRules(cut_off="15:00", firm_compensation="market_spread", interest_margin_percent=Decimal(0)),
}
_RANGES = {
    "max_bids": (1, 100),
    "contest_minutes": (1, 1440),
    "invoice_working_days": (1, 20),
    "payment_working_days": (1, 60),
    "interest_margin_percent": (0, 100),
    "vat_percent": (0, 100),
}
BORDER_RULES = {
    border: RuleSet(CapacityRules, partial(replace, defaults), _RANGES, decimals=2, scope={"border": border})
    for border, defaults in DEFAULTS.items()
}


class Timetable(NamedTuple):
    """The deadlines of one delivery day. A message marked exactly at one is in time."""

    long_term_gate: datetime
    bids_open: datetime
    bids_close: datetime
    firmness_deadline: datetime
    nomination_gate: datetime
    cut_off: datetime
    contest_until: datetime


def registered_changes(register: Register) -> list[RuleChange]:
    return register.changes(BORDER_RULES["RS"])  # one list serves every border


def rules_after(changes: Iterable[RuleChange], border: Border, day: date) -> BorderRules:
    return BORDER_RULES[border].on(day, changes)


def border_rules(register: Register, border: Border, day: date) -> BorderRules:
    return register.rules_of(BORDER_RULES[border], day)


@lru_cache(maxsize=64)
def timetable_under(rules: BorderRules, day: date) -> Timetable:
    def at(clock: str) -> datetime:
        return local(day - DAY, time.fromisoformat(clock), CET)

    return Timetable(
        long_term_gate=at(rules.long_term_gate),
        bids_open=at(rules.bids_open),
        bids_close=at(rules.bids_close),
        firmness_deadline=at(rules.firmness_deadline),
        nomination_gate=at(rules.nomination_gate),
        cut_off=at(rules.cut_off),
        contest_until=at(rules.bids_close) + rules.contest_minutes * MINUTE,
    )


def timetable(register: Register, border: Border, day: date) -> Timetable:
    return timetable_under(border_rules(register, border, day), day)
