"""What one order made of each bid, and why."""

from collections.abc import Sequence

from msgspec import UNSET

from handlers.balancing.terms_2024.availability import Obstacle, Standing
from handlers.balancing.terms_2024.lots import BidSet, BidType, Lot
from handlers.balancing.terms_2024.selection import Need, Selection, rank
from handlers.balancing.terms_2024.state import BidInterval
from schemas.explanation import Line
from schemas.quantities import from_kw


def line(state: BidInterval, own: BidSet, lot: Lot, kw: int, why: Obstacle | None = None) -> Line:
    """With nothing in its way, it was taken."""
    return Line(
        participant=state.owner(own.unit.code, own.unit.participant),
        unit=own.unit.code,
        offer_id=lot.source.id,
        pair=own.lots.index(lot) + 1,
        direction=lot.bid.direction,
        price=lot.price,
        mw=from_kw(kw),
        fate="skipped" if why else "taken",
        reason=why.reason if why else None,
        product=own.product,
        bid=lot.bid.code,
        because=(why and why.because) or UNSET,
    )


def _passed_over(each: Standing, need: Need, selection: Selection, taken_kw: dict[Lot, int]) -> Obstacle:
    """Why power that was free was not taken."""
    lot, stop = each.lot, selection.too_large
    rivals = [other for other in each.own.group(lot) if other is not lot and other in taken_kw]
    if lot.bid.exclusive and rivals:
        return Obstacle("exclusive_group", f"bid {rivals[0].bid.code} of group {lot.bid.exclusive} was taken")
    if need.is_beyond_limit(lot.price):
        return Obstacle("price_limit")
    if stop and stop.lot is lot:
        left_mw = from_kw(need.kw - selection.kw)
        return Obstacle("minimum_too_large", f"its minimum is {from_kw(each.least_kw)} MW, and {left_mw} were needed")
    if stop:
        return Obstacle("behind_a_minimum")
    if not selection.shares:  # as an earlier release decided
        return Obstacle("need_met")
    own, last = rank(each), rank(selection.shares[-1].standing)
    if own == last:
        shared = len(selection.shares) > 1 and rank(selection.shares[-2].standing) == own
        return Obstacle(
            "pro_rata" if own.type is BidType.FULLY_DIVISIBLE and (shared or lot not in taken_kw) else "need_met"
        )
    if own.price != last.price:
        return Obstacle("worse_price")
    if own.type != last.type:
        return Obstacle("bid_type")
    return Obstacle("priority" if own.priority != last.priority else "later_offer")


def fates(state: BidInterval, found: Sequence[Standing], need: Need, selection: Selection) -> list[Line]:
    """Every MW of the bids as the order found them, in merit order. Call it before the shares are committed."""
    taken_kw = {share.standing.lot: share.kw for share in selection.shares}
    lines = []
    for each in found:
        own, lot, kw = each.own, each.lot, taken_kw.get(each.lot, 0)
        free_kw = max(each.free_kw, kw)
        left = _passed_over(each, need, selection, taken_kw) if kw < each.free_kw else None
        parts = (
            (kw, None),
            (free_kw - kw, left),
            (lot.kw - lot.taken_kw - free_kw, each.obstacle),
            (lot.taken_kw, Obstacle("already_taken")),
        )
        lines += [line(state, own, lot, part_kw, why) for part_kw, why in parts if part_kw]
        # That it is not direct says less than why the scheduled clearing left it.
        if (why := left or each.obstacle) and not (why.reason == "not_direct" and lot in state.last_skipped):
            state.last_skipped[lot] = why
    return lines
