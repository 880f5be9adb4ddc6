"""The validation of offers (Order 61/2020, Art. 44-64)."""

from datetime import date
from itertools import pairwise

from handlers.balancing.positions import Positions
from handlers.balancing.providers import own_unit
from handlers.balancing.terms_2020.merit.ladder import Ladder, has_energy
from handlers.journal.market import Rejected
from handlers.register.checks import whole_kw
from handlers.register.history import Register
from schemas.balancing import Offer, OfferChange
from schemas.calendar import DAY
from schemas.quantities import fits, from_kw
from schemas.register import Unit


def offered_unit(change: OfferChange, register: Register) -> Unit:
    return own_unit(change.participant, change.unit, change.start, register, "Order 61/2020, Art. 39")


def check_pairs(offer: Offer, day: date, register: Register) -> None:
    """One to ten pairs, at strictly rising prices within the technical limits (Art. 44, 59, 61 and 62)."""
    rules = register.rules(day)
    pairs = offer.pairs
    if not pairs:
        raise Rejected("invalid", "an offer needs at least one pair (Order 61/2020, Art. 61)")
    if len(pairs) > rules.balancing_max_pairs:
        raise Rejected(
            "too_many_pairs", f"{len(pairs)} pairs; the limit is {rules.balancing_max_pairs} (Order 61/2020, Art. 44)"
        )
    for pair in pairs:
        if not fits(pair.price, 2):
            raise Rejected("invalid", f"price {pair.price} has more than 2 decimals")
        if pair.mw <= 0:
            raise Rejected("invalid", f"mw {pair.mw} is not positive: each pair adds power at its price")
        whole_kw("mw", pair.mw)
    for lower, higher in pairwise(pairs):
        if lower.price >= higher.price:
            raise Rejected(
                "prices_not_monotonic",
                f"price {higher.price} follows {lower.price}; prices must rise (Order 61/2020, Art. 62)",
            )
    limit = rules.balancing_price_limit_eur * register.ron_per_eur(day - DAY)
    for price in (pairs[0].price, pairs[-1].price):
        if abs(price) > limit:
            raise Rejected("price_out_of_range", f"price {price} is beyond ±{limit} lei/MWh (Order 61/2020, Art. 59)")


def check_room(ladder: Ladder) -> None:
    """An offer stays within the unit's availability, counted from its notification (Art. 60)."""
    if ladder.offered_kw > ladder.room_kw:
        raise Rejected(
            "exceeds_capacity",
            f"{from_kw(ladder.offered_kw)} MW offered {ladder.direction}; "
            f"unit {ladder.code} has room for {from_kw(ladder.room_kw)} MW (Order 61/2020, Art. 60)",
        )


def foreseen_fault(ladder: Ladder, positions: Positions) -> str | None:
    """What will keep an accepted offer from being used, unless its sender acts before the gate."""
    if ladder.offered_kw > ladder.room_kw:
        least, most = positions.limits_mw(ladder.unit)
        notified_mw = positions.notified_mw.get(ladder.code)
        return (
            f"offer {ladder.offer.id} will be rejected at gate closure as things stand: {from_kw(ladder.offered_kw)} "
            f"MW offered {ladder.direction}, and unit {ladder.code} has room for {from_kw(ladder.room_kw)} MW, with "
            f"{'nothing' if notified_mw is None else f'{notified_mw} MW'} notified and limits of {least} to {most} MW "
            "(Order 61/2020, Art. 60)"
        )
    if not has_energy(ladder.unit):
        return f"offer {ladder.offer.id} will not be activated: unit {ladder.code} is qualified for no product"
    if ladder.offered_kw < ladder.gap_kw:
        return (
            f"offer {ladder.offer.id} will not be activated: unit {ladder.code} needs {from_kw(ladder.gap_kw)} MW "
            f"{ladder.direction} to come within its limits"
        )
    return None
