"""The actors' view of the balancing market. It is the market's own books, so they know what is offered and taken."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import count

from handlers.balancing.book import IntervalBook
from handlers.balancing.interval import Interval
from handlers.balancing.market import MARKET
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.terms_2024.state import BidInterval
from handlers.balancing.timetable import interval_book, timetable
from handlers.journal.market import Arrival, Part, Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch, Series
from schemas.bids import Activations, AfrrDemand
from schemas.calendar import INTERVAL, stamp
from schemas.journal import Deadline, Entry
from schemas.message import Input, Message
from schemas.register import Registration


class Mirror:
    """An interval's messages wait unread until someone asks about it. Setpoints select nothing and are left out."""

    def __init__(self) -> None:
        self._history = RegisterHistory()
        self._unread: dict[str, list[tuple[datetime, Message]]] = defaultdict(list)
        self._books: dict[datetime, tuple[IntervalBook, Outbox]] = {}
        self._deadlines: dict[datetime, list[tuple[datetime, Message]]] = {}  # those still to come
        self._numbers = count(1)
        self._tried: set[str] = set()  # the ids of orders that the books have had before they are sent

    def overhear(self, mark: datetime, message: Input) -> None:
        if isinstance(message, Registration):
            self._history.add(message, mark)
        elif isinstance(message, Dispatch) and message.id in self._tried:
            self._tried.remove(message.id)
        elif isinstance(message, Series | Dispatch | AfrrDemand) and type(message) in MARKET.routes:
            for part in MARKET.routes[type(message)](message, Arrival(mark, self._history.latest, {})) or ():
                if isinstance(part, Part):
                    self._unread[part.book].append((mark, part.body))

    def gate(self, interval: datetime) -> datetime:
        """The first that closes."""
        return interval - max(timetable(interval, self._history.latest).leads.values())

    def read(self, interval: datetime) -> Interval:
        """With everything sent so far."""
        book, out = self._book(interval)
        for mark, message in self._unread.pop(out.book, ()):
            self._apply(interval, mark, message)
        return book.state

    def closed(self, interval: datetime) -> IntervalState:
        """An interval under the terms of 2020 whose gate has closed."""
        state = self.read(interval)
        assert isinstance(state, IntervalState)
        if not state.gate_closed:
            self._apply(interval, state.gate, Deadline("gate"))
        return state

    def until(self, interval: datetime, now: datetime) -> BidInterval:
        """An interval under the terms of 2024, past its first gate, with what earlier ones have told it by `now`."""
        book, _ = self._book(interval)
        for each in sorted(each for each in self._books if each <= interval):
            self._catch_up(each, now)
        assert isinstance(book.state, BidInterval)
        return book.state

    def order(self, mark: datetime, order: Dispatch) -> Iterator[Dispatch]:
        """Under the terms of 2020: the order, to be sent at that mark, if the market will accept it."""
        self.closed(order.interval)
        if self._apply(order.interval, mark, order):
            self._tried.add(order.id)
            yield order

    def forget(self, interval: datetime) -> None:
        del self._books[interval], self._deadlines[interval]

    def _book(self, interval: datetime) -> tuple[IntervalBook, Outbox]:
        if interval not in self._books:
            out = Outbox(interval_book(interval))
            self._books[interval] = IntervalBook(stamp(interval), out), out
            leads = {**timetable(interval, self._history.latest).leads, "start": 0 * INTERVAL, "end": -INTERVAL}
            self._deadlines[interval] = [(interval - lead, Deadline(name)) for name, lead in leads.items()]
        return self._books[interval]

    def _catch_up(self, interval: datetime, now: datetime) -> None:
        _, out = self._books[interval]
        deadlines = self._deadlines[interval]
        self._deadlines[interval] = [each for each in deadlines if each[0] >= now]
        due = [*self._unread.pop(out.book, ()), *(each for each in deadlines if each[0] < now)]
        for mark, message in sorted(due, key=lambda each: each[0]):
            self._apply(interval, mark, message)
            if isinstance(message, Deadline | Dispatch | Activations):
                for follow_up in out.take(bulky=False).follow_ups:
                    if isinstance(follow_up.body, Activations):
                        self._unread[follow_up.book].append((mark, follow_up.body))

    def _apply(self, interval: datetime, mark: datetime, message: Message) -> bool:
        book, out = self._books[interval]
        register = self._history.latest
        out.entry = Entry(next(self._numbers), mark, out.book, message, register.version)
        try:
            book.apply(out.entry, register)
        except Rejected:
            return False
        return True
