"""What these terms know of an interval besides: the required reserves, and the two selections."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import ClassVar

from handlers.balancing.interval import AfrrPrice, HalfBand, Interval
from handlers.balancing.terms_2020.merit.acceptance import Share
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.merit.stack import Stack
from handlers.balancing.terms_2020.precedent import Precedent
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.terms_2020.readiness import ready_kw, standing_kw
from handlers.balancing.terms_2020.selection import Selection, paid_prices, virtual_transactions
from handlers.balancing.transactions import better_for_provider, priced
from schemas.balancing_results import Transaction
from schemas.codes import BalancingTerms, Direction, Product
from schemas.quantities import Price, to_kw
from schemas.register import Unit


class IntervalState(Interval):
    terms: ClassVar[BalancingTerms] = "2020"
    gate_article: ClassVar[str] = "Order 61/2020, Art. 52"

    def __init__(self, start: datetime) -> None:
        super().__init__(start)
        self.required_band_kw: int | None = None
        self.required_mfrr_kw: dict[Direction, int] = {}
        self.rejected_at_gate: list[Ladder] = []
        self.real = Selection(Stack())
        self.offers, self.commitments = self.real.stack.ladders, self.real.commitments
        # The selection as it would be with no congestion, which sets the marginal prices (Order 61/2020,
        # Art. 144 and 147). It is the real one until the first congestion.
        self.shadow = self.real
        self.precedent: Precedent | None = None  # while an earlier release's entries are applied

    @property
    def selections(self) -> list[Selection]:
        return [self.real] if self.shadow is self.real else [self.real, self.shadow]

    @property
    def smallest_kw(self) -> int:
        return to_kw(self.rules.smallest_share_mw)

    def marginal_price(self, product: Product, direction: Direction) -> Price | None:
        return self.shadow.marginal_price(product, direction)

    def best_price(self, direction: Direction) -> Price | None:
        return self.real.stack.best_price(direction)

    def afrr_prices(self, direction: Direction, units: Iterable[str]) -> Iterable[AfrrPrice]:
        """The band's marginal price (Art. 89)."""
        marginal, offered = self.marginal_price("afrr", direction), self.real.stack.afrr_prices[direction]
        return [AfrrPrice(own, better_for_provider(marginal, own, direction)) for own in map(offered.get, units)]

    def paid_prices(self) -> Iterable[Price | None]:
        return paid_prices(self.real, self.shadow)

    def virtual_transactions(self) -> Iterable[Transaction]:
        """What would have been ordered but for a congestion."""
        return () if self.shadow is self.real else virtual_transactions(self, self.shadow)

    def transactions(self) -> Iterator[Transaction]:
        for commitment, price in zip(self.commitments, self.paid_prices(), strict=True):
            yield priced(self, commitment, price, commitment.cause.purpose)
        yield from self.virtual_transactions()

    def ready_kw(self, product: Product, direction: Direction) -> Iterable[tuple[Unit, int]]:
        return ready_kw(self.real.stack, product, direction)

    def shared_kw(self, direction: Direction) -> Mapping[str, tuple[int, int]]:
        return {code: (standing_kw(each), each.room_kw) for code, each in self.real.stack.ladders[direction].items()}

    def given(self, selection: Selection, dispatch_id: str, direction: Direction) -> list[Share] | None:
        """What a dispatch message took, if an earlier release has decided that already."""
        if self.precedent and selection is self.real:
            return self.precedent.shares(selection.stack, dispatch_id, direction)
        return None

    def reach(self, selection: Selection, direction: Direction, start: datetime, mark: datetime) -> Reach:
        return Reach(selection, direction, start, mark, self.rules)

    def part_from_shadow(self) -> None:
        if self.shadow is self.real:
            self.shadow = self.real.clone()

    def select_band(self) -> None:
        """The band is selected from gate closure until the interval starts (Art. 94)."""
        if self.gate_closed and not self.started:
            for selection in self.selections:
                with selection.as_of(self.start):
                    selection.stack.select_band(self.required_band_kw or 0)
            earlier, self.half_bands_mw = self.selected, self.real.stack.half_bands_mw
            self.selected = {
                unit: earlier[unit] if unit in earlier and earlier[unit].mw == mw else HalfBand(mw, self.now)
                for unit, mw in self.half_bands_mw.items()
            }

    def drop_from_band(self, unit: str, copy: Selection | None = None) -> None:
        """A barred unit cannot follow the regulator both ways (Art. 143). `copy` stands in for the real selection."""
        if self.started and not self.ended:
            (copy or self.real).stack.give_up_band(unit)
            self.half_bands_mw = self.real.stack.half_bands_mw
        elif copy and not self.started:
            with copy.as_of(self.start):
                copy.stack.select_band(self.required_band_kw or 0)
        else:
            self.select_band()
