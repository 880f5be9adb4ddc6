"""All that is known about one interval."""

from datetime import datetime
from decimal import Decimal

from handlers.balancing.commitments import Selection
from handlers.balancing.positions import Positions
from handlers.balancing.signals import Signals
from handlers.balancing.terms_2020.acceptance import Share
from handlers.balancing.terms_2020.ladder import Ladder
from handlers.balancing.terms_2020.precedent import Precedent
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.terms_2020.stack import Stack
from handlers.register.rules import RulesInForce
from schemas.calendar import INTERVAL
from schemas.codes import Direction
from schemas.quantities import Power, to_kw


class IntervalState:
    def __init__(self, start: datetime) -> None:
        self.start = start
        self.end = start + INTERVAL
        self.gate = start
        self.rules = RulesInForce()
        self.gate_closed = self.started = self.ended = False
        self.positions = Positions()
        self.required_band_kw: int | None = None
        self.required_mfrr_kw: dict[Direction, int] = {}
        self.rejected_at_gate: list[Ladder] = []
        self.real = Selection(Stack())
        # The selection as it would be with no congestion, which sets the marginal prices (Order 61/2020,
        # Art. 144 and 147). It is the real one until the first congestion.
        self.shadow = self.real
        self.signals = Signals(start)
        self.exchange: dict[str, Decimal] = {}
        self.now = start  # the time mark of the entry in hand
        self.owners: dict[str, str] = {}  # of the units that a registration has moved since the gate
        self.selected: dict[str, tuple[Power, datetime]] = {}  # each unit's half band, and since when
        self.precedent: Precedent | None = None  # while an earlier release's entries are applied

    @property
    def selections(self) -> list[Selection]:
        return [self.real] if self.shadow is self.real else [self.real, self.shadow]

    @property
    def smallest_kw(self) -> int:
        return to_kw(self.rules.smallest_share_mw)

    def given(self, selection: Selection, dispatch_id: str, direction: Direction) -> list[Share] | None:
        """What a dispatch message took, if an earlier release has decided that already."""
        if self.precedent and selection is self.real:
            return self.precedent.shares(selection.stack, dispatch_id, direction)
        return None

    def reach(self, selection: Selection, direction: Direction, start: datetime, mark: datetime) -> Reach:
        return Reach(selection, direction, start, mark, self.rules)

    def owner(self, unit: str, as_ordered: str) -> str:
        """A transaction belongs to whoever owned the unit when the interval began."""
        return self.owners.get(unit, as_ordered)

    def part_from_shadow(self) -> None:
        if self.shadow is self.real:
            self.shadow = self.real.clone()

    def select_band(self) -> None:
        """The band is selected from gate closure until the interval starts (Art. 94)."""
        if self.gate_closed and not self.started:
            for selection in self.selections:
                with selection.as_of(self.start):
                    selection.stack.select_band(self.required_band_kw or 0)
            earlier, now = self.selected, self.now
            self.selected = {
                unit: earlier[unit] if unit in earlier and earlier[unit][0] == mw else (mw, now)
                for unit, mw in self.real.stack.half_bands_mw.items()
            }

    def drop_from_band(self, unit: str, copy: Selection | None = None) -> None:
        """A barred unit cannot follow the regulator both ways (Art. 143). `copy` stands in for the real selection."""
        if self.started and not self.ended:
            (copy or self.real).stack.give_up_band(unit)
        elif copy and not self.started:
            with copy.as_of(self.start):
                copy.stack.select_band(self.required_band_kw or 0)
        else:
            self.select_band()
