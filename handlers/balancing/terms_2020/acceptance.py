"""Which pairs of a merit order meet a need (Order 61/2020, Art. 100, 112, 121 and 132)."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import TypeAlias

from handlers.balancing.terms_2020.ladder import Candidate, Ladder
from schemas.quantities import apportion

Share: TypeAlias = tuple[Candidate, int]


def total_kw(shares: Iterable[Share]) -> int:
    return sum(kw for _, kw in shares)


def accept(
    order: Sequence[Candidate], need_kw: int, smallest_kw: int, reserve: "KeptReserve | None" = None
) -> list[Share]:
    """Take pairs best first until the need is met. A tie is pairs of one price and priority, in unit-code order."""
    accepted: list[Share] = []
    for _, tied in groupby(order, itemgetter(0)):
        if need_kw == 0:
            break
        tie = list(tied)
        if len(tie) == 1 and tie[0][1] <= need_kw and not reserve:
            accepted.append((tie[0], tie[0][1]))
            need_kw -= tie[0][1]
            continue
        # Each load stands alone, since it is taken whole or skipped (Art. 121(e)).
        for group in [[candidate] for candidate in tie] if tie[0][2].indivisible else [tie]:
            if group[0][2].indivisible and group[0][1] > need_kw:
                continue
            sizes = [kw for _, kw, _, _ in group]
            shares = share_out(need_kw, sizes, smallest_kw)
            if reserve:
                shares = reserve.restrain(group, shares, smallest_kw)
            accepted += [(candidate, kw) for candidate, kw in zip(group, shares, strict=True) if kw]
            need_kw -= sum(shares)
    return accepted


def share_out(need_kw: int, sizes_kw: Sequence[int], smallest_kw: int) -> list[int]:
    """Pro rata, dropping shares under 1 MW while the other pairs can cover the need (Art. 100(f) and (g))."""
    total = sum(sizes_kw)
    if total <= need_kw:
        return list(sizes_kw)
    # The next to be dropped is last: the smallest pair, and of equal ones the last by unit code.
    kept = sorted(range(len(sizes_kw)), key=lambda i: -sizes_kw[i])
    sizes = sorted(set(sizes_kw))
    next_size = dict(zip(sizes, [*sizes[1:], total], strict=True))
    while True:
        weakest = kept[-1]
        least = sizes_kw[weakest]
        # Where no rounding could lift its share to the limit or to a larger pair's, a large tie is thinned unshared.
        rounded_up = -(-least * need_kw // total)
        if total - least < need_kw or rounded_up >= min(smallest_kw, next_size[least] * need_kw // total):
            by_code = sorted(kept)
            shares = dict(zip(by_code, apportion(need_kw, [sizes_kw[i] for i in by_code]), strict=True))
            weakest = min(reversed(by_code), key=shares.__getitem__)
            if shares[weakest] >= smallest_kw or total - sizes_kw[weakest] < need_kw:
                return [shares.get(i, 0) for i in range(len(sizes_kw))]
        kept.remove(weakest)
        total -= sizes_kw[weakest]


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
            if tie[0][2].indivisible:
                return [0]
            sizes = [kw for _, kw, _, _ in tie]
            losses = self._losses(tie, sizes)
            spared = apportion(self._spare_kw, losses)
            limits = [kw - loss + part for kw, loss, part in zip(sizes, losses, spared, strict=True)]
            shares = share_out(sum(shares), limits, smallest_kw)
        self._spare_kw -= sum(self._losses(tie, shares))
        for (_, _, ladder, _), kw in zip(tie, shares, strict=True):
            if ladder.code in self._beyond_ramp_kw:
                self._beyond_ramp_kw[ladder.code] = max(0, self._beyond_ramp_kw[ladder.code] - kw)
        return shares

    def _losses(self, tie: Sequence[Candidate], amounts_kw: Sequence[int]) -> list[int]:
        return [
            max(0, kw - self._beyond_ramp_kw.get(ladder.code, kw))
            for (_, _, ladder, _), kw in zip(tie, amounts_kw, strict=True)
        ]
