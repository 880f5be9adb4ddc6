"""A lane's open books: opened from the journal when needed, and closed when idle."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from time import monotonic

from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Said
from infra.metrics import OPEN_BOOKS
from infra.postgres.reads.journal import books_at_hand
from infra.postgres.writes.lanes import Results
from schemas.calendar import HOUR
from schemas.journal import Entry
from streams.worker.runner import Runner

# Longer than from an interval's gate to its late data, in market time.
_IDLE = 2 * HOUR
# A book in memory takes about ten times its journal rows.
_MOST_ROW_BYTES = 32 * 1024 * 1024
_BULKY_SECONDS = 0.05


class Shelf:
    def __init__(self, lane: int, runner: Runner) -> None:
        self._runner = runner
        self._books: dict[str, OpenBook] = {}  # the least recently used first
        self._row_bytes: dict[str, int] = {}
        self._open_books = OPEN_BOOKS.labels(lane)

    async def apply(self, entries: Sequence[Entry], sizes: Sequence[int], position: int) -> Results:
        """Apply the entries that follow `position`."""
        runner, context = self._runner, self._runner.context
        by_book: dict[str, list[Entry]] = defaultdict(list)
        for entry, size in zip(entries, sizes, strict=True):
            if entry.book not in runner.halted:
                by_book[entry.book].append(entry)
                self._row_bytes[entry.book] = self._row_bytes.get(entry.book, 0) + size
        await context.register.load(context.pool, entries[-1].register)
        closed = [name for name in by_book if name not in self._books]
        earlier, away = await books_at_hand(context.pool, closed, position) if closed else ({}, {})
        results = Results()
        for name, absence in away.items():
            runner.halt(name, by_book.pop(name)[0].seq, absence, results)
            del self._row_bytes[name]
        for name, own in by_book.items():
            rows = earlier.get(name, [])
            self._row_bytes[name] += sum(map(len, rows))
            if book := await runner.run(name, self._books.pop(name, rows), own, position, results):
                self._books[name] = book
            else:
                del self._row_bytes[name]
        self._close_idle(entries[-1].mark)
        results.owing = self._owing()
        return results

    async def bulky_snapshots(self) -> Results:
        """Snapshots that `apply` left for later: the earliest intervals' first, and few enough to delay no price."""
        results, until = Results(), monotonic() + _BULKY_SECONDS
        for name in self._owing():
            out = self._books[name].out
            try:
                while out.owes_bulky:
                    await self._runner.collect(Said([out.take_bulky()], [], []), results)
                    await self._runner.pause()
            except Exception as error:
                del self._books[name], self._row_bytes[name]
                self._runner.halt(name, out.entry.seq + 1, error, results)
            if monotonic() > until:
                break
        results.owing = self._owing()
        return results

    def _owing(self) -> list[str]:
        return sorted(name for name, book in self._books.items() if book.out.owes_bulky)

    def _close_idle(self, now: datetime) -> None:
        held_bytes = sum(self._row_bytes.values())
        while len(self._books) > 1:
            name, book = next(iter(self._books.items()))
            if book.out.owes_bulky or (now - book.out.entry.mark < _IDLE and held_bytes < _MOST_ROW_BYTES):
                break
            del self._books[name]
            held_bytes -= self._row_bytes.pop(name)
        self._open_books.set(len(self._books))
