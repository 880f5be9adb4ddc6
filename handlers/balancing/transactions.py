"""An interval's committed transactions, at the prices that its terms give them."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import Interval
from schemas.balancing_results import Transaction
from schemas.calendar import stamp
from schemas.codes import DIRECTIONS, Direction
from schemas.quantities import Price, from_kw


def better_for_provider(marginal: Price | None, own: Price | None, direction: Direction) -> Price | None:
    """The marginal price, or the pair's own if that is better for the provider (Order 61/2020, Art. 144-145)."""
    if marginal is None or own is None:
        return own if marginal is None else marginal
    return max(marginal, own) if direction == "up" else min(marginal, own)


def afrr_transactions(state: Interval, owners: Mapping[str, str]) -> Iterator[Transaction]:
    """A unit's signals in one direction (Art. 89)."""
    for direction in DIRECTIONS:
        delivered = state.signals.mwh(direction)
        for (unit, mwh), price in zip(delivered.items(), state.afrr_prices(direction, delivered), strict=True):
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
                    offer_price=price.offered,
                    price=price.paid,
                    start=state.start,
                )


def tertiary_transactions(state: Interval) -> Iterator[Transaction]:
    """Each is kept with its commitment, since most orders change only the price of those before them."""
    for commitment, price in zip(state.commitments, state.paid_prices(), strict=True):
        if commitment.transaction is None:
            commitment.transaction = transaction_of(state, commitment, commitment.kw, price)
        elif commitment.transaction.price != price:
            commitment.transaction = replace(commitment.transaction, price=price)
        yield commitment.transaction
    yield from state.virtual_transactions()


def transaction_of(state: Interval, commitment: Commitment, kw: int, price: Price | None) -> Transaction:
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
