"""The TSO's demands: scheduled ones wait for their clearing, and direct ones clear at once (Selection 8.1)."""

from datetime import datetime
from functools import partial
from typing import Literal

from handlers.balancing.dispatching import needed_kw
from handlers.balancing.interval import Account
from handlers.balancing.terms_2024.activation import Activating, Order
from handlers.balancing.terms_2024.selection import Need
from handlers.balancing.terms_2024.state import BidInterval
from handlers.journal.market import Rejected
from handlers.journal.outbox import Changes, Outbox
from handlers.register.checks import require, whole_kw
from schemas.balancing import Activation
from schemas.balancing_results import DemandStatus
from schemas.bids import Demand
from schemas.calendar import stamp
from schemas.codes import DIRECTIONS, Direction, Tertiary
from schemas.journal import Entry, Refusal
from schemas.quantities import Power, fits, from_kw, round2, round3, to_kw


def direct_start(state: BidInterval, given: datetime | None, mark: datetime) -> datetime:
    """Direct activation is open from the scheduled clearing until 5 minutes into the interval (Selection 8.1.6.5.5)."""
    opens, closes = state.times.of("mfrr_clearing"), state.times.of("direct_closing")
    if mark < opens:
        detail = f"direct activation opens at {stamp(opens)}; scheduled mFRR is ordered by a demand"
        raise Rejected("too_early", f"{detail} (Selection 8.1.6.5.5)")
    start = state.times.direct_block(mark)
    if mark > closes or "direct_closing" in state.passed or start >= state.end:
        raise Rejected("gate_closed", f"direct activation closed at {stamp(closes)} (Selection 8.1.6.5.5)")
    require(given in (None, start), f"a direct activation takes no from: its block starts at {stamp(start)}")
    return start


class Demands:
    def __init__(self, state: BidInterval, activating: Activating, out: Outbox) -> None:
        self._state = state
        self._activating = activating
        self._out = out
        self._shown = Changes(out)
        self._waiting: dict[tuple[Tertiary, Direction], tuple[Demand, Entry]] = {}

    def enter(self, demand: Demand, entry: Entry) -> str | None:
        """A later one replaces it, and 0 MW withdraws it (Selection 8.1.5.4 and 8.1.6.5.3)."""
        state, product = self._state, demand.product
        with self._out.unless_accepted():
            require(demand.mw >= 0, f"mw {demand.mw} is negative: a demand has a direction")
            whole_kw("mw", demand.mw)
            require(demand.price_limit is None or fits(demand.price_limit, 2), "price_limit has more than 2 decimals")
            if entry.mark < state.opening:
                raise Rejected("too_early", f"demands are taken from {stamp(state.opening)}")
            closes = state.times.demands_close(product)
            if entry.mark > closes or f"{product}_clearing" in state.passed:
                section = "8.1.5.3" if product == "rr" else "8.1.6.5.1"
                raise Rejected("gate_closed", f"demands for {product} closed at {stamp(closes)} (Selection {section})")
        earlier = self._waiting.pop((product, demand.direction), None)
        if demand.mw:
            self._waiting[product, demand.direction] = demand, entry
        self._show(demand, "waiting" if demand.mw else "withdrawn")
        remarks = [f"it clears at {stamp(state.times.of(f'{product}_clearing'))}"] if demand.mw else []
        if earlier:
            remarks.append(f"it {'replaces' if demand.mw else 'withdraws'} demand {earlier[0].id}")
            if state.accounts is not None:
                fate = f"{'replaced' if demand.mw else 'withdrawn'} by a later demand"
                state.accounts.append(Account(earlier[0].id, product, from_kw(0), fate, []))
        return "; ".join(remarks) or None

    def clear(self, product: Tertiary) -> None:
        """Up before down, each for the whole interval (Selection 8.1.5.5 and 8.1.6.5.4)."""
        for direction in DIRECTIONS:
            if waiting := self._waiting.pop((product, direction), None):
                self._activating.in_turn(product, partial(self._clear, waiting[0]))

    def direct(self, activation: Activation, mark: datetime) -> str | None:
        if activation.product != "mfrr":
            raise Rejected("other_terms", "under the terms of 2024 an activation is direct mFRR; RR takes a demand")
        need = Need(activation.direction, needed_kw(activation.mw), activation.overshoot)
        order = Order(activation, "mfrr_direct", need, direct_start(self._state, activation.from_, mark), mark)
        return self._activating.in_turn("mfrr", lambda: self._activating.activate(order)[1])

    def follow_rules(self) -> None:
        for demand, _ in self._waiting.values():
            self._show(demand, "waiting")

    def reject_all(self, refusal: Refusal) -> None:
        for demand, entry in self._waiting.values():
            self._out.ack(entry, None, refusal)
            self._show(demand, "withdrawn")

    def _clear(self, demand: Demand) -> None:
        state = self._state
        need = Need(demand.direction, to_kw(demand.mw), demand.overshoot, demand.price_limit)
        cleared_at = min(state.now, state.times.of(f"{demand.product}_clearing"))
        selection, _ = self._activating.activate(Order(demand, demand.product, need, state.start, cleared_at))
        self._show(demand, "cleared", from_kw(selection.kw))

    def _show(
        self, demand: Demand, status: Literal["waiting", "withdrawn", "cleared"], taken_mw: Power | None = None
    ) -> None:
        state = self._state
        shown = DemandStatus(
            interval=state.start,
            id=demand.id,
            product=demand.product,
            direction=demand.direction,
            mw=round3(demand.mw),
            overshoot=demand.overshoot,
            price_limit=None if demand.price_limit is None else round2(demand.price_limit),
            status=status,
            closes_at=state.times.demands_close(demand.product),
            clears_at=state.times.of(f"{demand.product}_clearing"),
            taken_mw=taken_mw,
            price=state.marginal_price(demand.product, demand.direction) if taken_mw else None,
        )
        self._shown.publish([shown])
