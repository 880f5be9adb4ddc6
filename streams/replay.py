"""Runs records through the sequencer's and the workers' own logic, in one process and with no servers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby

from handlers.journal.intake import read
from handlers.journal.market import Evidence
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Asked
from handlers.journal.sequence import Sequence, SequenceState
from handlers.metering.intake import batch_readings
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch
from schemas.calendar import DAY
from schemas.codec import decode_entry, encode
from schemas.journal import Deadline, FollowUp, Tick
from schemas.message import Output
from schemas.record import Record
from schemas.topics import METER_READINGS, TOPIC_RANK
from streams.encoded_books import EncodedBooks
from streams.markets import all_markets

_FLUSHING = (Deadline, Dispatch)
_SHOWING = (Deadline("gate"), Deadline("end"))


def replay(records: Iterable[Record]) -> Iterator[Output]:
    """Every output of records that are in time order."""
    run = Replay()
    for _, simultaneous in groupby(records, lambda record: record.mark_ms):
        run.feed(list(simultaneous))
        yield from run.take()
    run.settle()
    yield from run.take()


class Replay:
    """Prices come out after a deadline or dispatch message, merit orders at the gate and end, and all on `settle`."""

    def __init__(self) -> None:
        self.history = RegisterHistory()
        self._markets = all_markets()
        self._sequence = Sequence(self._markets, self.history, {}, SequenceState())
        self._journal: dict[str, list[bytes]] = defaultdict(list)
        self._books: dict[str, OpenBook] = {}
        self._unflushed: dict[str, OpenBook] = {}
        self._readings: list[Record] = []
        self._tasks: list[tuple[str, Asked]] = []
        self._outputs: list[Output] = []
        self._swept: datetime | None = None

    def feed(self, simultaneous: list[Record]) -> None:
        """Take all the records of one time mark."""
        if len(simultaneous) > 1:
            simultaneous = sorted(simultaneous, key=lambda record: TOPIC_RANK[record.topic])
        mark = simultaneous[0].mark
        for record in simultaneous:
            if record.topic == METER_READINGS:
                # A reading does not start the clock, and deadlines before it must not see it.
                if mark and self._sequence.state.clock not in (None, mark):
                    self._advance(mark, inclusive=False)
                self._readings.append(record)
                continue
            self._relay_readings()
            message = read(record)
            if mark:
                self._advance(mark, inclusive=isinstance(message, Tick))
            if not isinstance(message, Tick):
                self._sequence.admit(message)
                self._run()

    def settle(self) -> None:
        """Bring everything up to date: readings, snapshots, tasks, and the messages that they lead to."""
        self._relay_readings()
        while self._unflushed or self._tasks:
            while self._unflushed:
                self._flush(next(iter(self._unflushed.values())), bulky=True)
                self._apply()
            if self._tasks:
                book, (task, cause) = self._tasks.pop(0)
                entries = EncodedBooks(task.reads, self._journal)
                answer = self._markets.tasks[type(task)](task, Evidence(self.history.at(cause.register), entries))
                self._sequence.relay(FollowUp(book, answer, cause.mark))
                self._apply()
        self._sequence.state.waiting = False

    def take(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def book(self, name: str) -> OpenBook:
        if name not in self._books:
            self._books[name] = OpenBook(name, self._markets, self.history)
            self._books[name].restore(map(decode_entry, self._journal.get(name, ())))
        return self._books[name]

    def _advance(self, to: datetime, *, inclusive: bool) -> None:
        reached = False
        while not reached:
            reached = self._sequence.advance(to, inclusive=inclusive)
            self._run()
            self._sweep()

    def _relay_readings(self) -> None:
        if self._readings:
            records, self._readings = self._readings, []
            for follow_up in batch_readings(records):
                self._sequence.relay(follow_up)
            self._apply()

    def _run(self) -> None:
        self._apply()
        if self._sequence.state.waiting or self._tasks:
            self.settle()

    def _apply(self) -> None:
        while entries := self._sequence.take():
            for entry in entries:
                book = self.book(entry.book)
                self._journal[entry.book].append(encode(entry))
                book.apply(entry)
                self._unflushed[entry.book] = book
                if isinstance(entry.body, _FLUSHING):
                    self._flush(book, bulky=entry.body in _SHOWING)
                else:
                    self._outputs += book.out.take_events()

    def _flush(self, book: OpenBook, *, bulky: bool) -> None:
        said = book.out.take(bulky=bulky)
        if not book.out.owes_bulky:
            del self._unflushed[book.out.book]
        self._outputs += said.outputs
        self._tasks += [(book.out.book, asked) for asked in said.tasks]
        for follow_up in said.follow_ups:
            self._sequence.relay(follow_up)

    def _sweep(self) -> None:
        """Once a day, close the idle books, so that a month fits in memory."""
        clock = self._sequence.state.clock
        assert clock is not None
        self._swept = self._swept or clock
        if clock - self._swept >= DAY:
            self.settle()
            self._books = {name: book for name, book in self._books.items() if book.out.entry.mark > clock - DAY}
            self._swept = clock
