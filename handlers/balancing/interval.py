"""All that is known of an interval under any terms. Transactions, orders, the estimate and alarms are made of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, Protocol

from handlers.balancing.commitments import Commitment
from handlers.balancing.positions import Positions
from handlers.balancing.signals import Signals
from handlers.journal.market import Rejected
from handlers.register.rules import RulesInForce
from schemas.balancing_results import Transaction
from schemas.calendar import INTERVAL, stamp
from schemas.codes import Direction, Product
from schemas.journal import Entry
from schemas.quantities import Power, Price
from schemas.register import Unit


class Offered(Protocol):
    """A valid offer."""

    id: str
    unit: Unit
    entry: Entry


class HalfBand(NamedTuple):
    mw: Power
    since: datetime


class AfrrPrice(NamedTuple):
    offered: Price | None
    paid: Price | None


class Interval(ABC):
    """Each set of terms adds what else it knows, and how it prices."""

    def __init__(self, start: datetime) -> None:
        self.start = start
        self.end = start + INTERVAL
        self.opening = self.gate = start
        self.rules = RulesInForce()
        self.gate_closed = self.started = self.ended = False
        self.now = start  # the time mark of the entry in hand
        self.positions = Positions()
        self.signals = Signals(start)
        self.exchange: dict[str, Decimal] = {}
        self.owners: dict[str, str] = {}  # of the units that a registration has moved since the gate
        self.offers: Mapping[Direction, Mapping[str, Offered]] = {"up": {}, "down": {}}  # by unit
        self.commitments: list[Commitment] = []
        self.selected: dict[str, HalfBand] = {}  # by unit, as last selected
        self.half_bands_mw: Mapping[str, Power] = {}  # what units still hold of that; replaced at each change

    @abstractmethod
    def marginal_price(self, product: Product, direction: Direction) -> Price | None: ...

    @abstractmethod
    def best_price(self, direction: Direction) -> Price | None:
        """Of the offers that could be activated, for an interval in which none was."""

    @abstractmethod
    def afrr_prices(self, direction: Direction, units: Iterable[str]) -> Iterable[AfrrPrice]: ...

    @abstractmethod
    def paid_prices(self) -> Iterable[Price | None]:
        """One for each of the commitments."""

    def virtual_transactions(self) -> Iterable[Transaction]:
        """What would have been ordered but for a congestion, under terms that record it."""
        return ()

    def owner(self, unit: str, as_ordered: str) -> str:
        """A transaction belongs to whoever owned the unit when the interval began."""
        return self.owners.get(unit, as_ordered)

    def require_open_gate(self) -> None:
        if self.gate_closed:
            raise Rejected("gate_closed", f"the gate closed at {stamp(self.gate)} (Order 61/2020, Art. 52)")

    def require_not_ended(self) -> None:
        if self.ended:
            raise Rejected("gate_closed", f"the interval ended at {stamp(self.end)}")
