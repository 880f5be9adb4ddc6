"""Which pairs of a merit order meet a need (Order 61/2020, Art. 100, 112, 121 and 132)."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from handlers.balancing.terms_2020.merit.ladder import Candidate, Ladder, Unpacking
from schemas.quantities import apportion


class Share(Unpacking):
    """How much of a pair is accepted."""

    pair: Candidate
    kw: int


def total_kw(shares: Iterable[Share]) -> int:
    return sum(share.kw for share in shares)


def ties(order: Iterable[Candidate]) -> Iterator[list[Candidate]]:
    """Pairs of one price and priority, in unit-code order. A load stands alone (Art. 121(e))."""
    for _, tied in groupby(order, attrgetter("rank")):
        tie = list(tied)
        yield from ([load] for load in tie) if tie[0].indivisible else [tie]


def accept_in_order(
    order: Iterable[Candidate], need_kw: int, smallest_kw: int, reserve: "KeptReserve | None" = None
) -> list[Share]:
    """Take pairs best first until the need is met (Art. 100). A load is taken whole or skipped (Art. 121(e))."""
    accepted: list[Share] = []
    for tie in ties(order):
        if need_kw == 0:
            break
        if any(pair.indivisible and pair.kw > need_kw for pair in tie):
            continue
        shares = share_out(need_kw, [pair.kw for pair in tie], smallest_kw)
        if reserve:
            shares = reserve.restrain(tie, shares, smallest_kw)
        accepted += [Share(pair, kw) for pair, kw in zip(tie, shares, strict=True) if kw]
        need_kw -= sum(shares)
    return accepted


def share_out(need_kw: int, sizes_kw: Sequence[int], smallest_kw: int) -> list[int]:
    """Pro rata, dropping shares under 1 MW while the other pairs can cover the need (Art. 100(f) and (g))."""
    if sum(sizes_kw) <= need_kw:
        return list(sizes_kw)
    kept_kw = dict(enumerate(sizes_kw))
    while True:
        _drop_the_hopeless(kept_kw, need_kw, smallest_kw)
        shares = dict(zip(kept_kw, apportion(need_kw, list(kept_kw.values())), strict=True))
        weakest = min(reversed(shares), key=shares.__getitem__)  # of equal ones, the last by unit code
        if shares[weakest] >= smallest_kw or sum(kept_kw.values()) - kept_kw[weakest] < need_kw:
            return [shares.get(place, 0) for place in range(len(sizes_kw))]
        del kept_kw[weakest]


class KeptReserve:
    """Stops RR from taking what the required mFRR reserve needs (Art. 121(h)(ii) and 132(h)(ii))."""

    def __init__(self, ladders: Iterable[Ladder], required_kw: int) -> None:
        # A unit's offer beyond its ramp is no mFRR reserve, and RR takes that much from it at no loss.
        self._beyond_ramp_kw: dict[str, int] = {}
        reserve_kw = 0
        for ladder in ladders:
            if ladder.qualifies("mfrr"):
                reserve_kw += ladder.mfrr_kw
                self._beyond_ramp_kw[ladder.code] = ladder.free_kw - ladder.mfrr_kw
        self._spare_kw = max(0, reserve_kw - required_kw)

    def restrain(self, tie: Sequence[Candidate], shares: list[int], smallest_kw: int) -> list[int]:
        """The shares as they are if the reserve can spare them, else as much as it can."""
        if sum(self._losses(tie, shares)) > self._spare_kw:
            if any(pair.indivisible for pair in tie):
                return [0]
            sizes = [pair.kw for pair in tie]
            losses = self._losses(tie, sizes)
            spared = apportion(self._spare_kw, losses)
            limits = [kw - loss + part for kw, loss, part in zip(sizes, losses, spared, strict=True)]
            shares = share_out(sum(shares), limits, smallest_kw)
        self._spare_kw -= sum(self._losses(tie, shares))
        for pair, kw in zip(tie, shares, strict=True):
            if (unit := pair.ladder.code) in self._beyond_ramp_kw:
                self._beyond_ramp_kw[unit] = max(0, self._beyond_ramp_kw[unit] - kw)
        return shares

    def _losses(self, tie: Sequence[Candidate], amounts_kw: Sequence[int]) -> list[int]:
        return [
            max(0, kw - self._beyond_ramp_kw.get(pair.ladder.code, kw))
            for pair, kw in zip(tie, amounts_kw, strict=True)
        ]


# Quick ways, which change no result.


def accept(
    order: Sequence[Candidate], need_kw: int, smallest_kw: int, reserve: KeptReserve | None = None
) -> list[Share]:
    """What `accept_in_order` gives. The ties that the need swallows whole are taken without being shared out."""
    whole: list[Share] = []
    for pair in () if reserve else order:
        if pair.kw > need_kw:
            while whole and whole[-1].pair.rank == pair.rank:
                need_kw += whole.pop().kw
            break
        whole.append(Share(pair, pair.kw))
        need_kw -= pair.kw
    return whole + accept_in_order(order[len(whole) :], need_kw, smallest_kw, reserve)


def _drop_the_hopeless(kept_kw: dict[int, int], need_kw: int, smallest_kw: int) -> None:
    """Thins a large tie of the pairs whose share no rounding could lift to the limit, or to a larger pair's."""
    total, sizes = sum(kept_kw.values()), sorted(set(kept_kw.values()))
    next_size = dict(zip(sizes, [*sizes[1:], total], strict=True))
    for weakest in sorted(kept_kw, key=lambda place: (kept_kw[place], -place)):
        least = kept_kw[weakest]
        rounded_up = -(-least * need_kw // total)
        if total - least < need_kw or rounded_up >= min(smallest_kw, next_size[least] * need_kw // total):
            return
        total -= kept_kw.pop(weakest)
