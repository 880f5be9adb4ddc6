"""Selection among pairs that cannot be taken in any amount: loads, and units that must reach their minimum."""

from collections import Counter
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from handlers.balancing.terms_2020.merit.acceptance import KeptReserve, Share, accept, total_kw
from handlers.balancing.terms_2020.merit.ladder import Candidate, Ladder, Rung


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
            lump = _start_up(short, least_kw(short), rest, worst_rank=max(share.pair.rank for share in taken))
        elif not (cut_back and (lump := _load_passed_over(rest, shares, need_kw - total_kw(lumps)))):
            return _by_pair(taken) if lumps else shares
        trial = lump and [*lumps, *_loads_no_worse(shares, than=lump[-1].pair), *lump]
        if cut_back and trial and total_kw(trial) <= need_kw and _spare(trial, new_reserve()):
            rest, lumps = _without(rest, trial[len(lumps) :]), trial
        elif short:
            rest = [pair for pair in rest if pair.ladder is not short]
            lumps = [share for share in lumps if share.pair.ladder is not short]
        else:
            rest = _without(rest, lump)


def _loads_no_worse(shares: Sequence[Share], than: Candidate) -> list[Share]:
    """These stay whole when a lump is made way for."""
    return [share for share in shares if share.pair.indivisible and share.pair.rank <= than.rank]


def _spare(lumps: Sequence[Share], reserve: KeptReserve | None) -> bool:
    """Whether the mFRR reserve can spare them whole. It is drawn on."""
    return not reserve or all(reserve.restrain([lump.pair], [lump.kw], 0) == [lump.kw] for lump in lumps)


def _short_of_its_minimum(shares: Sequence[Share], least_kw: Callable[[Ladder], int]) -> Ladder | None:
    """Of several, the last in the merit order: what it gives up may lift the others."""
    taken_kw: Counter[Ladder] = Counter()
    for share in shares:
        if share.pair.ladder.gap_kw:
            taken_kw[share.pair.ladder] += share.kw
    return next((ladder for ladder in reversed(taken_kw) if taken_kw[ladder] < least_kw(ladder)), None)


def _start_up(unit: Ladder, least_kw: int, order: Sequence[Candidate], worst_rank: int) -> list[Share]:
    """Its best pairs up to its minimum, if they get there without a worse price than has been accepted."""
    shares: list[Share] = []
    for pair in () if unit.indivisible else order:
        if pair.ladder is unit and pair.rank <= worst_rank and (part_kw := min(pair.kw, least_kw - total_kw(shares))):
            shares.append(Share(replace(pair, kw=part_kw), part_kw))
    return shares if total_kw(shares) == least_kw else []


def _load_passed_over(order: Sequence[Candidate], shares: Sequence[Share], need_kw: int) -> list[Share]:
    """The best load that did not fit, and would if the divisible pairs before it made way."""
    taken_kw, divisible_kw = _by_rung(shares), 0
    for pair in order:
        if need_kw == 0:
            break
        if pair.indivisible and need_kw < pair.kw <= need_kw + divisible_kw:
            return [Share(pair, pair.kw)]
        need_kw -= taken_kw.get(pair.rung, 0)
        divisible_kw += 0 if pair.indivisible else taken_kw.get(pair.rung, 0)
    return []


def _by_rung(shares: Sequence[Share]) -> dict[Rung, int]:
    return {share.pair.rung: share.kw for share in shares}


def _without(order: Sequence[Candidate], shares: Sequence[Share]) -> list[Candidate]:
    gone_kw = _by_rung(shares)
    left = (replace(pair, kw=pair.kw - gone_kw[pair.rung]) if pair.rung in gone_kw else pair for pair in order)
    return [pair for pair in left if pair.kw]


def _by_pair(shares: Sequence[Share]) -> list[Share]:
    """One share for each pair, best first."""
    merged: dict[Rung, Share] = {}
    for share in shares:
        kw = share.kw + (earlier.kw if (earlier := merged.get(share.pair.rung)) else 0)
        merged[share.pair.rung] = Share(replace(share.pair, kw=kw), kw)
    return sorted(merged.values(), key=lambda share: (share.pair.rank, share.pair.ladder.code))
