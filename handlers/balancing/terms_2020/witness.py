"""Walks each selection again as it was made, to give the fate of every pair."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import ClassVar

from handlers.balancing.commitments import Commitment
from handlers.balancing.terms_2020 import reasons
from handlers.balancing.terms_2020.activation import choose
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.terms_2020.selection import Selection
from handlers.balancing.terms_2020.state import IntervalState
from schemas.balancing import Activation, CongestionCancellation, CounterActivation, Dispatch, Redispatch, Revocation
from schemas.codes import DIRECTIONS, PRODUCTS, Direction
from schemas.explanation import Band, Fate, Line, OfferInForce, PairInForce, Reason
from schemas.quantities import from_kw, to_kw


class Witness2020:
    meanings: ClassVar[Mapping[Reason, str]] = reasons.MEANINGS

    def __init__(self, state: IntervalState) -> None:
        self.state = state
        self.congested = state.shadow is not state.real

    def band(self) -> Band | None:
        state = self.state
        if not state.required_band_kw:
            return None
        with state.real.as_of(state.start):
            lines = [*reasons.band_lines(state.real.stack), *reasons.rejected_lines(state.rejected_at_gate)]
        return Band(
            required_mw=from_kw(state.required_band_kw),
            selected_mw=from_kw(2 * sum(pair.kw for pair in state.real.stack.band)),
            lines=reasons.best_first(lines),
        )

    def remarks(self) -> list[str]:
        return []

    def bids(self) -> None:
        return None

    def offers(self) -> list[OfferInForce]:
        ladders = self.state.real.stack.ladders
        return [_in_force(ladder) for direction in DIRECTIONS for _, ladder in sorted(ladders[direction].items())]

    def watch(self, order: Dispatch, mark: datetime) -> Callable[[list[Commitment]], list[Line]]:
        before = self.state.real.clone()
        return lambda made: reasons.best_first(self._lines(order, mark, before, made))

    def _lines(self, order: Dispatch, mark: datetime, before: Selection, made: list[Commitment]) -> Iterator[Line]:
        state = self.state
        changes = list(zip(before.commitments, state.real.commitments, strict=False))
        start = getattr(order, "from_", None) or max(mark, state.start)
        match order:
            case Activation():
                reach = state.reach(before, order.direction, start, mark)
                with before.as_of(start):
                    with_held = choose(state, before, order, reach).gave_up == "afrr_band"
                    yield from self._selection(before, order, reach, to_kw(order.mw), made, with_held)
            case CounterActivation():
                with before.as_of(start):
                    for direction in DIRECTIONS:
                        need_kw = sum(c.kw for c in made if c.direction == direction)
                        reach = state.reach(before, direction, start, mark)
                        yield from self._selection(before, order, reach, need_kw, made)
            case Revocation():
                for was, now in changes:
                    if now.running_kw < was.running_kw:
                        yield _commitment_line(before, was, was.running_kw - now.running_kw, "revoked")
            case CongestionCancellation():
                yield from self._cancellation(order, mark, before, changes, made)
            case Redispatch():
                yield from (_commitment_line(before, commitment, commitment.kw, "taken") for commitment in made)
                if order.compensation is None:
                    with before.as_of(start):
                        reach = state.reach(before, order.direction, start, mark)
                        yield from self._left_by_redispatch(before, order, reach, sum(c.kw for c in made))

    def _cancellation(
        self,
        order: CongestionCancellation,
        mark: datetime,
        before: Selection,
        changes: list[tuple[Commitment, Commitment]],
        made: list[Commitment],
    ) -> Iterator[Line]:
        state = self.state
        ended = [
            (was, now.cut.since if now.cut and not now.cancelled else was.cause.start)
            for was, now in changes
            if (was.cancelled, was.cut) != (now.cancelled, now.cut)
        ]
        start, lost_kw = min(since for _, since in ended), Counter[Direction]()
        for commitment, since in ended:
            lost_kw[commitment.direction] += commitment.kw_at(since)
            yield _commitment_line(before, commitment, commitment.kw_at(since), "cancelled")
            before.cancel(commitment, since)
        state.drop_from_band(order.unit, before)
        with before.as_of(start):
            for direction, need_kw in lost_kw.items():
                yield from self._selection(before, order, state.reach(before, direction, start, mark), need_kw, made)

    def _selection(
        self,
        before: Selection,
        order: Dispatch,
        reach: Reach,
        need_kw: int,
        made: list[Commitment],
        with_held: bool = False,
    ) -> Iterator[Line]:
        direction = reach.direction
        yield from reasons.tertiary_lines(
            before.stack,
            order.product if isinstance(order, Activation) else "mfrr",
            direction,
            need_kw,
            {(c.unit, c.pair): c.kw for c in made if c.direction == direction},
            self.state.smallest_kw,
            with_held=with_held,
            with_loads=not isinstance(order, CounterActivation),
            bounds=reach.bounds,
        )
        yield from reasons.rejected_lines(each for each in self.state.rejected_at_gate if each.direction == direction)

    def _left_by_redispatch(self, before: Selection, order: Redispatch, reach: Reach, taken_kw: int) -> Iterator[Line]:
        if ladder := before.stack.ladders[order.direction].get(order.unit):
            why: Reason = "need_met"
            if taken_kw < to_kw(order.mw):
                why = "technical_minimum" if reach.least_kw(ladder) and not taken_kw else "ramp"
            yield from reasons.unavailable_lines(
                ladder, qualified=True, with_held=False, limit_kw=taken_kw, beyond_limit=why, for_network=True
            )


def _commitment_line(selection: Selection, commitment: Commitment, kw: int, fate: Fate) -> Line:
    ladder = selection.stack.ladders[commitment.direction].get(commitment.unit) if commitment.pair else None
    return Line(
        participant=commitment.participant,
        unit=commitment.unit,
        offer_id=ladder.offer.id if ladder else None,
        pair=commitment.pair or None,
        direction=commitment.direction,
        price=commitment.price,
        mw=from_kw(kw),
        fate=fate,
    )


def _in_force(ladder: Ladder) -> OfferInForce:
    free_kw = reasons.by_rung(ladder.free())
    return OfferInForce(
        participant=ladder.offer.participant,
        unit=ladder.code,
        id=ladder.offer.id,
        direction=ladder.direction,
        products=[p for p in PRODUCTS if ladder.qualifies(p)],
        barred=ladder.barred,
        pairs=[
            PairInForce(
                price=rung.price,
                mw=from_kw(rung.kw),
                taken_mw=from_kw(rung.taken_kw),
                held_mw=from_kw(rung.held_kw),
                trimmed_mw=from_kw(rung.kw - rung.taken_kw - rung.held_kw - free_kw[rung.number]),
                free_mw=from_kw(free_kw[rung.number]),
            )
            for rung in ladder.rungs
        ],
    )
