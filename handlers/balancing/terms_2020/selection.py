"""What has been taken from a stack of offers, and what it is paid with and without congestion (Order 61/2020)."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from handlers.balancing.commitments import Cause, Commitment, Ending, lowest_kw
from handlers.balancing.interval import Interval
from handlers.balancing.terms_2020.merit.acceptance import Share
from handlers.balancing.terms_2020.merit.stack import Stack, worst_price
from handlers.balancing.transactions import better_for_provider, transaction_of
from schemas.balancing_results import Transaction
from schemas.codes import DIRECTIONS, SIGN, Direction, Product
from schemas.quantities import ZERO, Price


class Selection:
    """A stack of offers, and what has been taken from it."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.commitments: list[Commitment] = []

    def commit(self, shares: Iterable[Share], cause: Cause) -> list[Commitment]:
        """Each accepted pair is a commitment (Order 61/2020, Art. 101, 113, 125 and 136)."""
        made = []
        for share in shares:
            ladder, rung, kw = share.pair.ladder, share.pair.rung, share.kw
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
            commitment.cut = Ending(moment, commitment.kw_at(moment))
            commitment.revoked = (*(part for part in commitment.revoked if part.since <= moment), commitment.cut)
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
        commitment.revoked += (Ending(max(moment, commitment.cause.start), kw),)
        commitment.transaction = None
        self._give_back(commitment, kw)
        return kw

    def _give_back(self, commitment: Commitment, kw: int) -> None:
        ladder = self.stack.ladders[commitment.direction][commitment.unit]
        ladder.take(ladder.rung(commitment.pair), -kw, ramped=commitment.cause.ramped)


class _Virtual(NamedTuple):
    """A commitment of the shadow selection, and how much of it the real one lacks."""

    shadow: Commitment
    kw: int  # from its start
    cuts: list[Ending]  # and from a congestion on


def paid_prices(real: Selection, shadow: Selection) -> Iterator[Price | None]:
    marginal = {(p, d): shadow.marginal_price(p, d) for p in ("mfrr", "rr") for d in DIRECTIONS}
    in_shadow = {_pair(c) for c in shadow.commitments} if shadow is not real else set()
    for commitment in real.commitments:
        cause, direction = commitment.cause, commitment.direction
        # A replacement that is taken only because of the congestion gets its own price (Art. 145).
        if cause.purpose == "balancing" or (cause.purpose == "replacement" and _pair(commitment) in in_shadow):
            yield better_for_provider(marginal[cause.product, direction], commitment.price, direction)
        else:
            yield commitment.price


def virtual_transactions(state: Interval, shadow: Selection) -> Iterator[Transaction]:
    marginal = cache(shadow.marginal_price)
    for commitment, kw, cuts in _virtual(state.commitments, shadow.commitments):
        price = marginal(commitment.cause.product, commitment.direction)
        transaction = transaction_of(state, commitment, kw + sum(cut.kw for cut in cuts), price)
        if cuts:
            parts = [Ending(commitment.cause.start, kw), *cuts] if kw else cuts
            transaction.start = min(part.since for part in parts)
            transaction.mwh = sum((commitment.mwh(state.end, part.kw, part.since) for part in parts), ZERO)
        transaction.id += "/virtual"
        transaction.purpose = "virtual"
        yield transaction


def _pair(commitment: Commitment) -> tuple[str, str, str, int]:
    return commitment.cause.product, commitment.direction, commitment.unit, commitment.pair


def _virtual(ordered: list[Commitment], shadowed: list[Commitment]) -> list[_Virtual]:
    """What the shadow selection takes for balancing and the real one does not, or only until it is cut (Art. 148)."""
    by_pair: Counter[object] = Counter()
    by_activation: dict[object, list[Commitment]] = defaultdict(list)
    for real in ordered:
        if real.cause.purpose in ("balancing", "replacement") and not real.cancelled:
            by_pair[_pair(real)] += real.kw
            by_activation[real.cause.activation_id, _pair(real)].append(real)
    # A pair really taken answers first for the same activation in the shadow, then for any other.
    unmatched = []
    for shadow in shadowed:
        kw, cuts = shadow.kw, []
        for real in by_activation[shadow.cause.activation_id, _pair(shadow)]:
            matched = min(kw, real.kw)
            kw -= matched
            by_pair[_pair(shadow)] -= matched
            cuts += [Ending(real.cut.since, matched)] if real.cut and matched else []
        unmatched.append(_Virtual(shadow, kw, cuts))
    virtual = []
    for shadow, kw, cuts in unmatched:
        matched = min(kw, by_pair[_pair(shadow)])
        by_pair[_pair(shadow)] -= matched
        if kw > matched or cuts:
            virtual.append(_Virtual(shadow, kw - matched, cuts))
    return virtual
