"""The tertiary power that has been ordered in an interval."""

from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from schemas.balancing_results import Purpose, Transaction
from schemas.codes import Direction, Traded
from schemas.quantities import Energy, Price, ratio

_MICROSECOND = timedelta(microseconds=1)
_KW_MICROSECONDS_PER_MWH = 1000 * 3600 * 1_000_000


class Cause(NamedTuple):
    """The dispatch message behind a commitment."""

    dispatch_id: str
    activation_id: str  # the same, but for a replacement, which names the activation that it serves
    product: Traded
    purpose: Purpose
    start: datetime
    accepted_at: datetime
    ramped: bool  # whether it uses up the unit's ramp


class Ending(NamedTuple):
    """A part of a commitment that stops before the interval does."""

    since: datetime
    kw: int


class Commitment(Struct, eq=False):
    cause: Cause
    participant: str
    unit: str
    direction: Direction
    kw: int
    price: Price  # the pair's, or the signed compensation
    pair: int = 0  # its number in the offer; 0 outside the market
    offer_registration: int | None = None
    cancelled: bool = False
    revoked: tuple[Ending, ...] = ()
    transaction: Transaction | None = None  # as last worked out; dropped when it is revoked or cancelled
    cut: Ending | None = None  # the one among `revoked` by which a congestion ended it
    bid: str | None = None  # its code, where the terms have bids in place of pairs

    @property
    def running_kw(self) -> int:
        return 0 if self.cancelled else self.kw - sum(kw for _, kw in self.revoked)

    def kw_at(self, moment: datetime) -> int:
        if self.cancelled or moment < self.cause.start:
            return 0
        return self.kw - sum(kw for since, kw in self.revoked if since <= moment)

    def mwh(self, end: datetime, part_kw: int | None = None, since: datetime | None = None) -> Energy:
        """Its energy up to the interval's end, or that of a part of it."""
        spans = [(self.cause.start, self.kw), *((moment, -kw) for moment, kw in self.revoked)]
        area = sum((end - max(moment, since or moment)) // _MICROSECOND * kw for moment, kw in spans)
        return ratio(Decimal(area * (part_kw or self.kw)), _KW_MICROSECONDS_PER_MWH * self.kw, 3)


def lowest_kw(commitments: Collection[Commitment], since: datetime) -> int:
    """The least that they add up to, at any moment from that one on."""
    moments = {since, *(moment for c in commitments for moment, _ in c.revoked if moment > since)}
    return min(sum(c.kw_at(moment) for c in commitments) for moment in moments)
