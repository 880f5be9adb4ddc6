"""The one interface to what differs between sets of balancing terms."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import ClassVar, NamedTuple, Protocol

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import Interval
from handlers.balancing.publisher import Publisher
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.balancing import Dispatch
from schemas.explanation import Band, Line, OfferInForce, Reason
from schemas.journal import Entry, Refusal
from schemas.message import Message
from schemas.quantities import Power
from schemas.register import Unit


class Timetable(NamedTuple):
    opening_days: int  # before the delivery day
    # How long before the interval's start each deadline comes, by its name. At `gate`, notifications close too.
    leads: Mapping[str, timedelta]


class Terms(Protocol):
    """One interval's terms. They tell the publisher whenever what they have selected changes."""

    state: Interval  # how they price: see its abstract methods
    publisher: Publisher

    def __init__(self, start: datetime, out: Outbox) -> None: ...

    # Which messages they take, besides notifications, availability and exchanges.

    takes: ClassVar[frozenset[type[Message]]]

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

    def hear(self) -> None:
        """An earlier interval has told what it activated: see the state's `neighbours`."""

    def retire(self, refusal: Refusal) -> None:
        """Other terms take over, before any deadline. Take back the acceptance of all that falls with these."""

    def publish(self) -> None:
        """Publish the merit orders, and all that follows from the selection."""

    def witness(self) -> "Witness": ...


class Witness(Protocol):
    """Gives the reasons for a selection. Only a book that is rebuilt for an explanation is asked."""

    meanings: ClassVar[Mapping[Reason, str]]
    congested: bool  # whether units were moved with no effect on the marginal prices

    def watch(self, order: Dispatch, mark: datetime) -> Callable[[list[Commitment]], list[Line]]:
        """Call it before the order is taken, and its result with the commitments made: the fate of every offer."""

    def band(self) -> Band | None: ...

    def remarks(self) -> Iterable[str]:
        """Further sentences for the summary. They name no party."""

    def bids(self) -> list[Line] | None:
        """Where every bid stands, under terms that have bids."""

    def offers(self) -> list[OfferInForce]:
        """Up, then down, each by unit code."""
