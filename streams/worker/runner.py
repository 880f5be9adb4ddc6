"""Takes one book through its entries, and halts it at a bug or while it is archived: anything else is a guess."""

import logging
from collections.abc import Sequence
from datetime import datetime

from handlers.journal.desk import FAULTS_DESK
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Said
from infra.metrics import HALTED_BOOKS
from infra.postgres.archive.catalogue import Archived
from infra.postgres.connection import POSTGRES_OUTAGE
from infra.postgres.reads.journal import book_rows
from infra.postgres.writes.lanes import OutputRow, Results
from schemas.calendar import EARLIEST
from schemas.codec import decode_entry, encode
from schemas.journal import Entry, Fault, FollowUp
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.worker.context import Context

log = logging.getLogger(__name__)


class _Failure(Exception):
    def __init__(self, seq: int, error: Exception) -> None:
        self.seq = seq
        self.error = error


class Runner:
    def __init__(self, lane: int, context: Context, halted: dict[str, int], legacies: Legacies | None = None) -> None:
        self.context = context
        self._legacies = legacies
        self.halted = halted  # each book's first entry that it has not applied
        self.archived: set[str] = set()  # those of them that only wait for their rows
        self.next_look = 0.0  # at whether these are back, by the monotonic clock
        self._live = lane < context.platform.partitions
        HALTED_BOOKS.labels(lane).set_function(lambda: len(halted))

    async def run(
        self, name: str, book: OpenBook | list[bytes], entries: Sequence[Entry], position: int, results: Results
    ) -> OpenBook | None:
        """Add what the entries after `position` lead to. The book is open, or is its rows so far. None if it halts."""
        try:
            return await self._attempt(name, book, entries, results, entries[0].seq if entries else position + 1)
        except _Failure as failure:
            seq, error = failure.seq, failure.error
        # What came before the failure is kept.
        if sound := [entry for entry in entries if entry.seq < seq]:
            try:
                earlier = await book_rows(self.context.pool, [name], position)
                await self._attempt(name, earlier.get(name, []), sound, results, sound[0].seq)
            except (_Failure, Archived):
                seq = sound[0].seq
        self.halt(name, seq, error, results)
        return None

    async def opened(self, name: str, rows: Sequence[bytes]) -> OpenBook:
        """A book to which those rows have yet to be applied."""
        legacy = await self._legacies.of(name, rows) if self._legacies else None
        return OpenBook(name, all_markets(), self.context.register.history, legacy)

    def halt(self, name: str, seq: int, error: Exception, results: Results) -> None:
        if isinstance(error, Archived):
            log.warning("an archived book has a new entry", extra={"book": name, "seq": seq, "cause": str(error)})
            self.archived.add(name)
            detail = f"entry {seq} waits for {error}"
        else:
            log.error("a bug has halted a book", exc_info=error, extra={"book": name, "seq": seq})
            detail = f"a bug halted book {name} at entry {seq}: {error!r}"
        self.halted[name] = results.halted[name] = seq
        results.follow_ups.append(_fault(name, detail[:1000]))

    def resume(self, name: str, results: Results) -> None:
        del self.halted[name]
        results.resumed.append(name)
        results.follow_ups.append(_fault(name, None))

    async def pause(self) -> None:
        await self.context.courtesy.pause(live=self._live)

    async def collect(self, said: Said, results: Results) -> None:
        """Add all of it or, if any of it cannot be encoded, none."""
        rows = []
        for output in said.outputs:
            rows.append(OutputRow(output.topic, output.key, output.at, output.owner, encode(output)))
            if not len(rows) % 100:
                await self.pause()
        follow_ups = [(follow_up.mark, encode(follow_up)) for follow_up in said.follow_ups]
        tasks = [(asked.cause.seq, encode(asked.task)) for asked in said.tasks]
        results.outputs += rows
        results.follow_ups += follow_ups
        results.tasks += tasks

    async def _attempt(
        self, name: str, book: OpenBook | list[bytes], entries: Sequence[Entry], results: Results, first: int
    ) -> OpenBook:
        at = first
        try:
            if isinstance(book, list):
                rows, book = book, await self.opened(name, book)
                for row in rows:
                    book.restore([decode_entry(row)])
                    await self.pause()
            for entry in entries:
                at = entry.seq
                book.apply(entry)
                await self.pause()
            # Which entry spoiled a snapshot cannot be told.
            at = first
            await self.collect(book.out.take(bulky=False), results)
        except POSTGRES_OUTAGE:
            raise
        except Exception as error:
            raise _Failure(at, error) from error
        return book


def _fault(book: str, detail: str | None) -> tuple[datetime, bytes]:
    return EARLIEST, encode(FollowUp(FAULTS_DESK, Fault("book_halted", book, detail), EARLIEST))
