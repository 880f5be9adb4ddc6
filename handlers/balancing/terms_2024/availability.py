"""How much of each bid can still be activated, and what stands in the way of the rest."""

from collections.abc import Iterator
from typing import NamedTuple

from handlers.balancing.neighbours import Neighbours
from handlers.balancing.terms_2024.links import ruled_out
from handlers.balancing.terms_2024.lots import BidSet, Lot
from schemas.codes import SIGN, Direction
from schemas.explanation import Reason


class Obstacle(NamedTuple):
    reason: Reason
    because: str | None = None


class Standing(NamedTuple):
    """A bid as an order would find it."""

    own: BidSet
    lot: Lot
    free_kw: int
    obstacle: Obstacle | None = None  # to whatever is neither taken nor free

    @property
    def least_kw(self) -> int:
        """A bid that is taken in part has no minimum left."""
        return 0 if self.lot.taken_kw else self.lot.min_kw


class Circumstances(NamedTuple):
    """What bears on a unit's bids from outside their set."""

    neighbours: Neighbours
    out: bool
    keep_kw: int | None  # what a congestion leaves available, if there is one
    direct: bool


_FILTERED = Obstacle("filtered")


def _linked(own: BidSet, lot: Lot, given: Circumstances) -> Obstacle | None:
    """Technical and conditional links (Bids 8.2.3.1 to 8.2.3.3)."""
    bid, unit, earlier = lot.bid, own.unit.code, given.neighbours
    if own.product == "mfrr" and (unit, link := bid.link or bid.code) in earlier.running_links:
        return Obstacle("technical_link", f"the bid with link {link} was activated directly in the interval before")
    if bid.conditions:
        why = ruled_out(bid, lambda c: earlier.activated.get((unit, own.product, c.bid, c.back), set()), given.direct)
        return Obstacle("condition", why) if why else None
    return None


def _grouped(own: BidSet, lot: Lot, given: Circumstances) -> Obstacle | None:
    """A group is available whole or not at all, and of an exclusive one only one bid is taken (Bids 8.2.2.2)."""
    name = lot.bid.exclusive or lot.bid.multipart
    others = [other for other in own.group(lot) if other is not lot]
    if lot.bid.exclusive and (taken := next((other for other in others if other.taken_kw), None)):
        return Obstacle("exclusive_group", f"bid {taken.bid.code} of group {name} was taken")
    for other in others:
        if obstacle := _linked(own, other, given):
            return Obstacle("group_unavailable", f"bid {other.bid.code} of group {name}: {obstacle.because}")
    return None


def _obstacle(own: BidSet, lot: Lot, given: Circumstances) -> Obstacle | None:
    if not own.qualified:
        return Obstacle("not_qualified")
    if given.out:
        return Obstacle("unit_out")
    if given.direct and not lot.bid.direct:
        return Obstacle("not_direct")
    grouped = lot.bid.exclusive or lot.bid.multipart
    return _linked(own, lot, given) or (_grouped(own, lot, given) if grouped else None)


def standings(own: BidSet, direction: Direction, given: Circumstances) -> list[Standing]:
    """The set's bids in one direction, best first. Those cancelled are left out."""
    sign, found = SIGN[direction], []
    lots = [lot for lot in own.lots if lot.kw and lot.bid.direction == direction]
    for lot in sorted(lots, key=lambda lot: (sign * lot.price, lot.bid.code)):
        obstacle = _obstacle(own, lot, given)
        found.append(Standing(own, lot, 0 if obstacle else lot.kw - lot.taken_kw, obstacle))
    return found if given.keep_kw is None else list(_filtered(found, given.keep_kw))


def _filtered(found: list[Standing], keep_kw: int) -> Iterator[Standing]:
    """Under a congestion the worst bids go first, in whole or in part (Selection 8.2.1 to 8.2.3)."""
    left_kw = max(0, keep_kw - sum(each.lot.taken_kw for each in found))
    spent_kw: dict[str, int] = {}  # by exclusive group, whose bids stand in for one another
    for each in found:
        group = each.lot.bid.exclusive
        own_kw = spent_kw.get(group, 0) if group else 0
        kw = min(each.free_kw, left_kw + own_kw)
        left_kw -= max(0, kw - own_kw)
        if group:
            spent_kw[group] = max(own_kw, kw)
        if kw == each.free_kw:
            yield each
        else:
            yield each._replace(free_kw=kw if kw >= each.least_kw else 0, obstacle=_FILTERED)
