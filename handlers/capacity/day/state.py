"""What is known of each hour of one direction of a border. Bids, rights and schedules are whole MW."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from schemas.capacity_register import Compensation
from schemas.quantities import Power, Price


class Exchange(NamedTuple):
    """One schedule of an M:N nomination (RS 83, BG 80)."""

    romanian_party: str
    counterparty: str
    holder: str


class LongTermUse(NamedTuple):
    holder: str
    romanian_party: str


class Cut(NamedTuple):
    """What one curtailment took of a holder's daily right, and how that is paid for."""

    holder: str
    mw: int
    basis: Compensation


class Nominated(NamedTuple):
    """An exchange as each side gave it."""

    home_mw: int | None = None
    neighbour_mw: int | None = None


class Clearing(NamedTuple):
    """The outcome of one hour's auction."""

    requested_mw: int
    participants: int
    price: Price
    awarded_mw: dict[str, int]  # by winner


@dataclass
class Hour:
    start: datetime
    offer_mw: Power | None = None
    ntc_mw: Power | None = None
    long_term_nominated_mw: dict[LongTermUse, int] = field(default_factory=dict)
    long_term_mw: dict[LongTermUse, int] = field(default_factory=dict)  # after curtailments
    clearing: Clearing | None = None
    rights_mw: dict[str, int] = field(default_factory=dict)  # after curtailments
    nominated: dict[Exchange, Nominated] = field(default_factory=dict)
    # As matched at the cut-off, and as curtailed since. Null before it.
    matched_mw: dict[Exchange, int] | None = None
    scheduled_mw: dict[Exchange, int] | None = None
    cuts: list[Cut] = field(default_factory=list)
    stated_spread: Decimal | None = None

    # The holders that are suspended or excluded, and those that were at the auction, which sold their long-term use.
    barred: frozenset[str] = frozenset()
    resold: frozenset[str] = frozenset()

    @property
    def reserved_mw(self) -> int:
        """The long-term nominations that the daily offer makes way for."""
        return sum(mw for use, mw in self.long_term_nominated_mw.items() if use.holder not in self.resold)

    def usable_long_term_mw(self) -> dict[LongTermUse, int]:
        return {use: 0 if use.holder in self.barred | self.resold else mw for use, mw in self.long_term_mw.items()}

    def usable_rights_mw(self) -> dict[str, int]:
        return {holder: 0 if holder in self.barred else mw for holder, mw in self.rights_mw.items()}

    def used_mw(self) -> Counter[str]:
        """The scheduled use of daily rights, by holder."""
        used: Counter[str] = Counter()
        for exchange, mw in (self.scheduled_mw or {}).items():
            used[exchange.holder] += mw
        return used


def daily_capacity_mw(hour: Hour, opposite: Hour) -> Power | None:
    """The NTC, less long-term nominations, plus those in the other direction (RS 65, BG 62), unless the TSO stated it.

    Long-term rights that were not allocated, were withdrawn or were not nominated are all within the NTC.
    """
    if hour.offer_mw is not None or hour.ntc_mw is None:
        return hour.offer_mw
    left = hour.ntc_mw - hour.reserved_mw + opposite.reserved_mw
    return Decimal(max(0, int(left)))
