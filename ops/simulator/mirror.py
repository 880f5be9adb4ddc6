"""The actors' view of the balancing market. It is the market's own book, so they know the band and what was taken."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from handlers.balancing.book import IntervalBook
from handlers.balancing.market import MARKET
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.timetable import gate_closure, interval_book
from handlers.journal.market import Arrival, Part, Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch, Series
from schemas.calendar import stamp
from schemas.journal import Deadline, Entry
from schemas.message import Input, Message
from schemas.register import Registration


class Mirror:
    """An interval's messages wait unread until someone asks about it. Signals select nothing and are left out."""

    def __init__(self) -> None:
        self._history = RegisterHistory()
        self._unread: dict[datetime, list[tuple[datetime, Message]]] = defaultdict(list)
        self._books: dict[datetime, tuple[IntervalBook, Outbox]] = {}

    def overhear(self, mark: datetime, message: Input) -> None:
        if isinstance(message, Registration):
            self._history.add(message, mark)
        elif isinstance(message, Series) and type(message) in MARKET.routes:
            for part in self._parts(mark, message):
                self._unread[part.start].append((mark, part))

    def gate(self, interval: datetime) -> datetime:
        return gate_closure(interval, self._history.latest)

    def closed(self, interval: datetime) -> IntervalState:
        """An interval whose gate has closed, with everything sent so far."""
        if interval not in self._books:
            out = Outbox(interval_book(interval))
            self._books[interval] = IntervalBook(stamp(interval), out), out
        state = self._books[interval][0].state
        for mark, message in self._unread.pop(interval, ()):
            self._apply(interval, mark, message)
        assert isinstance(state, IntervalState)
        if not state.gate_closed:
            self._apply(interval, state.gate, Deadline("gate"))
        return state

    def order(self, mark: datetime, order: Dispatch) -> Iterator[Dispatch]:
        """The order, to be sent at that mark, if the market will accept it."""
        self.closed(order.interval)
        if self._apply(order.interval, mark, order):
            yield order

    def forget(self, interval: datetime) -> None:
        del self._books[interval]

    def _parts(self, mark: datetime, message: Series) -> Iterator[Series]:
        for part in MARKET.routes[type(message)](message, Arrival(mark, self._history.latest, {})) or ():
            if isinstance(part, Part) and isinstance(part.body, Series):
                yield part.body

    def _apply(self, interval: datetime, mark: datetime, message: Message) -> bool:
        book, out = self._books[interval]
        register = self._history.latest
        out.entry = Entry(0, mark, out.book, message, register.version)
        try:
            book.apply(out.entry, register)
        except Rejected:
            return False
        return True
