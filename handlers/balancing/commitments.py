"""The tertiary power that has been ordered in an interval, and the marginal prices that it sets."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from handlers.balancing.terms_2020.acceptance import Share
from handlers.balancing.terms_2020.stack import Stack, worst_price
from schemas.balancing_results import Purpose, Transaction
from schemas.codes import SIGN, Direction, Product, Tertiary
from schemas.quantities import Energy, Price, ratio

_MICROSECOND = timedelta(microseconds=1)
_KW_MICROSECONDS_PER_MWH = 1000 * 3600 * 1_000_000


class Cause(NamedTuple):
    """The dispatch message behind a commitment."""

    dispatch_id: str
    activation_id: str  # the same, but for a replacement, which names the activation that it serves
    product: Tertiary
    purpose: Purpose
    start: datetime
    accepted_at: datetime
    ramped: bool  # whether it uses up the unit's ramp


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
    revoked: tuple[tuple[datetime, int], ...] = ()  # from when, and how many kW
    transaction: Transaction | None = None  # as last worked out; dropped when it is revoked or cancelled
    cut: tuple[datetime, int] | None = None  # the one among `revoked` by which a congestion ended it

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


class Selection:
    """A stack of offers, and what has been taken from it."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.commitments: list[Commitment] = []

    def commit(self, shares: Iterable[Share], cause: Cause) -> list[Commitment]:
        """Each accepted pair is a commitment (Order 61/2020, Art. 101, 113, 125 and 136)."""
        made = []
        for (_, _, ladder, rung), kw in shares:
            ladder.take(rung, kw, ramped=cause.ramped)
            participant, registration = ladder.unit.participant, ladder.entry.registration
            made.append(
                Commitment(cause, participant, ladder.code, ladder.direction, kw, rung.price, rung.number, registration)
            )
        self.commitments += made
        return made

    @contextmanager
    def as_of(self, start: datetime) -> Iterator[None]:
        """The stack as an order from that moment finds it: power revoked only later is still sold."""
        sold = [
            (c, kw)
            for c in self.commitments
            if c.pair and not c.cancelled
            for moment, kw in c.revoked
            if moment > start
        ]
        for commitment, kw in sold:
            self._give_back(commitment, -kw)
        try:
            yield
        finally:
            for commitment, kw in sold:
                self._give_back(commitment, kw)

    def serving(self, activation_id: str) -> list[Commitment]:
        """What still stands of an activation, its replacements included."""
        return [
            commitment
            for commitment in self.commitments
            if activation_id in (commitment.cause.activation_id, commitment.cause.dispatch_id)
            and commitment.cause.purpose in ("balancing", "replacement")
            and not commitment.cancelled
        ]

    def ordered_from(self, unit: str, direction: Direction) -> list[Commitment]:
        return [c for c in self.commitments if (c.unit, c.direction) == (unit, direction) and not c.cancelled]

    def revoke(
        self,
        commitments: Iterable[Commitment],
        kw: int,
        moment: datetime,
        as_given: Callable[[Commitment, int, datetime], int | None] | None = None,
    ) -> None:
        """End that much of them from a moment on, the worst price first (Art. 141).

        A unit that they started is stopped or stays at its minimum, unless `as_given` says how much each gave up.
        """
        worst_first = sorted(commitments, key=lambda c: SIGN[c.direction] * c.price)[::-1]
        for commitment in worst_first:
            ladder = self.stack.ladders[commitment.direction][commitment.unit]
            part = min(kw, commitment.running_kw)
            if as_given and (given_kw := as_given(commitment, part, moment)) is not None:
                part = given_kw
            elif part and ladder.gap_kw:
                own = self.ordered_from(commitment.unit, commitment.direction)
                since = max(moment, commitment.cause.start)
                # Negative if the limits have moved since, and the unit is outside them whatever is revoked.
                spare_kw = lowest_kw(own, since) - ladder.gap_kw
                last = [c for c in own if c.kw_at(max(since, c.cause.start))]
                stoppable = all(c in worst_first and c.running_kw == c.kw_at(since) for c in last)
                if 0 <= spare_kw < part and stoppable and sum(c.running_kw for c in last) <= kw:
                    kw -= sum(self._end(c, c.running_kw, since) for c in last)
                    continue
                part = min(part, spare_kw) if spare_kw >= 0 else part
            if part and (part == commitment.running_kw or not ladder.indivisible):
                kw -= self._end(commitment, part, moment)

    def cancel(self, commitment: Commitment, moment: datetime | None = None) -> None:
        """Void it or, if it has begun by that moment, end it there; and bar its unit in that direction (Art. 143)."""
        if commitment.pair:
            self._give_back(commitment, commitment.running_kw)
        if moment is None or moment <= commitment.cause.start:
            commitment.cancelled = True
        else:
            commitment.cut = moment, commitment.kw_at(moment)
            commitment.revoked = (*(part for part in commitment.revoked if part[0] <= moment), commitment.cut)
        commitment.transaction = None
        self.stack.ladders[commitment.direction][commitment.unit].bar()

    def marginal_price(self, product: Product, direction: Direction) -> Price | None:
        """The worst price accepted in the interval (Art. 85, 101, 113, 125 and 136)."""
        if product == "afrr":
            return worst_price(self.stack.afrr_prices[direction].values(), direction)
        prices = [c.price for c in self.commitments if c.cause.product == product and c.direction == direction]
        return worst_price(prices, direction)

    def clone(self) -> "Selection":
        twin = Selection(self.stack.clone())
        twin.commitments = [replace(commitment) for commitment in self.commitments]
        return twin

    def _end(self, commitment: Commitment, kw: int, moment: datetime) -> int:
        commitment.revoked += ((max(moment, commitment.cause.start), kw),)
        commitment.transaction = None
        self._give_back(commitment, kw)
        return kw

    def _give_back(self, commitment: Commitment, kw: int) -> None:
        ladder = self.stack.ladders[commitment.direction][commitment.unit]
        ladder.take(ladder.rung(commitment.pair), -kw, ramped=commitment.cause.ramped)
