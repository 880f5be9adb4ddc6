"""What each commitment is paid, with and without congestion (Order 61/2020, Art. 144-148)."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from handlers.balancing.commitments import Commitment, Ending
from handlers.balancing.interval import Interval
from handlers.balancing.terms_2020.selection import Selection
from handlers.balancing.transactions import better_for_provider, transaction_of
from schemas.balancing_results import Transaction
from schemas.codes import DIRECTIONS
from schemas.quantities import ZERO, Price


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
