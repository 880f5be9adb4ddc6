"""An interval's committed transactions, at the prices that its terms give them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec import UNSET
from msgspec.structs import replace

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import Interval
from schemas.balancing_results import Purpose, Transaction
from schemas.calendar import stamp
from schemas.codes import DIRECTIONS, TERTIARY, Direction, Traded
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


def worst(prices: Iterable[Price | None], direction: Direction) -> Price | None:
    """For the TSO: the highest upward, and the lowest downward."""
    return (max if direction == "up" else min)((price for price in prices if price is not None), default=None)


def worst_for_balancing(commitments: Iterable[Commitment], direction: Direction) -> Price | None:
    own = (c.price for c in commitments if c.direction == direction and c.cause.purpose == "balancing")
    return worst(own, direction)


def tertiary_transactions(state: Interval) -> Iterator[Transaction]:
    yield from state.transactions()
    if state.carried:
        yield from bid_transactions(state, state.carried)


def bid_transactions(state: Interval, commitments: Sequence[Commitment]) -> Iterator[Transaction]:
    """Of bids that one interval has activated.

    Direct mFRR gets the worse of this interval's scheduled price and the worst bid so activated (Selection 8.4.2.1).
    A bid taken for a congestion gets its own price, or counts as balancing if it is within the marginal one (8.2.3).
    """
    marginal: dict[tuple[Traded, Direction], Price | None] = {}
    for direction in DIRECTIONS:
        direct = worst_for_balancing((c for c in commitments if c.cause.product == "mfrr_direct"), direction)
        marginal |= {(product, direction): state.marginal_price(product, direction) for product in TERTIARY}
        marginal["mfrr_direct", direction] = worst((direct, marginal["mfrr", direction]), direction)
    for commitment in commitments:
        at_margin = marginal[commitment.cause.product, commitment.direction]
        price = better_for_provider(at_margin, commitment.price, commitment.direction)
        yield priced(state, commitment, price, "balancing" if price == at_margin else commitment.cause.purpose)


def priced(state: Interval, commitment: Commitment, price: Price | None, purpose: Purpose) -> Transaction:
    """Each is kept with its commitment, since most orders change only the price of those before them."""
    kept = commitment.transaction or transaction_of(state, commitment, commitment.kw, price)
    if kept.price != price or kept.purpose != purpose:
        kept = replace(kept, price=price, purpose=purpose)
    commitment.transaction = kept
    return kept


def transaction_of(state: Interval, commitment: Commitment, kw: int, price: Price | None) -> Transaction:
    cause, part = commitment.cause, commitment.bid or commitment.pair
    return Transaction(
        id=f"{stamp(state.start)}/{cause.dispatch_id}/{commitment.unit}/{commitment.direction}/{part}",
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
        offer_price=commitment.price if part else None,
        price=price,
        start=cause.start,
        accepted_at=cause.accepted_at,
        offer_registration=commitment.offer_registration,
        revoked_mw=from_kw(min(kw, sum(part for _, part in commitment.revoked))) if commitment.revoked else None,
        bid=commitment.bid or UNSET,
    )
