"""Accounts for every MW of every pair in a selection: taken, or skipped and why."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from handlers.balancing.terms_2020.merit.acceptance import share_out, ties
from handlers.balancing.terms_2020.merit.band import half_band_kw
from handlers.balancing.terms_2020.merit.ladder import Candidate, Ladder, Rung
from handlers.balancing.terms_2020.merit.stack import AT_FULL_NOTICE, Bounds, Stack
from schemas.codes import DIRECTIONS, SIGN, Direction, Tertiary
from schemas.explanation import Fate, Line, Reason
from schemas.quantities import Price, from_kw

_ACT = "Order 61/2020"
MEANINGS: dict[Reason, str] = {
    "worse_price": f"Better prices met the need ({_ACT}, Art. 83, 100, 112, 121 and 132).",
    "need_met": f"The need was met before the pair ran out ({_ACT}, Art. 83(c) and 100(c)).",
    "pro_rata": f"Pairs of one price and priority shared the need in proportion ({_ACT}, Art. 100(f)).",
    "priority": f"At the same price, units with dispatch priority go first up and last down ({_ACT}, Art. 8).",
    "smallest_share": f"Its share was too small to order, and the others could cover it ({_ACT}, Art. 100(g)).",
    "indivisible_load": f"A load is taken whole or not at all, after the pairs it ties with ({_ACT}, Art. 121(e)).",
    "kept_mfrr_reserve": f"RR left it for the required mFRR reserve ({_ACT}, Art. 121(h) and 132(h)).",
    "held_for_afrr": f"It was held for the aFRR band ({_ACT}, Art. 86, 98 and 110).",
    "already_taken": f"An earlier order had taken it ({_ACT}, Art. 98 and 110).",
    "ramp": f"The unit could not reach it in the time given ({_ACT}, Art. 79 and 99(c)).",
    "not_qualified": f"The unit or its provider is not qualified for it ({_ACT}, Art. 33, 49, 82(b) and 99(b)).",
    "trimmed": f"The unit had no room left for it ({_ACT}, Art. 69-70).",
    "barred": f"The unit was barred in this direction by a congestion ({_ACT}, Art. 143).",
    "rejected_at_gate": f"The offer failed the check at gate closure ({_ACT}, Art. 64).",
    "band_limit": f"It lies beyond half the unit's own band ({_ACT}, Art. 82(c)).",
    "no_opposite_offer": f"The unit offered nothing to match it in the other direction ({_ACT}, Art. 81).",
    "technical_minimum": f"Its share would have left the unit outside its limits ({_ACT}, Art. 121(c)(ii)).",
    "cut_back": f"It made way for a load, or a unit's minimum, that is taken whole ({_ACT}, Art. 121(c) and (e)).",
    "later_offer": f"At the same equivalent price, the earlier offer goes first ({_ACT}, Art. 80).",
}


def line(
    ladder: Ladder, rung: Rung, kw: int, fate: Fate, reason: Reason | None = None, equivalent: Price | None = None
) -> Line:
    return Line(
        participant=ladder.offer.participant,
        unit=ladder.code,
        offer_id=ladder.offer.id,
        pair=rung.number,
        direction=ladder.direction,
        price=rung.price,
        mw=from_kw(kw),
        fate=fate,
        reason=reason,
        equivalent_price=equivalent,
    )


def best_first(lines: Iterable[Line]) -> list[Line]:
    return sorted(lines, key=lambda each: (each.direction != "up", SIGN[each.direction] * each.price))


def by_rung(candidates: Iterable[Candidate]) -> Counter[int]:
    return Counter({pair.rung.number: pair.kw for pair in candidates})


def _skipped(ladder: Ladder, rung: Rung, parts: Mapping[Reason, int]) -> Iterator[Line]:
    return (line(ladder, rung, kw, "skipped", reason) for reason, kw in parts.items() if kw > 0)


def rejected_lines(ladders: Iterable[Ladder]) -> Iterator[Line]:
    return (line(each, rung, rung.kw, "skipped", "rejected_at_gate") for each in ladders for rung in each.rungs)


def unavailable_lines(
    ladder: Ladder,
    *,
    qualified: bool,
    with_held: bool,
    limit_kw: int | None,
    beyond_limit: Reason,
    for_network: bool = False,
) -> Iterator[Line]:
    """The parts of an offer that never reach the merit order."""
    free, within = (by_rung(ladder.free(kw, with_held=with_held, for_network=for_network)) for kw in (None, limit_kw))
    for rung in ladder.rungs:
        left = max(0, rung.kw - rung.taken_kw)
        parts: dict[Reason, int] = {"already_taken": rung.kw - left}
        if not qualified or (ladder.congested if for_network else ladder.barred):
            parts["barred" if qualified else "not_qualified"] = left
        else:
            parts["held_for_afrr"] = held = 0 if with_held else min(left, rung.held_kw)
            parts["trimmed"] = left - held - free[rung.number]
            parts[beyond_limit] = free[rung.number] - within[rung.number]
        yield from _skipped(ladder, rung, parts)


def tertiary_lines(
    stack: Stack,
    product: Tertiary,
    direction: Direction,
    need_kw: int,
    taken_kw: Mapping[tuple[str, int], int],
    smallest_kw: int,
    *,
    with_held: bool = False,
    with_loads: bool = True,
    bounds: Bounds = AT_FULL_NOTICE,
) -> Iterator[Line]:
    """Walk the merit order as the selection did, given what it took of each unit and pair."""
    last_price = None
    order = stack.merit_order(product, direction, with_held=with_held, bounds=bounds)

    def taken(pair: Candidate) -> int:
        return taken_kw.get((pair.ladder.code, pair.rung.number), 0)

    lumps = [pair for pair in order if (pair.indivisible or bounds.least_kw(pair.ladder)) and taken(pair)]
    for tie in ties(order):
        shares = [taken(pair) for pair in tie]
        reasons = _why_not_more(tie, shares, need_kw, smallest_kw, last_price, with_loads=with_loads)
        for pair, share, reason in zip(tie, shares, reasons, strict=True):
            if need_kw and not share and bounds.least_kw(pair.ladder):
                reason = "technical_minimum"
            elif reason == "kept_mfrr_reserve" and lumps and pair.rank <= lumps[-1].rank and not pair.indivisible:
                reason = "cut_back"
            if share:
                last_price = pair.rung.price
                yield line(pair.ladder, pair.rung, share, "taken")
            yield from _skipped(pair.ladder, pair.rung, {reason: pair.kw - share})
        need_kw -= sum(shares)
    for _, ladder in sorted(stack.ladders[direction].items()):
        limit_kw = bounds.limit_kw(ladder, product)
        yield from unavailable_lines(
            ladder, qualified=ladder.qualifies(product), with_held=with_held, limit_kw=limit_kw, beyond_limit="ramp"
        )


def _why_not_more(
    group: Sequence[Candidate],
    shares: Sequence[int],
    need_kw: int,
    smallest_kw: int,
    last_price: Price | None,
    *,
    with_loads: bool,
) -> list[Reason]:
    first = group[0]
    if not need_kw and first.rung.price != last_price:
        return ["worse_price"] * len(group)
    if first.indivisible:
        return ["kept_mfrr_reserve" if with_loads and first.kw <= need_kw else "indivisible_load"]
    if not need_kw:
        return ["priority"] * len(group)
    unrestrained = share_out(need_kw, [pair.kw for pair in group], smallest_kw)
    shared: Reason = "pro_rata" if sum(map(bool, shares)) > 1 else "need_met"
    return [
        "kept_mfrr_reserve" if share < due else shared if share else "smallest_share"
        for share, due in zip(shares, unrestrained, strict=True)
    ]


def band_lines(stack: Stack) -> Iterator[Line]:
    """Both sides of each equivalent pair, and what made no equivalent pair."""
    held_kw = Counter({code: ladder.held_kw for code, ladder in stack.ladders["up"].items()})
    worst = stack.band[-1].price if stack.band else None
    paired_kw: Counter[tuple[str, Direction, int]] = Counter()
    for pair in stack.afrr_order():
        taken = min(pair.kw, held_kw[pair.up.code])
        held_kw[pair.up.code] -= taken
        reason: Reason = "need_met" if taken or worst is None else "later_offer"
        if worst is not None and pair.price > worst:
            reason = "worse_price"
        for ladder, rung in ((pair.up, pair.up_rung), (pair.down, pair.down_rung)):
            paired_kw[ladder.code, ladder.direction, rung.number] += pair.kw
            if taken:
                yield line(ladder, rung, taken, "taken", None, pair.price)
            if taken < pair.kw:
                yield line(ladder, rung, pair.kw - taken, "skipped", reason, pair.price)
    for direction in DIRECTIONS:
        for code, ladder in sorted(stack.ladders[direction].items()):
            qualified, limit_kw = ladder.qualifies("afrr"), half_band_kw(ladder.unit)
            for free in ladder.free(limit_kw, with_held=True) if qualified else ():
                unmatched_kw = free.kw - paired_kw[code, direction, free.rung.number]
                yield from _skipped(ladder, free.rung, {"no_opposite_offer": unmatched_kw})
            yield from unavailable_lines(
                ladder, qualified=qualified, with_held=True, limit_kw=limit_kw, beyond_limit="band_limit"
            )
