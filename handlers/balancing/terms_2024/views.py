"""Publishes the merit orders and the aFRR cycles."""

from collections.abc import Collection, Iterable
from datetime import datetime
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from handlers.balancing.publisher import Publisher
from handlers.balancing.terms_2024.afrr import AfrrOrder, Rung
from handlers.balancing.terms_2024.availability import Standing
from handlers.balancing.terms_2024.selection import rank
from handlers.balancing.terms_2024.state import BidInterval
from handlers.journal.outbox import Changes, Outbox
from schemas.balancing_results import MeritOrder, Step
from schemas.codes import DIRECTIONS, PRODUCTS, Direction, Product
from schemas.quantities import from_kw


class _Ranked(NamedTuple):
    place: tuple[object, ...]
    step: Step


def _ranked(each: Standing) -> _Ranked:
    """aFRR goes by price alone."""
    bid, unit, place = each.lot.bid, each.own.unit.code, rank(each)
    least_mw = from_kw(each.least_kw) if each.least_kw else None
    step = Step(
        unit, each.lot.price, from_kw(each.free_kw), bid.code, least_mw, bid.direct, bid.exclusive, bid.multipart
    )
    return _Ranked((*(place[:1] if each.own.product == "afrr" else place), unit, bid.code), step)


class Views:
    def __init__(self, state: BidInterval, publisher: Publisher, out: Outbox) -> None:
        self._state = state
        self._publisher = publisher
        self._out = out
        self._cycles = Changes(out)
        self._shown: set[Product] = set()
        self._renders = {(p, d): partial(self._merit_order, p, d) for p in PRODUCTS for d in DIRECTIONS}
        # By unit, since most changes are of one unit's bids.
        self._steps: dict[tuple[Product, Direction], dict[str, list[_Ranked]]] = {key: {} for key in self._renders}

    def _merit_order(self, product: Product, direction: Direction) -> MeritOrder:
        """Once scheduled mFRR has cleared, only what can be activated directly is left of it."""
        state, known, ranked = self._state, self._steps[product, direction], []
        direct = product == "mfrr" and "mfrr_clearing" in state.passed and not state.ended
        for unit, own in state.sets[product].items():
            if unit not in known:
                known[unit] = [_ranked(each) for each in state.standings(own, direction, direct=direct) if each.free_kw]
            ranked += known[unit]
        ranked.sort(key=attrgetter("place"))
        return MeritOrder(interval=state.start, product=product, direction=direction, steps=[r.step for r in ranked])

    def merit_orders(self, products: Iterable[Product] = PRODUCTS, units: Collection[str] | None = None) -> None:
        """Those units' steps have changed; by default, all may have."""
        self._state.best_prices.clear()
        for product in products:
            if self._state.sets[product] or product in self._shown:
                self._shown.add(product)
                for direction in DIRECTIONS:
                    known = self._steps[product, direction]
                    for unit in list(known) if units is None else units:
                        known.pop(unit, None)
                    self._out.refresh_bulky(f"{product} {direction} order", self._renders[product, direction])

    def bids_changed(self, units: Collection[str], products: Iterable[Product] = PRODUCTS) -> None:
        """What is available of those units' bids has changed, from now on."""
        state, products = self._state, tuple(products)
        self.merit_orders(products, units)
        if "afrr" in products and state.gate_closed:
            ladders = dict(state.cycles.order_at(state.end).ladders)
            for own in filter(None, map(state.sets["afrr"].get, units)):
                self._publisher.signal_owners.setdefault(own.unit.code, own.unit.participant)
                for direction in DIRECTIONS:
                    free = [each for each in state.standings(own, direction) if each.free_kw]
                    ladders[own.unit.code, direction] = [Rung(e.lot.bid.code, e.lot.price, e.free_kw) for e in free]
            state.cycles.reorder(state.now, AfrrOrder(ladders))
            if ahead := state.cycles.starts(state.now):
                self.cycles(ahead)
                self._publisher.tally()
                self._publisher.signals()
        self._publisher.price()

    def cycles(self, starts: Iterable[datetime]) -> None:
        """No price is shown while providers can still bid."""
        state = self._state
        for cycle in map(state.cycles.shown, starts if state.gate_closed else ()):
            self._cycles.publish([cycle])
            if cycle.source == "demand" and cycle.covered_mw != cycle.requested_mw:
                direction = "up" if cycle.requested_mw > 0 else "down"
                detail = f"the aFRR bids {direction} did not cover a cycle's demand; afrr-cycles shows by how much"
                self._out.raise_alarm("activation_shortfall", f"afrr/{direction}", state.start, detail, "critical")
