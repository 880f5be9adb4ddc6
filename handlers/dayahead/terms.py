"""A delivery day's book, its dated parameters and its gate."""

from datetime import date, datetime, time
from typing import Any

from handlers.register.dated import RuleSet
from handlers.register.history import Register
from schemas.calendar import CET, DAY, local
from schemas.dayahead import DayaheadRules
from schemas.dayahead_journal import AuctionTerms

DAY_BOOK = "dayahead"
GATE = "gate"

_RANGES = {
    "gate_minutes": (0, 1439),
    "max_pairs": (1, 1000),
    "max_blocks": (0, 10_000),
    "max_linked_blocks": (0, 10_000),
    "second_auction_minutes": (1, 240),
    "decoupling_minutes": (1, 240),
    "solver_seconds": (1, 3600),
    "solver_nodes": (1, 10_000_000),
    "tariff": (0, 1000),
}
# The defaults are in `AuctionTerms`, which is journaled, so this gives only what has changed.
AUCTION_RULES: RuleSet[dict[str, Any]] = RuleSet(DayaheadRules, dict, _RANGES)


def day_book(day: date) -> str:
    return f"{DAY_BOOK}/{day}"


def terms_of(day: date, register: Register) -> AuctionTerms:
    rules = register.rules(day)
    return AuctionTerms(
        day=day,
        minutes=rules.dayahead_minutes,
        ron_per_eur=register.dayahead_rate(day),
        min_eur=rules.dayahead_min_eur,
        max_eur=rules.dayahead_max_eur,
        threshold_min_eur=rules.threshold_min_eur,
        threshold_max_eur=rules.threshold_max_eur,
        mw_decimals=rules.dayahead_mw_decimals,
        **register.rules_of(AUCTION_RULES, day),
    )


def gate_of(terms: AuctionTerms) -> datetime:
    """Art. 64."""
    return local(terms.day - DAY, time(*divmod(terms.gate_minutes, 60)), CET)
