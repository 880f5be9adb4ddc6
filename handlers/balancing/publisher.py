"""Tells the world what has changed in an interval."""

from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from handlers.balancing import views
from handlers.balancing.interval import Interval
from handlers.balancing.orders import dispatch_orders
from handlers.balancing.transactions import afrr_transactions, tertiary_transactions
from handlers.balancing.warnings import Warnings
from handlers.journal.outbox import Outbox
from schemas import balancing_results as results
from schemas.books import accounts_book
from schemas.codes import DIRECTIONS, TRADED, Direction, Traded
from schemas.journal import Entry

_ORDERED: tuple[Traded, ...] = ("mfrr", "mfrr_direct", "rr")


class Publisher:
    def __init__(self, state: Interval, out: Outbox) -> None:
        self._state = state
        self._out = out
        self.warnings = Warnings(state, out)
        # Each as last published, but for its revision.
        self.tertiary: dict[str, results.Transaction] = {}
        self.afrr: dict[str, results.Transaction] = {}
        self._orders: dict[str, results.DispatchOrder] = {}
        self._marginals: dict[tuple[Traded, Direction], object] = {}
        # Until the next selection, since a cycle of the regulator's changes none of them.
        self._ordered: dict[tuple[Traded, Direction], results.MarginalPrice] = {}
        self.signal_owners: dict[str, str] = {}
        self.price_revision = 0
        self._priced: Entry | None = None

    def estimate(self) -> results.ImbalancePrice:
        return views.imbalance_price(self._state, list(self.tertiary.values()), self.published_marginals())

    def published_estimate(self) -> results.ImbalancePrice:
        estimate = replace(self.estimate(), revision=self.price_revision)
        shown, heir = self._out.as_published(estimate) or estimate, self._out.heir
        return heir.last_published(shown) if heir else shown

    def published_marginals(self) -> list[results.MarginalPrice]:
        """Those of an earlier release, where they stand, are what the imbalance price is made of."""
        marginals = (self.marginal(product, direction) for direction in DIRECTIONS for product in TRADED)
        if not self._out.heir:
            return list(marginals)
        standing = {price.key: price for price in self._out.heir.only_published(results.MarginalPrice)}
        return [shown for price in marginals if (shown := standing.get(price.key) or self._out.as_published(price))]

    def marginal(self, product: Traded, direction: Direction) -> results.MarginalPrice:
        known = self._ordered.get((product, direction))
        current = known or views.marginal_price(self._state, self.tertiary.values(), product, direction)
        if product != "afrr":
            self._ordered[product, direction] = current
        return replace(current)

    def selection(self, *, band: bool = True) -> None:
        """After anything that may have changed what is taken or, unless `band` is false, what is held."""
        state = self._state
        self._ordered = {}
        revised = self._revise(self.tertiary, tertiary_transactions(state))
        for order in list(dispatch_orders(state, self._orders, None if band else revised)):
            if order != self._orders.get(order.unit):
                self._orders[order.unit] = order
                self._out.publish(replace(order))
        for direction in DIRECTIONS:
            for product in TRADED if band else _ORDERED:
                current = self.marginal(product, direction)
                earlier = self._marginals.get((product, direction))
                if current != earlier and (earlier or current.price is not None or current.mwh):
                    self._marginals[product, direction] = current
                    self._marginal_price(product, direction)
        if band and state.signals and not state.started:
            self.tally()
            self.signals()
        elif band and state.signals:
            self._regulation()  # a barred unit has given up its band
        self.price()

    def _regulation(self) -> None:
        self._out.refresh("regulation", partial(views.regulation, self._state))

    def signals(self) -> None:
        self._regulation()
        for direction in DIRECTIONS:
            if self._state.signals.has(direction):
                self._marginal_price("afrr", direction)

    def regulated(self) -> None:
        """After a message of the regulator's."""
        if self._state.ended:
            self.tally()
        self.signals()
        self.price()

    def tally(self) -> None:
        """Bring the aFRR transactions up to the signals received."""
        self._revise(self.afrr, afrr_transactions(self._state, self.signal_owners))
        self.warnings.unpriced(self.afrr.values())

    def price(self) -> None:
        state = self._state
        if not state.gate_closed:
            # With no energy activated, a price would tell the public the best offers while others can still bid.
            return
        # One revision for an entry, however many of the terms it changes.
        if self._priced is not self._out.entry and (state.started or self.tertiary or state.signals or state.exchange):
            self._priced = self._out.entry
            self.price_revision += 1
            self._out.refresh("price", self.estimate)
        self.hand_over()

    def hand_over(self) -> None:
        state = self._state
        eventful = state.positions.notified_mw or self.tertiary or self.afrr or state.exchange
        if state.ended and (eventful or state.has_offers()):
            # For every change, not as a snapshot: a settlement run may be marked between two of them.
            self._out.send(accounts_book(state.start), self._summary())

    def _summary(self) -> results.IntervalSummary:
        """Settlement gets the figures that were published, and no others."""
        state, estimate = self._state, self.estimate()
        transactions = self._out.all_as_published(results.Transaction, [*self.afrr.values(), *self.tertiary.values()])
        ups = state.offers["up"]
        drawn_on = sorted({t.unit for t in transactions} | state.selected.keys())
        afrr_sets = state.afrr_sets(t.unit for t in transactions if t.product == "afrr")
        return results.IntervalSummary(
            interval=state.start,
            as_of=self._out.entry.mark,
            notified_mw=dict(state.positions.notified_mw),
            transactions=transactions,
            estimate=self._out.as_published(estimate) or estimate,
            exchange_cost=state.exchange.get("cost"),
            bands=[
                results.SelectedBand(state.owner(unit, ups[unit].unit.participant), unit, 2 * half_mw, since)
                for unit, (half_mw, since) in sorted(state.selected.items())
            ],
            offers={
                unit: {d: (own.id, own.entry.registration) for d in DIRECTIONS if (own := state.offers[d].get(unit))}
                for unit in drawn_on
            },
            terms=state.terms,
            bid_sets=state.bid_sets | {registration: id for id, registration in afrr_sets.values()},
            afrr_sets={unit: registration for unit, (_, registration) in afrr_sets.items()},
        )

    def _marginal_price(self, product: Traded, direction: Direction) -> None:
        self._out.refresh(("marginal", product, direction), partial(self.marginal, product, direction))

    def _revise(self, published: dict[str, results.Transaction], current: Iterable[results.Transaction]) -> set[str]:
        """Publish what differs, and return the units of which more than a price did. One that is gone is cancelled."""
        units = set()
        standing = {transaction.id: transaction for transaction in current}
        gone = [t.withdrawn() for t in published.values() if t.id not in standing]
        for transaction in (*standing.values(), *gone):
            if transaction != (earlier := published.get(transaction.id)):
                published[transaction.id] = transaction
                self._out.publish(replace(transaction))
                if earlier is None or replace(earlier, price=transaction.price) != transaction:
                    units.add(transaction.unit)
        return units
