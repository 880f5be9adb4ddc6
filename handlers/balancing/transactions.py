"""An interval's committed transactions, at the prices that apply to them now."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec.structs import replace

from handlers.balancing.commitments import Commitment
from handlers.balancing.state import IntervalState
from schemas.balancing_results import Transaction
from schemas.calendar import stamp
from schemas.codes import DIRECTIONS, Direction
from schemas.quantities import ZERO, Price, from_kw


def _paid(marginal: Price | None, own: Price | None, direction: Direction) -> Price | None:
    """The marginal price, or the pair's own if that is better for the provider (Order 61/2020, Art. 144-145)."""
    if marginal is None or own is None:
        return own if marginal is None else marginal
    return max(marginal, own) if direction == "up" else min(marginal, own)


def afrr_transactions(state: IntervalState, owners: Mapping[str, str]) -> Iterator[Transaction]:
    """A unit's signals in one direction, at the marginal price (Art. 89)."""
    for direction in DIRECTIONS:
        marginal = state.shadow.marginal_price("afrr", direction)
        own_prices = state.real.stack.afrr_prices[direction]
        for unit, mwh in state.signals.mwh(direction).items():
            if mwh:
                yield Transaction(
                    id=f"{stamp(state.start)}/afrr/{unit}/{direction}",
                    interval=state.start,
                    dispatch_id=None,
                    participant=state.owner(unit, owners[unit]),
                    unit=unit,
                    product="afrr",
                    direction=direction,
                    purpose="balancing",
                    status="committed",
                    mw=state.signals.mean_mw(unit, direction),
                    mwh=mwh,
                    offer_price=own_prices.get(unit),
                    price=_paid(marginal, own_prices.get(unit), direction),
                    start=state.start,
                )


def tertiary_transactions(state: IntervalState) -> Iterator[Transaction]:
    marginal = {(p, d): state.shadow.marginal_price(p, d) for p in ("mfrr", "rr") for d in DIRECTIONS}
    in_shadow = {_pair(c) for c in state.shadow.commitments} if state.shadow is not state.real else set()
    for commitment in state.real.commitments:
        price: Price | None = commitment.price
        purpose = commitment.cause.purpose
        # A replacement that is taken only because of the congestion gets its own price (Art. 145).
        if purpose == "balancing" or (purpose == "replacement" and _pair(commitment) in in_shadow):
            price = _paid(marginal[commitment.cause.product, commitment.direction], price, commitment.direction)
        if commitment.transaction is None:
            commitment.transaction = _transaction(state, commitment, commitment.kw, price)
        elif commitment.transaction.price != price:
            commitment.transaction = replace(commitment.transaction, price=price)
        yield commitment.transaction
    for commitment, kw, cuts in _virtual(state):
        price = marginal[commitment.cause.product, commitment.direction]
        transaction = _transaction(state, commitment, kw + sum(cut_kw for _, cut_kw in cuts), price)
        if cuts:
            parts = [(commitment.cause.start, kw), *cuts] if kw else cuts
            transaction.start = min(since for since, _ in parts)
            transaction.mwh = sum((commitment.mwh(state.end, part_kw, since) for since, part_kw in parts), ZERO)
        transaction.id += "/virtual"
        transaction.purpose = "virtual"
        yield transaction


def _pair(commitment: Commitment) -> tuple[str, str, str, int]:
    return commitment.cause.product, commitment.direction, commitment.unit, commitment.pair


def _virtual(state: IntervalState) -> list[tuple[Commitment, int, list[tuple[datetime, int]]]]:
    """What the shadow selection takes for balancing and the real one does not, or only until it is cut (Art. 148)."""
    if state.shadow is state.real:
        return []
    by_pair: Counter[object] = Counter()
    by_activation: dict[object, list[Commitment]] = defaultdict(list)
    for real in state.real.commitments:
        if real.cause.purpose in ("balancing", "replacement") and not real.cancelled:
            by_pair[_pair(real)] += real.kw
            by_activation[real.cause.activation_id, _pair(real)].append(real)
    # A pair really taken answers first for the same activation in the shadow, then for any other.
    unmatched = []
    for shadow in state.shadow.commitments:
        kw, cuts = shadow.kw, []
        for real in by_activation[shadow.cause.activation_id, _pair(shadow)]:
            matched = min(kw, real.kw)
            kw -= matched
            by_pair[_pair(shadow)] -= matched
            cuts += [(real.cut[0], matched)] if real.cut and matched else []
        unmatched.append((shadow, kw, cuts))
    virtual = []
    for shadow, kw, cuts in unmatched:
        matched = min(kw, by_pair[_pair(shadow)])
        by_pair[_pair(shadow)] -= matched
        if kw > matched or cuts:
            virtual.append((shadow, kw - matched, cuts))
    return virtual


def _transaction(state: IntervalState, commitment: Commitment, kw: int, price: Price | None) -> Transaction:
    cause = commitment.cause
    return Transaction(
        id=f"{stamp(state.start)}/{cause.dispatch_id}/{commitment.unit}/{commitment.direction}/{commitment.pair}",
        interval=state.start,
        dispatch_id=cause.dispatch_id,
        participant=state.owner(commitment.unit, commitment.participant),
        unit=commitment.unit,
        product=cause.product,
        direction=commitment.direction,
        purpose=cause.purpose,
        status="cancelled" if commitment.cancelled else "committed",
        mw=from_kw(kw),
        mwh=commitment.mwh(state.end, kw),
        offer_price=commitment.price if commitment.pair else None,
        price=price,
        start=cause.start,
        accepted_at=cause.accepted_at,
        offer_registration=commitment.offer_registration,
        revoked_mw=from_kw(min(kw, sum(part for _, part in commitment.revoked))) if commitment.revoked else None,
    )
