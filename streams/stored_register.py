"""The register's history, read from the journal."""

import asyncio

from handlers.journal.sequence import REGISTER_BOOK
from handlers.register.history import RegisterHistory
from infra.postgres.connection import Database
from infra.postgres.reads.journal import book_rows_after
from schemas.codec import decode_entry
from schemas.register import Registration


class StoredRegister:
    def __init__(self) -> None:
        self.history = RegisterHistory()
        self._seq = 0
        self._loading = asyncio.Lock()

    async def load(self, database: Database, version: int | None = None) -> RegisterHistory:
        """Read what is new, unless that version is already here."""
        if version is None or version > self.history.latest.version:
            async with self._loading:
                for entry in map(decode_entry, await book_rows_after(database, REGISTER_BOOK, self._seq)):
                    if isinstance(entry.body, Registration):
                        self.history.add(entry.body, entry.mark)
                    self._seq = entry.seq
        return self.history
