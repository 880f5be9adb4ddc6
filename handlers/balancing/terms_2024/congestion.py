"""Relieving the network: by filtering bids, by activating them, or outside the market (Selection 8.2 and 8.3)."""

from datetime import datetime
from functools import partial

from handlers.balancing.commitments import Cause, Commitment
from handlers.balancing.dispatching import check_compensation, delivery_start, needed_kw
from handlers.balancing.publisher import Publisher
from handlers.balancing.terms_2024.activation import Activating, Order
from handlers.balancing.terms_2024.demands import direct_start
from handlers.balancing.terms_2024.selection import Need
from handlers.balancing.terms_2024.state import BidInterval
from handlers.balancing.terms_2024.views import Views
from handlers.balancing.warnings import Outcome
from handlers.journal.market import Rejected
from handlers.register.checks import require, whole_kw
from schemas.balancing import Redispatch
from schemas.bids import BidFilter
from schemas.calendar import stamp
from schemas.codes import OPPOSITE, PRODUCTS, SIGN, TERTIARY, Direction, Tertiary, Traded
from schemas.quantities import Price, round2, to_kw
from schemas.register import Unit


class Congestion:
    def __init__(self, state: BidInterval, activating: Activating, views: Views, publisher: Publisher) -> None:
        self._state = state
        self._activating = activating
        self._views = views
        self._publisher = publisher
        self._waiting: dict[Tertiary, list[tuple[Redispatch, Order]]] = {product: [] for product in TERTIARY}

    def filter(self, mark: BidFilter) -> str:
        """Bids whose activation would congest the network leave the merit order (Selection 8.1.3 and 8.2.1)."""
        state, products = self._state, (mark.product,) if mark.product else PRODUCTS
        state.require_not_ended()
        require(mark.keep_mw >= 0, "keep_mw is negative")
        whole_kw("keep_mw", mark.keep_mw)
        require(not (mark.lifted and mark.keep_mw), "a filter that is lifted has no keep_mw")
        for product in products:
            if mark.lifted:
                state.keep_kw.pop((mark.unit, product, mark.direction), None)
            else:
                state.keep_kw[mark.unit, product, mark.direction] = to_kw(mark.keep_mw)
        self._views.bids_changed((mark.unit,), products)
        bids = f"the {mark.product or 'aFRR, mFRR and RR'} bids {mark.direction} of unit {mark.unit}"
        if mark.lifted:
            return f"{bids} are no longer filtered"
        kept = f", but for the best {mark.keep_mw} MW" if mark.keep_mw else ""
        ordered = "; what it is already ordered stands" if self._ordered_kw(mark.unit, mark.direction) else ""
        return f"{bids} are unavailable{kept}{ordered}"

    def redispatch(self, message: Redispatch, unit: Unit, mark: datetime) -> str | None:
        need = Need(message.direction, needed_kw(message.mw))
        if not self._state.is_closed("rr"):
            raise Rejected("gate_open", f"bids are open until {stamp(self._state.times.of('rr_gate'))} (Bids 8.2.4)")
        if message.compensation is not None:
            return self._outside_the_market(message, message.compensation, unit, need.kw, mark)
        traded, start = self._window(message, mark)
        order = Order(message, traded, need, start, mark)
        own = self._state.sets[order.product].get(unit.code)
        lots = [lot for lot in (own.lots if own else ()) if lot.kw and lot.bid.direction == message.direction]
        if not lots:
            detail = f"unit {unit.code} has no {order.product} bid {message.direction}: move it for compensation"
            raise Rejected("not_qualified", f"{detail} (Selection 8.3.1)")
        if order.traded == "mfrr_direct":
            return self._activating.in_turn("mfrr", partial(self._activate, message, order))
        if own and order.traded == "rr" and not any(lot.kw and lot.bid.conditions for lot in own.lots):
            return self._activate(message, order)
        # Until then the interval before can still activate the same power, or decide a condition.
        self._waiting[order.product].append((message, order))
        self._state.promised.add((unit.code, order.product, message.direction))
        due = self._state.times.of(f"{order.product}_congestion")
        return f"the unit's bids are kept for it, and are activated at {stamp(due)}, when their links are decided"

    def clear(self, product: Tertiary) -> None:
        waiting, self._waiting[product] = self._waiting[product], []
        for message, order in waiting:
            self._activating.in_turn(product, partial(self._activate, message, order))

    def _window(self, message: Redispatch, mark: datetime) -> tuple[Traded, datetime]:
        """RR from its gate to T−35, mFRR from its gate to T−10 (Selection 8.2.3), and then only directly."""
        state, times = self._state, self._state.times
        for product in ("rr", "mfrr"):
            if state.is_closed(product) and f"{product}_congestion" not in state.passed:
                require(message.from_ in (None, state.start), f"scheduled {product} covers the whole interval")
                return product, state.start
        if mark < (opens := times.of("mfrr_clearing" if state.gate_closed else "gate")) or not state.gate_closed:
            detail = f"no bids can be activated for a congestion before {stamp(opens)}; give a compensation, or wait"
            raise Rejected("too_early", f"{detail} (Selection 8.2.3)")
        return "mfrr_direct", direct_start(state, message.from_, mark)

    def _activate(self, message: Redispatch, order: Order) -> str | None:
        self._state.promised.discard((message.unit, order.product, message.direction))
        selection, remark = self._activating.activate(order)
        if selection.shares:
            self._bar_opposite(message)
        return remark

    def _bar_opposite(self, message: Redispatch) -> None:
        """Balancing would undo what the network needs."""
        for product in PRODUCTS:
            self._state.keep_kw[message.unit, product, OPPOSITE[message.direction]] = 0
        self._views.bids_changed((message.unit,))

    def _ordered_kw(self, unit: str, direction: Direction) -> int:
        return sum(c.kw for c in self._state.all_commitments() if (c.unit, c.direction) == (unit, direction))

    def _outside_the_market(
        self, message: Redispatch, compensation: Price, unit: Unit, need_kw: int, mark: datetime
    ) -> str | None:
        """As far as the unit can go, at the compensation, which is negative for down (Selection 8.3.1)."""
        state, direction = self._state, message.direction
        check_compensation(compensation)
        start = delivery_start(state, message.from_, mark)
        if kw := self._room_kw(unit, direction, need_kw):
            product: Tertiary = "mfrr" if state.gate_closed else "rr"
            cause = Cause(message.id, message.id, product, "compensation", start, mark, ramped=False)
            price = round2(SIGN[direction] * compensation)
            state.commitments.append(Commitment(cause, unit.participant, unit.code, direction, kw, price))
            self._publisher.selection(band=False)
            self._bar_opposite(message)
        return self._publisher.warnings.dispatched(message, Outcome(need_kw, kw))

    def _room_kw(self, unit: Unit, direction: Direction, need_kw: int) -> int:
        """To its limit, or to a stop if no other order needs it running; never to below its technical minimum."""
        positions, ordered_kw = self._state.positions, self._ordered_kw(unit.code, direction)
        idle = not (ordered_kw or self._ordered_kw(unit.code, OPPOSITE[direction]))
        if idle and (stopping_kw := positions.stopping_kw(unit, direction, need_kw)):
            return stopping_kw
        kw = min(need_kw, positions.room_kw(unit, direction) - ordered_kw)
        return kw if kw > 0 and kw + ordered_kw >= positions.gap_kw(unit, direction) else 0
