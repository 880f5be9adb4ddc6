"""Rebuilds an interval's book and watches it work, so that the live book need record nothing."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from handlers.balancing.book import IntervalBook
from handlers.balancing.commitments import Commitment, Selection
from handlers.balancing.state import IntervalState
from handlers.balancing.terms_2020 import reasons
from handlers.balancing.terms_2020.activation import choose
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.timetable import interval_book
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets
from handlers.journal.open_book import OpenBook
from handlers.register.history import RegisterHistory
from schemas.balancing import Activation, CongestionCancellation, CounterActivation, Dispatch, Redispatch, Revocation
from schemas.codes import DIRECTIONS, Direction
from schemas.explanation import Decision, Fate, Line, Reason
from schemas.journal import Entry, Restate
from schemas.notices import Ack, AlarmAcknowledgement
from schemas.quantities import from_kw, round3, to_kw


class Retrace:
    def __init__(
        self, interval: datetime, history: RegisterHistory, markets: Markets, legacy: Legacy | None = None
    ) -> None:
        self.open_book = OpenBook(interval_book(interval), markets, history, legacy)
        self._history = history

    @property
    def book(self) -> IntervalBook:
        """A restatement replaces it."""
        assert isinstance(self.open_book.book, IntervalBook)
        return self.open_book.book

    @property
    def state(self) -> IntervalState:
        return self.book.state

    def advance(self, entry: Entry) -> None:
        """Bring the book to where the entry finds it."""
        self.open_book.out.entry = entry
        if entry.refusal is None and not isinstance(entry.body, AlarmAcknowledgement | Restate):
            self.book.advance(entry, self._history.at(entry.register))

    def decide(self, entry: Entry, order: Dispatch) -> Decision:
        """Apply a dispatch message, and account for what it did."""
        self.advance(entry)
        before = self.state.real.clone()
        self.open_book.apply(entry)
        ack = [output for output in self.open_book.out.take_events() if isinstance(output, Ack)][-1]
        made = self.state.real.commitments[len(before.commitments) :]
        accepted = ack.status == "accepted"
        lines = reasons.best_first(self._lines(order, entry.mark, before, made)) if accepted else []
        requested = getattr(order, "mw", None)
        return Decision(
            id=order.id,
            message=order.type_name(),
            time_mark=entry.mark,
            status=ack.status,
            reason=ack.reason,
            detail=ack.detail,
            product=made[0].cause.product if made else getattr(order, "product", None),
            direction=getattr(order, "direction", None),
            requested_mw=None if requested is None else round3(requested),
            taken_mw=from_kw(max(sum(c.kw for c in made if c.direction == d) for d in DIRECTIONS)),
            lines=lines,
        )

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
            (was, now.cut[0] if now.cut else was.cause.start)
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
