"""A lane's books: opened from the journal when needed, closed when idle, and halted by a bug."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from time import monotonic

from handlers.journal.desk import FAULTS_DESK
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Said
from infra.metrics import HALTED_BOOKS, OPEN_BOOKS
from infra.postgres.audit import published
from infra.postgres.journal import book_rows
from infra.postgres.lanes import OutputRow, Results
from schemas.calendar import EARLIEST, HOUR
from schemas.codec import decode_entry, encode
from schemas.journal import Entry, Fault, FollowUp
from streams.markets import all_markets
from streams.worker.context import Context

# Longer than from an interval's gate to its late data, in market time.
_IDLE = 2 * HOUR
# A book in memory takes about ten times its journal rows.
_MOST_ROW_BYTES = 32 * 1024 * 1024
_BULKY_SECONDS = 0.05

log = logging.getLogger(__name__)


class Shelf:
    def __init__(self, lane: int, context: Context, halted: dict[str, int]) -> None:
        self._context = context
        self._live = lane < context.platform.partitions
        self._halted = halted
        self._books: dict[str, OpenBook] = {}  # the least recently used first
        self._row_bytes: dict[str, int] = {}
        self._owing: set[str] = set()
        self._open_books, self._halted_books = OPEN_BOOKS.labels(lane), HALTED_BOOKS.labels(lane)
        self._halted_books.set(len(halted))

    async def apply(self, entries: Sequence[Entry], sizes: Sequence[int], position: int) -> Results:
        """Apply the entries that follow `position`."""
        by_book: dict[str, list[Entry]] = defaultdict(list)
        for entry, size in zip(entries, sizes, strict=True):
            if entry.book not in self._halted:
                by_book[entry.book].append(entry)
                self._row_bytes[entry.book] = self._row_bytes.get(entry.book, 0) + size
        await self._context.register.load(self._context.pool, entries[-1].register)
        closed = [name for name in by_book if name not in self._books]
        earlier = await book_rows(self._context.pool, closed, position) if closed else {}
        results = Results()
        for name, own in by_book.items():
            self._row_bytes[name] += sum(map(len, earlier.get(name, ())))
            if failure := await self._run(name, earlier.get(name, []), own, results):
                await self._halt(name, own, position, failure, results)
        self._close_idle(entries[-1].mark)
        results.owing = sorted(self._owing)
        return results

    async def bulky_snapshots(self) -> Results:
        """Snapshots that `apply` left for later: the earliest intervals' first, and few enough to delay no price."""
        results, until = Results(), monotonic() + _BULKY_SECONDS
        for name in sorted(self._owing):
            out = self._books[name].out
            try:
                while out.owes_bulky:
                    await self._collect(Said([out.take_bulky()], [], []), results)
                    await self._context.courtesy.pause(live=True)
            except Exception as error:
                await self._halt(name, [], out.entry.seq, (out.entry.seq + 1, error), results)
            self._owing.discard(name)
            if monotonic() > until:
                break
        results.owing = sorted(self._owing)
        return results

    async def owed_snapshots(self, names: list[str], position: int) -> Results:
        """The bulky snapshots that the lane's last owner did not live to store."""
        results = Results()
        history = await self._context.register.load(self._context.pool)
        for name, rows in (await book_rows(self._context.pool, names, position)).items():
            book = OpenBook(name, all_markets(), history)
            try:
                for entry in map(decode_entry, rows):
                    book.apply(entry)
                    book.out.discard(bulky=False)
                    await self._context.courtesy.pause(live=self._live)
                await self._collect(book.out.take(), results)
            except Exception as error:
                await self._halt(name, [], position, (position + 1, error), results)
        stored = await published(self._context.pool, [(row.topic, row.key) for row in results.outputs])
        results.outputs = [row for row in results.outputs if stored.get((row.topic, row.key)) != row.value]
        return results

    async def retry_halted(self, position: int) -> Results:
        """A new release may have mended the bug: apply what each halted book has missed."""
        results = Results()
        await self._context.register.load(self._context.pool)
        for name, rows in (await book_rows(self._context.pool, list(self._halted), position)).items():
            first = self._halted.pop(name)
            missed = [entry for entry in map(decode_entry, rows) if entry.seq >= first]
            if failure := await self._run(name, rows[: len(rows) - len(missed)], missed, results):
                await self._halt(name, missed, first - 1, failure, results)
            else:
                results.resumed.append(name)
                results.follow_ups.append(_fault(name, None))
        self._halted_books.set(len(self._halted))
        # A halt loses track of which bulky snapshots are owed, so `owed_snapshots` must work them out.
        self._books, self._owing, results.owing = {}, set(), results.resumed
        return results

    async def _run(
        self, name: str, earlier: list[bytes], entries: Sequence[Entry], results: Results
    ) -> tuple[int, Exception] | None:
        """Add what the entries lead to, or add nothing and return the failure with the entry that caused it."""
        courtesy = self._context.courtesy
        at = first = entries[0].seq if entries else decode_entry(earlier[-1]).seq + 1
        try:
            book = self._books.pop(name, None)
            if book is None:
                book = OpenBook(name, all_markets(), self._context.register.history)
                for row in earlier:
                    book.restore([decode_entry(row)])
                    await courtesy.pause(live=self._live)
            for entry in entries:
                at = entry.seq
                book.apply(entry)
                await courtesy.pause(live=self._live)
            # Which entry spoiled a snapshot cannot be told.
            at = first
            await self._collect(book.out.take(bulky=False), results)
        except Exception as error:
            return at, error
        self._books[name] = book
        if book.out.owes_bulky:
            self._owing.add(name)
        return None

    async def _collect(self, said: Said, results: Results) -> None:
        rows = []
        for output in said.outputs:
            rows.append(OutputRow(output.topic, output.key, output.at, output.owner, encode(output)))
            if not len(rows) % 100:
                await self._context.courtesy.pause(live=self._live)
        follow_ups = [(follow_up.mark, encode(follow_up)) for follow_up in said.follow_ups]
        tasks = [(asked.cause.seq, encode(asked.task)) for asked in said.tasks]
        results.outputs += rows
        results.follow_ups += follow_ups
        results.tasks += tasks

    async def _halt(
        self, name: str, entries: Sequence[Entry], position: int, failure: tuple[int, Exception], results: Results
    ) -> None:
        """Keep what came before the failure, and stop the book there: to skip an entry would be to publish a guess."""
        seq, error = failure
        log.error("a bug has halted a book", exc_info=error, extra={"book": name, "seq": seq})
        if sound := [entry for entry in entries if entry.seq < seq]:
            earlier = await book_rows(self._context.pool, [name], position)
            if await self._run(name, earlier.get(name, []), sound, results):
                seq = sound[0].seq
        self._owing.discard(name)
        self._books.pop(name, None)
        self._row_bytes.pop(name, None)
        self._halted[name] = results.halted[name] = seq
        self._halted_books.set(len(self._halted))
        results.follow_ups.append(_fault(name, f"a bug halted book {name} at entry {seq}: {error!r}"[:1000]))

    def _close_idle(self, now: datetime) -> None:
        held_bytes = sum(self._row_bytes.values())
        while len(self._books) > 1:
            name, book = next(iter(self._books.items()))
            if name in self._owing or (now - book.out.entry.mark < _IDLE and held_bytes < _MOST_ROW_BYTES):
                break
            del self._books[name]
            held_bytes -= self._row_bytes.pop(name)
        self._open_books.set(len(self._books))


def _fault(book: str, detail: str | None) -> tuple[datetime, bytes]:
    return EARLIEST, encode(FollowUp(FAULTS_DESK, Fault("book_halted", book, detail), EARLIEST))
