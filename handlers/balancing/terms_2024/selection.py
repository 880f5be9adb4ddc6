"""Which bids meet a need of RR or mFRR (Selection 8.1.5.6 and 8.1.6.5.7)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from handlers.balancing.terms_2024.availability import Standing
from handlers.balancing.terms_2024.lots import BidType, Lot, type_of
from schemas.calendar import EARLIEST
from schemas.codes import SIGN, Direction
from schemas.quantities import Price, apportion
from schemas.register import PRIORITIES

_STEP_KW = 100


class Rank(NamedTuple):
    """The lowest goes first."""

    price: Price  # negated for down
    type: BidType
    priority: int
    mark: datetime


class Need(NamedTuple):
    direction: Direction
    kw: int
    overshoot: bool = False
    price_limit: Price | None = None

    def is_beyond_limit(self, price: Price) -> bool:
        return self.price_limit is not None and SIGN[self.direction] * (price - self.price_limit) > 0


class Share(NamedTuple):
    standing: Standing
    kw: int


class Selection(NamedTuple):
    shares: list[Share]
    too_large: Standing | None = None  # the bid at whose minimum it stopped
    limited: bool = False  # whether it stopped at the price limit

    @property
    def kw(self) -> int:
        return sum(share.kw for share in self.shares)


def rank(standing: Standing) -> Rank:
    """Price, type, priority dispatch (first upward and last downward), and for the rest the time mark."""
    bid, own = standing.lot.bid, standing.own
    sign, kind = SIGN[bid.direction], type_of(bid)
    shares_alike = kind is BidType.FULLY_DIVISIBLE and own.unit.priority != "other"
    place = PRIORITIES.index(own.unit.priority)
    return Rank(sign * standing.lot.price, kind, sign * place, EARLIEST if shares_alike else standing.lot.source.mark)


def in_merit_order(found: Iterable[Standing]) -> list[Standing]:
    return sorted(found, key=lambda each: (rank(each), each.own.unit.code, each.lot.bid.code))


def pro_rata(need_kw: int, sizes_kw: Sequence[int]) -> list[int]:
    """In steps of 0.1 MW, by largest remainder and then in the order given. Any finer rest goes to the first."""
    if sum(sizes_kw) <= need_kw:
        return list(sizes_kw)
    steps = apportion(need_kw // _STEP_KW, sizes_kw)
    shares = [min(count * _STEP_KW, size) for count, size in zip(steps, sizes_kw, strict=True)]
    rest_kw = need_kw - sum(shares)
    for place, size in enumerate(sizes_kw if rest_kw else ()):
        more_kw = min(rest_kw, size - shares[place])
        shares[place] += more_kw
        rest_kw -= more_kw
    return shares


def _turns(order: Iterable[Standing]) -> Iterator[list[Standing]]:
    """Fully divisible bids that tie have one turn together. Any other has its own."""
    for place, tied in groupby((each for each in order if each.free_kw), rank):
        tie = list(tied)
        yield from [tie] if place.type is BidType.FULLY_DIVISIBLE else ([each] for each in tie)


def select(order: Iterable[Standing], need: Need) -> Selection:
    """No better bid is skipped: at a minimum that exceeds the need, it stops or overshoots (Selection 8.1.5.7)."""
    shares: list[Share] = []
    chosen: dict[tuple[str, str], Lot] = {}  # by unit and exclusive group
    left_kw = need.kw
    for turn in _turns(order):
        first = turn[0]
        if left_kw <= 0:
            break
        if need.is_beyond_limit(first.lot.price):
            return Selection(shares, limited=True)
        group = first.lot.bid.exclusive
        if group and chosen.setdefault((first.own.unit.code, group), first.lot) is not first.lot:
            continue
        if first.least_kw > left_kw and not need.overshoot:
            return Selection(shares, too_large=first)
        taken_kw = pro_rata(max(left_kw, first.least_kw), [each.free_kw for each in turn])
        shares += [Share(each, kw) for each, kw in zip(turn, taken_kw, strict=True) if kw]
        left_kw -= sum(taken_kw)
    return Selection(shares)
