"""Selection among pairs that cannot be taken in any amount: loads, and units that must reach their minimum."""

from collections import Counter
from collections.abc import Callable, Sequence

from handlers.balancing.terms_2020.acceptance import KeptReserve, Share, accept, total_kw
from handlers.balancing.terms_2020.ladder import Candidate, Ladder, Rung


def accept_feasible(
    order: Sequence[Candidate],
    need_kw: int,
    smallest_kw: int,
    least_kw: Callable[[Ladder], int],
    *,
    cut_back: bool = False,
    new_reserve: Callable[[], KeptReserve | None] = lambda: None,
) -> list[Share]:
    """Take pairs best first, and no unit for less than `least_kw` (Order 61/2020, Art. 121(c)(ii)).

    A lump that is larger than the rest of the need is skipped. With `cut_back`, it is taken where the better divisible
    pairs can make way, so that no worse pair is accepted in its place (Art. 121(c)(i)).
    """
    lumps: list[Share] = []
    rest = list(order)
    while True:
        reserve = new_reserve()
        _spare(lumps, reserve)
        shares = accept(rest, need_kw - total_kw(lumps), smallest_kw, reserve)
        taken = [*lumps, *shares]
        if short := _short_of_its_minimum(taken, least_kw):
            lump = _start_up(short, least_kw(short), rest, worst_rank=max(rank for (rank, *_), _ in taken))
        elif not (cut_back and (lump := _load_passed_over(rest, shares, need_kw - total_kw(lumps)))):
            return _by_pair(taken) if lumps else shares
        # The loads that are better stay whole.
        trial = lump and [*lumps, *(s for s in shares if s[0][2].indivisible and s[0][0] <= lump[-1][0][0]), *lump]
        if cut_back and trial and total_kw(trial) <= need_kw and _spare(trial, new_reserve()):
            rest, lumps = _without(rest, trial[len(lumps) :]), trial
        elif short:
            rest = [(rank, kw, ladder, rung) for rank, kw, ladder, rung in rest if ladder is not short]
            lumps = [share for share in lumps if share[0][2] is not short]
        else:
            rest = _without(rest, lump)


def _spare(lumps: Sequence[Share], reserve: KeptReserve | None) -> bool:
    """Whether the mFRR reserve can spare them whole. It is drawn on."""
    return not reserve or all(reserve.restrain([pair], [kw], 0) == [kw] for pair, kw in lumps)


def _short_of_its_minimum(shares: Sequence[Share], least_kw: Callable[[Ladder], int]) -> Ladder | None:
    """Of several, the last in the merit order: what it gives up may lift the others."""
    taken_kw: Counter[Ladder] = Counter()
    for (_, _, ladder, _), kw in shares:
        if ladder.gap_kw:
            taken_kw[ladder] += kw
    return next((ladder for ladder in reversed(taken_kw) if taken_kw[ladder] < least_kw(ladder)), None)


def _start_up(unit: Ladder, least_kw: int, order: Sequence[Candidate], worst_rank: int) -> list[Share]:
    """Its best pairs up to its minimum, if they get there without a worse price than has been accepted."""
    shares: list[Share] = []
    for rank, kw, ladder, rung in () if unit.indivisible else order:
        if ladder is unit and rank <= worst_rank and (part_kw := min(kw, least_kw - total_kw(shares))):
            shares.append(((rank, part_kw, ladder, rung), part_kw))
    return shares if total_kw(shares) == least_kw else []


def _load_passed_over(order: Sequence[Candidate], shares: Sequence[Share], need_kw: int) -> list[Share]:
    """The best load that did not fit, and would if the divisible pairs before it made way."""
    taken_kw = {rung: kw for (_, _, _, rung), kw in shares}
    divisible_kw = 0
    for pair in order:
        _, kw, ladder, rung = pair
        if need_kw == 0:
            break
        if ladder.indivisible and need_kw < kw <= need_kw + divisible_kw:
            return [(pair, kw)]
        need_kw -= taken_kw.get(rung, 0)
        divisible_kw += 0 if ladder.indivisible else taken_kw.get(rung, 0)
    return []


def _without(order: Sequence[Candidate], shares: Sequence[Share]) -> list[Candidate]:
    gone_kw = {rung: kw for (_, _, _, rung), kw in shares}
    left = ((rank, kw - gone_kw.get(rung, 0), ladder, rung) for rank, kw, ladder, rung in order)
    return [(rank, kw, ladder, rung) for rank, kw, ladder, rung in left if kw]


def _by_pair(shares: Sequence[Share]) -> list[Share]:
    """One share for each pair, best first."""
    merged: dict[Rung, Share] = {}
    for (rank, _, ladder, rung), kw in shares:
        kw += merged[rung][1] if rung in merged else 0
        merged[rung] = (rank, kw, ladder, rung), kw
    return sorted(merged.values(), key=lambda share: (share[0][0], share[0][2].code))
