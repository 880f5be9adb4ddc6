"""What these terms know of an interval besides: its bids, the marks of congestion, and the cycles."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import ClassVar

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import AfrrPrice, Interval
from handlers.balancing.terms_2024.availability import Circumstances, Obstacle, Standing, standings
from handlers.balancing.terms_2024.cycles import Cycles
from handlers.balancing.terms_2024.links import is_available_at_rest, together_mw
from handlers.balancing.terms_2024.lots import BidSet, Lot
from handlers.balancing.terms_2024.times import GATES, Times
from handlers.balancing.transactions import bid_transactions, priced, worst_for_balancing
from schemas.balancing_results import Transaction
from schemas.bids import ActivatedBid, Activations, RunningOn
from schemas.codes import PRODUCTS, TERTIARY, BalancingTerms, Direction, Product, Tertiary
from schemas.quantities import Price, from_kw, to_kw
from schemas.register import Unit


class BidInterval(Interval):
    terms: ClassVar[BalancingTerms] = "2024"
    gate_article: ClassVar[str] = "Order 127/2021, annex 1, Art. 69"

    def __init__(self, start: datetime) -> None:
        super().__init__(start)
        self.signals = self.cycles = Cycles(start)
        self.sets: dict[Product, dict[str, BidSet]] = {product: {} for product in PRODUCTS}  # by unit
        self.rejected_at_gate: list[BidSet] = []
        self.keep_kw: dict[tuple[str, Product, Direction], int] = {}  # what a congestion leaves of a unit's bids
        self.promised: set[tuple[str, Product, Direction]] = set()  # to a redispatch that waits for its turn
        self.passed: set[str] = set()
        self.complete: set[Tertiary] = set()  # the products of which no more will be activated
        self.activated: dict[ActivatedBid, None] = {}
        self.best_prices: dict[Direction, Price | None] = {}  # until a merit order changes
        self.last_skipped: dict[Lot, Obstacle] = {}  # only while `accounts` are kept

    @property
    def times(self) -> Times:
        return Times(self.start, self.rules)

    def is_closed(self, product: Product) -> bool:
        return GATES[product] in self.passed

    def standings(
        self, own: BidSet, direction: Direction, *, direct: bool = False, filtered: bool = True
    ) -> list[Standing]:
        keep_kw = self.keep_kw.get((own.unit.code, own.product, direction)) if filtered else None
        given = Circumstances(self.neighbours, self.positions.is_out(own.unit), keep_kw, direct)
        return standings(own, direction, given)

    def all_standings(self, product: Product, direction: Direction, *, direct: bool = False) -> Iterator[Standing]:
        for own in self.sets[product].values():
            yield from self.standings(own, direction, direct=direct)

    def ready_kw(self, product: Product, direction: Direction) -> Iterator[tuple[Unit, int]]:
        """What its bids could give together, had the TSO activated nothing in the intervals before."""
        for own in self.sets[product].values():
            if own.qualified and not self.positions.is_out(own.unit):
                bids = [lot.bid for lot in own.lots if lot.kw and lot.bid.direction == direction]
                yield own.unit, to_kw(together_mw(list(filter(is_available_at_rest, bids))))

    def linked_to_news(self, product: Tertiary) -> set[str]:
        """The units with a bid that may depend on what an earlier interval has just told."""
        return {
            earlier.unit
            for earlier, back in self.neighbours.news
            if earlier.product == product and (own := self.sets[product].get(earlier.unit))
            if (earlier.links and back == 1)
            or any(each.back == back and each.bid in earlier.codes for lot in own.lots for each in lot.bid.conditions)
        }

    def has_offers(self) -> bool:
        return any(self.sets.values())

    def marginal_price(self, product: Product, direction: Direction) -> Price | None:
        """The worst bid taken for balancing (Selection 8.4.1 and 8.4.2.1); for aFRR, the mean of the cycles'."""
        if product == "afrr":
            return self.cycles.mean_price(direction)
        return worst_for_balancing((c for c in self.commitments if c.cause.product == product), direction)

    def best_price(self, direction: Direction) -> Price | None:
        if direction not in self.best_prices:
            prices = (e.lot.price for p in PRODUCTS for e in self.all_standings(p, direction) if e.free_kw)
            self.best_prices[direction] = (min if direction == "up" else max)(prices, default=None)
        return self.best_prices[direction]

    def afrr_prices(self, direction: Direction, units: Iterable[str]) -> Iterable[AfrrPrice]:
        """The mean of the cycles in which it delivered. If none of those has a price, the interval's."""
        marginal, means = self.cycles.mean_price(direction), (self.cycles.mean_price(direction, u) for u in units)
        return [AfrrPrice(None, marginal if mean is None else mean) for mean in means]

    def afrr_sets(self, units: Iterable[str]) -> dict[str, tuple[str, int]]:
        sets = self.sets["afrr"]
        return {unit: (sets[unit].message.id, sets[unit].entry.registration) for unit in units if unit in sets}

    def transactions(self) -> Iterator[Transaction]:
        yield from bid_transactions(self, [c for c in self.commitments if c.bid])
        yield from (priced(self, c, c.price, c.cause.purpose) for c in self.commitments if not c.bid)

    def activations(self) -> Activations:
        direct = [c for c in self.commitments if c.cause.product == "mfrr_direct"]
        return Activations(
            interval=self.start,
            number=0,
            complete=[product for product in TERTIARY if product in self.complete],
            bids=list(self.activated),
            running_on=[self._running_on(commitment) for commitment in direct],
        )

    def _running_on(self, commitment: Commitment) -> RunningOn:
        assert commitment.bid and commitment.offer_registration is not None
        return RunningOn(
            dispatch_id=commitment.cause.dispatch_id,
            accepted_at=commitment.cause.accepted_at,
            for_congestion=commitment.cause.purpose == "congestion",
            participant=commitment.participant,
            unit=commitment.unit,
            bid=commitment.bid,
            direction=commitment.direction,
            mw=from_kw(commitment.kw),
            price=commitment.price,
            offer_id=self.bid_sets[commitment.offer_registration],
            offer_registration=commitment.offer_registration,
        )
