"""The tertiary power that has been ordered in an interval, and the marginal prices that it sets."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from handlers.balancing.acceptance import Share
from handlers.balancing.stack import Stack, worst_price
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

    @property
    def running_kw(self) -> int:
        return 0 if self.cancelled else self.kw - sum(kw for _, kw in self.revoked)

    def mwh(self, end: datetime, part_kw: int | None = None) -> Energy:
        """Its energy up to the interval's end, or that of a part of it."""
        spans = [(self.cause.start, self.kw), *((moment, -kw) for moment, kw in self.revoked)]
        area = sum((end - moment) // _MICROSECOND * kw for moment, kw in spans)
        return ratio(Decimal(area * (part_kw or self.kw)), _KW_MICROSECONDS_PER_MWH * self.kw, 3)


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
            participant, registration = ladder.offer.participant, ladder.entry.registration
            made.append(
                Commitment(cause, participant, ladder.code, ladder.direction, kw, rung.price, rung.number, registration)
            )
        self.commitments += made
        return made

    @contextmanager
    def as_of(self, start: datetime) -> Iterator[None]:
        """The stack as an order from that moment finds it: power revoked only later is still sold."""
        sold = [(c, kw) for c in self.commitments if not c.cancelled for moment, kw in c.revoked if moment > start]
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

    def revoke(self, commitments: Iterable[Commitment], kw: int, moment: datetime) -> None:
        """End that much of them from a moment on, the worst price first (Art. 141)."""
        for commitment in sorted(commitments, key=lambda c: SIGN[c.direction] * c.price)[::-1]:
            ladder = self.stack.ladders[commitment.direction][commitment.unit]
            part = min(kw, commitment.running_kw)
            if part and (part == commitment.running_kw or not ladder.indivisible):
                commitment.revoked += ((moment, part),)
                commitment.transaction = None
                self._give_back(commitment, part)
                kw -= part

    def cancel(self, commitment: Commitment) -> None:
        """Void it, and bar its unit in that direction (Art. 143)."""
        self._give_back(commitment, commitment.running_kw)
        commitment.cancelled, commitment.transaction = True, None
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

    def _give_back(self, commitment: Commitment, kw: int) -> None:
        ladder = self.stack.ladders[commitment.direction][commitment.unit]
        ladder.take(ladder.rung(commitment.pair), -kw, ramped=commitment.cause.ramped)
