"""All that is known of an interval under any terms. Transactions, orders, the estimate and alarms are made of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, Protocol

from handlers.balancing.commitments import Commitment
from handlers.balancing.neighbours import Neighbours
from handlers.balancing.positions import Positions
from handlers.balancing.signals import Signals
from handlers.journal.market import Rejected
from handlers.register.rules import RulesInForce
from schemas.balancing_results import Transaction
from schemas.bids import Activations
from schemas.calendar import INTERVAL, MILLISECOND, stamp
from schemas.codes import TERTIARY, BalancingTerms, Direction, Product, Traded
from schemas.explanation import Line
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


class Account(NamedTuple):
    """What an order took when it cleared, which may be later than it came."""

    dispatch_id: str
    product: Traded
    taken_mw: Power
    remark: str | None
    lines: list[Line]


class Interval(ABC):
    """Each set of terms adds what else it knows, and how it prices."""

    terms: ClassVar[BalancingTerms]
    gate_article: ClassVar[str]

    def __init__(self, start: datetime) -> None:
        self.start = start
        self.end = start + INTERVAL
        self.opening = self.gate = start
        self.rules = RulesInForce()
        self.gate_closed = self.started = self.ended = False
        self.now = start  # the time mark of the entry in hand
        self.positions = Positions()
        self.signals: Signals[Any] = Signals(start)
        self.exchange: dict[str, Decimal] = {}
        self.owners: dict[str, str] = {}  # of the units that a registration has moved since the gate
        self.offers: Mapping[Direction, Mapping[str, Offered]] = {"up": {}, "down": {}}  # by unit
        self.commitments: list[Commitment] = []
        self.selected: dict[str, HalfBand] = {}  # by unit, as last selected
        self.half_bands_mw: Mapping[str, Power] = {}  # what units still hold of that; replaced at each change
        self.neighbours = Neighbours(start)
        self.carried: list[Commitment] = []  # direct activations that run on from the interval before
        self.bid_sets: dict[int, str] = {}  # by registration number, the id of each set that is drawn on
        self.accounts: list[Account] | None = None  # kept only for an explanation

    @abstractmethod
    def marginal_price(self, product: Product, direction: Direction) -> Price | None: ...

    @abstractmethod
    def best_price(self, direction: Direction) -> Price | None:
        """Of the offers that could be activated, for an interval in which none was."""

    @abstractmethod
    def afrr_prices(self, direction: Direction, units: Iterable[str]) -> Iterable[AfrrPrice]: ...

    @abstractmethod
    def transactions(self) -> Iterable[Transaction]:
        """Those of its own commitments, each at the price that it is paid."""

    def has_offers(self) -> bool:
        return any(self.offers.values())

    def is_closed(self, product: Product) -> bool:
        return self.gate_closed

    def ready_kw(self, product: Product, direction: Direction) -> Iterable[tuple[Unit, int]]:
        """What each unit offers toward a contracted reserve, whatever the TSO has taken of it or barred."""
        return ()

    def shared_kw(self, direction: Direction) -> Mapping[str, tuple[int, int]]:
        """By unit, the offer and the room that all products draw on, under terms that have one offer for all."""
        return {}

    def afrr_sets(self, units: Iterable[str]) -> dict[str, tuple[str, int]]:
        """The id and registration number of those units' aFRR bids, under terms that have such."""
        return {}

    def activations(self) -> Activations:
        """What the next intervals must know: nothing, under terms with no links."""
        return Activations(interval=self.start, number=0, complete=list(TERTIARY))

    def take_over(self, old: "Interval") -> None:
        """Keep what does not depend on the terms, when they change before the first deadline."""
        self.positions, self.exchange, self.accounts = old.positions, old.exchange, old.accounts
        self.neighbours, self.carried, self.bid_sets = old.neighbours, old.carried, old.bid_sets

    def all_commitments(self) -> list[Commitment]:
        return self.carried + self.commitments if self.carried else self.commitments

    @property
    def delivery_moment(self) -> datetime:
        """The moment of the interval that is nearest to now."""
        return min(max(self.start, self.now), self.end - MILLISECOND)

    def owner(self, unit: str, as_ordered: str) -> str:
        """A transaction belongs to whoever owned the unit when the interval began."""
        return self.owners.get(unit, as_ordered)

    def require_open_gate(self) -> None:
        if self.gate_closed:
            raise Rejected("gate_closed", f"the gate closed at {stamp(self.gate)} ({self.gate_article})")

    def require_not_ended(self) -> None:
        if self.ended:
            raise Rejected("gate_closed", f"the interval ended at {stamp(self.end)}")
