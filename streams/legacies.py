"""Finds what earlier releases published from a book, for whoever rebuilds it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Self

import msgspec

from handlers.journal.legacy import Legacy, ack_name, decode_output
from handlers.journal.market import Evidence
from handlers.journal.outbox import ALARM_SEPARATOR
from handlers.register.history import Register
from infra.postgres.connection import Database
from infra.postgres.reads.tenures import Tenure, inherited_values, read_tenures
from schemas.codec import decode_entry
from schemas.journal import Task
from schemas.notices import Ack, Alarm
from streams.encoded_books import EncodedBooks
from streams.lanes import lane_of
from streams.markets import all_markets
from streams.release import release


class _Numbered(msgspec.Struct):
    seq: int


_NUMBERED = msgspec.json.Decoder(_Numbered)


class Legacies:
    """Where this release has yet to take a lane over, read the books in the transaction that read this."""

    def __init__(self, database: Database, tenures: Mapping[int, list[Tenure]]) -> None:
        self.tenures = tenures
        self._database = database

    @classmethod
    async def read(cls, database: Database) -> Self:
        return cls(database, await read_tenures(database, release()))

    async def of(self, book: str, rows: Sequence[bytes], topics: Collection[str] | None = None) -> Legacy | None:
        """Given the book's rows. None if this release has applied them all. `topics` narrows what is read."""
        *earlier, present = self.tenures[lane_of(book, len(self.tenures) // 2)]
        last = min(present.after_seq, present.halted.get(book, present.after_seq + 1) - 1)
        if not rows or _NUMBERED.decode(rows[0]).seq > last:
            return None
        entries = [entry for entry in map(decode_entry, rows) if entry.seq <= last]
        holding = all_markets().holding(book)
        stored = await inherited_values(
            self._database,
            present,
            [kind.topic for kind in holding.kinds if topics is None or kind.topic in topics],
            (holding.start, holding.end),
            [name[1] for name in map(ack_name, entries) if name],
            book + ALARM_SEPARATOR,
            book,
        )
        if owns := holding.owns:
            stored = {
                name: data
                for name, data in stored.items()
                if name[0] in (Ack.topic, Alarm.topic) or owns(decode_output(name[0], data))
            }
        writers = [tenure.release for tenure in earlier if tenure.after_seq < entries[-1].seq]
        return Legacy(writers[-1] if writers else "unknown", entries[-1].seq, stored, book in present.owing)

    async def evidence(self, task: Task, register: Register, rows: Mapping[str, list[bytes]]) -> Evidence[Register]:
        found = {book: await self.of(book, own, task.published) for book, own in rows.items()}
        legacies = {book: legacy for book, legacy in found.items() if legacy}
        return Evidence(register, EncodedBooks(task.reads, rows), legacies)
