"""What an interval has under any balancing terms, and the one interface to what differs between them."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import ClassVar, NamedTuple, Protocol

from handlers.balancing.commitments import Commitment
from handlers.balancing.positions import Positions
from handlers.balancing.signals import Signals
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.balancing import Dispatch
from schemas.balancing_results import Transaction
from schemas.calendar import INTERVAL, stamp
from schemas.codes import Direction, Product
from schemas.explanation import Band, Line, OfferInForce, Reason
from schemas.journal import Entry
from schemas.message import Input
from schemas.quantities import Power, Price
from schemas.register import Unit


class Timetable(NamedTuple):
    opening_days: int  # before the delivery day
    # How long before the interval's start each deadline comes, by its name. At `gate`, notifications close too.
    leads: Mapping[str, timedelta]


class AfrrPrice(NamedTuple):
    offered: Price | None
    paid: Price | None


class Terms(Protocol):
    """One interval's offers and selection. They call `selected` when these change, with whether the band may have."""

    state: "Interval"

    def __init__(self, start: datetime, out: Outbox, selected: Callable[[bool], None]) -> None: ...

    # Which messages they take, besides notifications, availability and exchanges.

    takes: ClassVar[frozenset[type[Input]]]

    def take(self, entry: Entry, register: Register) -> str | None:
        """One of those messages. Returns any remark for its ack, or raises Rejected."""

    def regulate(self, start: datetime, seconds: Decimal, setpoints: Mapping[str, Power]) -> None:
        """One cycle of the regulator's setpoints for known units, to be added to the state's signals."""

    # Their timetable.

    @staticmethod
    def timetable(rules: RulesInForce) -> Timetable: ...

    def pass_deadline(self, name: str, register: Register) -> None:
        """One of the timetable's, or `start` or `end`. Each is passed once, and in order."""

    # How they select: what comes of it is written to the state's offers, commitments and band.

    def follow(self, register: Register) -> Iterable[Unit]:
        """The register has changed, and perhaps the state's rules and gate. Returns the units that it touches."""

    def refit(self, unit: Unit) -> Iterable[str]:
        """The unit's notification or availability has changed. Returns any remarks for the ack."""

    def publish(self) -> None:
        """Publish the merit orders, and call `selected`."""

    def witness(self) -> "Witness": ...

    # How they price.

    def marginal_price(self, product: Product, direction: Direction) -> Price | None: ...

    def best_price(self, direction: Direction) -> Price | None:
        """Of the offers that could be activated, for an interval in which none was."""

    def afrr_prices(self, direction: Direction, units: Iterable[str]) -> Iterable[AfrrPrice]: ...

    def transactions(self) -> Iterable[Transaction]:
        """Those of the commitments, at the prices that apply to them now."""


class Witness(Protocol):
    """Gives the reasons for a selection. Only a book that is rebuilt for an explanation is asked."""

    meanings: ClassVar[Mapping[Reason, str]]
    congested: bool  # whether units were moved with no effect on the marginal prices

    def watch(self, order: Dispatch, mark: datetime) -> Callable[[list[Commitment]], list[Line]]:
        """Call it before the order is taken, and its result with the commitments made: the fate of every offer."""

    def band(self) -> Band | None: ...

    def offers(self) -> list[OfferInForce]:
        """Up, then down, each by unit code."""


class Offered(Protocol):
    """A valid offer."""

    unit: Unit
    entry: Entry

    @property
    def id(self) -> str: ...


class HalfBand(NamedTuple):
    mw: Power
    since: datetime


class Interval:
    """All that transactions, dispatch orders, the estimate and the alarms are made of."""

    terms: Terms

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

    def owner(self, unit: str, as_ordered: str) -> str:
        """A transaction belongs to whoever owned the unit when the interval began."""
        return self.owners.get(unit, as_ordered)

    def require_open_gate(self) -> None:
        if self.gate_closed:
            raise Rejected("gate_closed", f"the gate closed at {stamp(self.gate)} (Order 61/2020, Art. 52)")

    def require_not_ended(self) -> None:
        if self.ended:
            raise Rejected("gate_closed", f"the interval ended at {stamp(self.end)}")
