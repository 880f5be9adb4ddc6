"""All that is known about one interval."""

from datetime import datetime
from decimal import Decimal

from handlers.balancing.acceptance import Share
from handlers.balancing.commitments import Selection
from handlers.balancing.ladder import Ladder
from handlers.balancing.positions import Positions
from handlers.balancing.precedent import Precedent
from handlers.balancing.signals import Signals
from handlers.balancing.stack import Stack
from handlers.register.rules import RulesInForce
from schemas.calendar import INTERVAL
from schemas.codes import Direction
from schemas.quantities import to_kw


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

    def part_from_shadow(self) -> None:
        if self.shadow is self.real:
            self.shadow = self.real.clone()

    def select_band(self) -> None:
        """The band is selected from gate closure until the interval starts (Art. 94)."""
        if self.gate_closed and not self.started:
            for selection in self.selections:
                with selection.as_of(self.start):
                    selection.stack.select_band(self.required_band_kw or 0)
