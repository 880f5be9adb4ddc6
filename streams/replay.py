"""Runs records through the sequencer's and the workers' own logic, in one process and with no servers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from handlers.accounts.metering.intake import batch_readings
from handlers.journal.intake import read
from handlers.journal.legacy import Legacy
from handlers.journal.market import Evidence
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Asked
from handlers.journal.sequence import Sequence, SequenceState
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch
from schemas.calendar import DAY
from schemas.codec import decode_entry, encode
from schemas.journal import Deadline, FollowUp, Tick
from schemas.message import Output
from schemas.record import Record
from schemas.register import Registration
from schemas.topics import METER_READINGS, TOPIC_RANK
from streams.encoded_books import EncodedBooks
from streams.markets import all_markets

_FLUSHING = frozenset((Deadline, *Dispatch.__subclasses__()))
_SHOWING = (Deadline("gate"), Deadline("end"))
# Each step runs faster over a run of records than when the steps take turns.
_RECORDS_AT_ONCE = 500
_URGENT_TOPICS = (Dispatch.topic, Registration.topic)


def replay(records: Iterable[Record]) -> Iterator[Output]:
    """Every output of records that are in time order."""
    return Replay().play(records)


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

    def play(self, records: Iterable[Record]) -> Iterator[Output]:
        batch: list[Record] = []
        for record in records:
            if len(batch) >= _RECORDS_AT_ONCE and record.mark_ms != batch[-1].mark_ms:
                self.feed(batch)
                yield from self.take()
                batch = []
            batch.append(record)
        self.feed(batch)
        self.settle()
        yield from self.take()

    def feed(self, records: list[Record]) -> None:
        """Take records in time order. All those of one time mark must come in one call."""
        records = sorted(records, key=lambda record: (record.mark_ms, TOPIC_RANK[record.topic]))
        messages = [None if record.topic == METER_READINGS else read(record) for record in records]
        sequence, state = self._sequence, self._sequence.state
        for record, message in zip(records, messages, strict=True):
            mark = record.mark
            if message is None:
                # A reading does not start the clock, and deadlines before it must not see it.
                if mark and state.clock not in (None, mark):
                    self._advance(mark, inclusive=False)
                self._readings.append(record)
                continue
            if self._readings:
                self._relay_readings()
            tick = type(message) is Tick
            if mark:
                self._advance(mark, inclusive=tick)
            if not tick:
                if sequence.awaits_books(message):
                    self._quieten()
                sequence.admit(message, record.data)
                # Other entries can wait for the next of these, since what they lead to goes out only with it.
                if state.waiting or record.topic in _URGENT_TOPICS:
                    self._run()
        self._run()

    def settle(self) -> None:
        """Bring everything up to date: readings, snapshots, tasks, and the messages that they lead to."""
        self._quieten()
        for book in self._books.values():
            self._outputs += book.out.take().outputs

    def take(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def book(self, name: str) -> OpenBook:
        if name not in self._books:
            self._books[name] = OpenBook(name, self._markets, self.history, self.legacy(name))
            self._books[name].restore(map(decode_entry, self._journal.get(name, ())))
        return self._books[name]

    def legacy(self, book: str) -> Legacy | None:
        """A replay starts from nothing."""
        return None

    def _advance(self, to: datetime, *, inclusive: bool) -> None:
        state, reached = self._sequence.state, False
        while not reached:
            seq = state.seq
            reached = self._sequence.advance(to, inclusive=inclusive)
            if state.seq != seq:
                self._run()
                self._sweep()

    def _relay_readings(self) -> None:
        records, self._readings = self._readings, []
        for follow_up in batch_readings(records):
            self._sequence.relay(follow_up)

    def _run(self) -> None:
        self._apply()
        if self._sequence.state.waiting or self._tasks:
            self._quieten()

    def _quieten(self) -> None:
        """Go on until no book has a message to send or a task unanswered."""
        self._relay_readings()
        self._apply()
        while self._unflushed or self._tasks:
            while self._unflushed:
                self._flush(next(iter(self._unflushed.values())), bulky=False)
                self._apply()
            if self._tasks:
                book, (task, cause) = self._tasks.pop(0)
                entries = EncodedBooks(task.reads, self._journal)
                legacies = {name: legacy for name in task.reads if (legacy := self.legacy(name))}
                evidence = Evidence(self.history.at(cause.register), entries, legacies)
                answer = self._markets.tasks[type(task)](task, evidence)
                self._sequence.relay(FollowUp(book, answer, cause.mark))
                self._apply()
        self._sequence.state.waiting = False

    def _apply(self) -> None:
        while entries := self._sequence.take():
            for entry in entries:
                book = self._books.get(entry.book) or self.book(entry.book)
                self._journal[entry.book].append(encode(entry))
                book.apply(entry)
                self._unflushed[entry.book] = book
                if type(entry.body) in _FLUSHING:
                    self._flush(book, bulky=entry.body in _SHOWING)
                else:
                    self._outputs += book.out.take_events()

    def _flush(self, book: OpenBook, *, bulky: bool) -> None:
        said = book.out.take(bulky=bulky)
        del self._unflushed[book.out.book]
        self._outputs += said.outputs
        self._tasks += [(book.out.book, asked) for asked in said.tasks]
        for follow_up in said.follow_ups:
            self._sequence.relay(follow_up)

    def _sweep(self) -> None:
        """Once a day, close the idle books, so that a month fits in memory."""
        clock = self._sequence.state.clock
        self._swept = self._swept or clock
        if clock and self._swept and clock - self._swept >= DAY:
            self._quieten()
            for name in [name for name, book in self._books.items() if book.out.entry.mark <= clock - DAY]:
                self._outputs += self._books.pop(name).out.take().outputs
            self._swept = clock
