"""A delivery day's book, its dated parameters and its gate."""

from datetime import date, datetime, time

from handlers.register.history import Register
from schemas.calendar import CET, DAY, local
from schemas.dayahead import DayaheadRules
from schemas.dayahead_journal import AuctionTerms

DAY_BOOK = "dayahead"
GATE = "gate"

_OWN_PARAMETERS = [name for name in DayaheadRules.__struct_fields__ if name in AuctionTerms.__struct_fields__]


def day_book(day: date) -> str:
    return f"{DAY_BOOK}/{day}"


def terms_of(day: date, register: Register) -> AuctionTerms:
    rules = register.rules(day)
    changed = {
        name: value
        for first_day in sorted(change.from_ for change in register.every(DayaheadRules) if change.from_ <= day)
        for version in register.history(DayaheadRules, first_day)
        for name in _OWN_PARAMETERS
        if (value := getattr(version.value, name)) is not None
    }
    return AuctionTerms(
        day=day,
        minutes=rules.dayahead_minutes,
        ron_per_eur=register.dayahead_rate(day),
        min_eur=rules.dayahead_min_eur,
        max_eur=rules.dayahead_max_eur,
        threshold_min_eur=rules.threshold_min_eur,
        threshold_max_eur=rules.threshold_max_eur,
        mw_decimals=rules.dayahead_mw_decimals,
        **changed,
    )


def gate_of(terms: AuctionTerms) -> datetime:
    """Art. 64."""
    return local(terms.day - DAY, time(*divmod(terms.gate_minutes, 60)), CET)
