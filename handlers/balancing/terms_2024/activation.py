"""Activating bids: each product's orders take their turns, once the intervals before have been heard."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from handlers.balancing.commitments import Cause, Commitment
from handlers.balancing.interval import Account
from handlers.balancing.publisher import Publisher
from handlers.balancing.terms_2024.fates import fates
from handlers.balancing.terms_2024.precedent import as_given
from handlers.balancing.terms_2024.selection import Need, Selection, Share, in_merit_order, select
from handlers.balancing.terms_2024.state import BidInterval
from handlers.balancing.terms_2024.views import Views
from handlers.balancing.warnings import Outcome
from handlers.journal.outbox import Outbox
from schemas.balancing import Dispatch, Redispatch
from schemas.balancing_results import Purpose
from schemas.bids import ActivatedBid
from schemas.codes import TERTIARY, Tertiary, Traded
from schemas.quantities import from_kw


class Order(NamedTuple):
    """A need, and the message behind it."""

    message: Dispatch
    traded: Traded
    need: Need
    start: datetime
    accepted_at: datetime

    @property
    def product(self) -> Tertiary:
        return "rr" if self.traded == "rr" else "mfrr"


class Activating:
    def __init__(self, state: BidInterval, views: Views, publisher: Publisher, out: Outbox) -> None:
        self._out = out
        self._state = state
        self._views = views
        self._publisher = publisher
        self._turns: dict[Tertiary, deque[Callable[[], object]]] = {product: deque() for product in TERTIARY}

    def in_turn(self, product: Tertiary, act: Callable[[], str | None]) -> str | None:
        """Links are settled first (Selection 8.1.5.6 and 8.1.6.5.7). Returns the remark for an ack."""
        if self._turns[product] or self._state.neighbours.awaited(product):
            self._turns[product].append(act)
            return "it clears as soon as the activations of the intervals before are known"
        return act()

    def resume(self) -> None:
        for product, turns in self._turns.items():
            while turns and not self._state.neighbours.awaited(product):
                turns.popleft()()

    def activate(self, order: Order) -> tuple[Selection, str | None]:
        """A redispatch takes one unit's bids, those marked unavailable too (Order 127/2021, annex 1, Art. 71)."""
        state, message, direction = self._state, order.message, order.need.direction
        direct = order.traded == "mfrr_direct"
        if isinstance(message, Redispatch):
            own = state.sets[order.product].get(message.unit)
            found = in_merit_order(state.standings(own, direction, direct=direct, filtered=False) if own else ())
        else:
            found = in_merit_order(state.all_standings(order.product, direction, direct=direct))
        selection = select(found, order.need)
        if (precedent := self._out.precedent) and precedent.orders_stand:
            selection = as_given(precedent, message.id, found, selection)
        lines = None if state.accounts is None else fates(state, found, order.need, selection)
        purpose: Purpose = "congestion" if isinstance(message, Redispatch) else "balancing"
        cause = Cause(message.id, message.id, order.traded, purpose, order.start, order.accepted_at, ramped=False)
        for share in selection.shares:
            self._commit(order, cause, share)
        # An exclusive group may have bids both ways.
        self._views.merit_orders((order.product,), {share.standing.own.unit.code for share in selection.shares})
        self._publisher.selection(band=False)
        remark = self._publisher.warnings.dispatched(message, _outcome(order.need, selection))
        if state.accounts is not None and lines is not None:
            state.accounts.append(Account(message.id, order.traded, from_kw(selection.kw), remark, lines))
        return selection, remark

    def _commit(self, order: Order, cause: Cause, share: Share) -> None:
        state, own, lot = self._state, share.standing.own, share.standing.lot
        bid, unit, registration = lot.bid, own.unit, lot.source.registration
        lot.taken_kw += share.kw
        state.bid_sets[registration] = lot.source.id
        state.commitments.append(
            Commitment(
                cause, unit.participant, unit.code, bid.direction, share.kw, lot.price, 0, registration, bid=bid.code
            )
        )
        # For a link, the whole of a complex bid counts as activated with any part (Bids 8.2.3.1).
        direct, group = order.traded == "mfrr_direct", bid.exclusive or bid.multipart
        links = sorted({each.bid.link or each.bid.code for each in own.group(lot)}) if direct else []
        codes = (bid.code, group) if group and all(each.bid.code != group for each in own.lots) else (bid.code,)
        state.activated[ActivatedBid(unit.code, order.product, codes, direct, tuple(links))] = None


def _outcome(need: Need, selection: Selection) -> Outcome:
    taken_mw, need_mw = from_kw(selection.kw), from_kw(need.kw)
    if selection.limited:
        return Outcome(selection.kw, selection.kw, f"the price limit left {taken_mw} MW of the {need_mw} MW asked for")
    if selection.too_large:
        cause = f"the next bid's minimum is {from_kw(selection.too_large.least_kw)} MW"
        return Outcome(need.kw, selection.kw, cause=cause)
    return Outcome(need.kw, selection.kw)
