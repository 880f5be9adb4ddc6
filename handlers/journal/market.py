"""What a market gives the platform. Each subject's `market.py` holds one, named `MARKET`."""

from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from inspect import signature
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, get_args, runtime_checkable

from msgspec import Struct

from handlers.journal.legacy import Holding, Legacy
from handlers.journal.outbox import Outbox
from handlers.journal.rejected import Rejected as Rejected
from schemas.journal import Entry, Memo, Task, Timer
from schemas.message import Input, Internal, Message
from schemas.register import Registration
from schemas.topics import concrete

_R = TypeVar("_R")
_T = TypeVar("_T")


class History(Protocol):
    """The versions of the register. The journal numbers them and hands them on; only the subjects read them."""

    latest: Any

    def at(self, version: int) -> Any: ...

    def add(self, registration: Registration, mark: datetime) -> None: ...

    def last_change(self, registration_type: str) -> int: ...


class Book(Protocol):
    """The state of one interval, day, auction or month. Its name is `KIND/KEY`."""

    def apply(self, entry: Entry, register: Any) -> str | None:
        """Take one entry. An input message is acked as accepted, with any remark returned, unless this rejects it."""


@runtime_checkable
class Inheriting(Protocol):
    """A book whose later values rest on its earlier ones, and so must rest on those that were published."""

    def inherit(self, legacy: Legacy) -> None:
        """Take up the published values, after the last entry that an earlier release applied."""


class Part(Struct, frozen=True):
    """What one book gets of an input message."""

    book: str
    body: Message
    awaited: bool = False  # see Timer.awaited


class Arrival(Struct, Generic[_R], frozen=True):
    """What the sequencer knows as it routes a message."""

    mark: datetime
    register: _R
    # Durable scratch space. A market may read only the keys that its `recalls` names for the message.
    notes: MutableMapping[str, str]
    number: int = 0  # the message's registration number


class Evidence(NamedTuple, Generic[_R]):
    """What a task may look at besides itself."""

    register: _R  # as the asking book saw it
    entries: Mapping[str, Sequence[Entry]]  # of each book in Task.reads
    legacies: Mapping[str, Legacy] = MappingProxyType({})  # of those among them that an earlier release began


def by_type(*functions: Callable[..., _T]) -> dict[Any, Callable[..., _T]]:
    """Each function under the types of message that its first parameter names. A later one prevails."""
    table: dict[Any, Callable[..., _T]] = {}
    for function in functions:
        named = next(iter(signature(function).parameters.values())).annotation
        table |= {kind: function for base in get_args(named) or [named] for kind in concrete(base) or [base]}
    return table


@dataclass(frozen=True)
class Market:
    # Opens a book of each kind, given its key and its outbox.
    books: Mapping[str, Callable[[str, Outbox], Book]] = field(default_factory=dict)
    # For each input type, the books and timers that a message goes to. A route may raise Rejected, or only check.
    # One part stays an input message, or one for each interval, since each such part is acked.
    # A registration is routed before it enters the register, and is acked by the register's own book.
    routes: Mapping[type[Input], Callable[[Any, Arrival[Any]], Iterable[Part | Timer] | None]] = field(
        default_factory=dict
    )
    recalls: Mapping[type[Input], Callable[[Any], Iterable[str]]] = field(default_factory=dict)
    # The deadlines after one moment and up to another, which come whether or not any message does.
    calendar: Callable[[datetime, datetime, Any], Iterable[Timer]] | None = None
    tasks: Mapping[type[Task], Callable[[Any, Evidence[Any]], Internal]] = field(default_factory=dict)
    # Whether the books run on the live journal, which bulk work never delays.
    live: bool = False
    # What each type of memo does to its note, and whether a message's route still waits for one.
    memos: Mapping[type[Memo], Callable[[Any, MutableMapping[str, str]], None]] = field(default_factory=dict)
    awaits: Mapping[type, Callable[[Any, Mapping[str, str]], bool]] = field(default_factory=dict)
    # For each kind of book, given its key, where its values are filed.
    holdings: Mapping[str, Callable[[str], Holding]] = field(default_factory=dict)


class Markets:
    """All markets, looked up by what the platform has in hand."""

    def __init__(self, markets: Iterable[Market]) -> None:
        self.all = list(markets)
        self.books = {kind: opener for market in self.all for kind, opener in market.books.items()}
        self._holdings = {kind: holding for market in self.all for kind, holding in market.holdings.items()}
        self.tasks = {kind: perform for market in self.all for kind, perform in market.tasks.items()}
        self.recalls = {kind: recall for market in self.all for kind, recall in market.recalls.items()}
        self.memos = {kind: take for market in self.all for kind, take in market.memos.items()}
        self.awaits = {kind: awaits for market in self.all for kind, awaits in market.awaits.items()}
        self.calendars = [market.calendar for market in self.all if market.calendar]
        self.live_kinds = {kind for market in self.all if market.live for kind in market.books}
        self.routes: dict[type[Input], list[Callable[[Any, Arrival[Any]], Iterable[Part | Timer] | None]]] = {}
        for market in self.all:
            for kind, route in market.routes.items():
                self.routes.setdefault(kind, []).append(route)

    def holding(self, book: str) -> Holding:
        kind, _, key = book.partition("/")
        return self._holdings[kind](key)

    def names_a_book(self, name: str) -> bool:
        """Whether a name from outside can be opened. A book raises ValueError for a key that is not of its kind."""
        kind, _, key = name.partition("/")
        try:
            self.books[kind](key, Outbox(name))
        except (KeyError, ValueError, OverflowError):
            return False
        return True
