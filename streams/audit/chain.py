"""Checks that the journal's rows are as the sequencer wrote them: each digest covers all that came before."""

from collections.abc import AsyncIterator
from datetime import datetime

import msgspec

from infra.postgres import audit
from infra.postgres.connection import Connection
from infra.postgres.sequencing import JournalRow, chain
from streams.lanes import lane_of


class _Header(msgspec.Struct):
    seq: int
    mark: datetime
    book: str


_HEADER = msgspec.json.Decoder(_Header)


def _agrees_with_its_entry(row: JournalRow, partitions: int) -> bool:
    try:
        header = _HEADER.decode(row.entry)
    except (msgspec.DecodeError, ValueError):
        return False
    return header == _Header(row.seq, row.mark, row.book) and row.lane == lane_of(row.book, partitions)


class ChainCheck:
    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self.rows = 0
        self.digest = b""

    async def breaks(self, connection: Connection, last: int) -> AsyncIterator[str]:
        """What is wrong with a journal that should end at row `last`."""
        expected = 1
        async for row in audit.journal_rows(connection):
            if row.seq != expected:
                yield f"rows {expected} to {row.seq - 1} are missing"
            elif row.seq > last:
                yield f"row {row.seq} was not written by the sequencer"
            elif row.digest != chain(self.digest, row.entry):
                yield f"row {row.seq} ({row.book}) does not match its digest: it, or the digest before it, was altered"
            elif not _agrees_with_its_entry(row, self._partitions):
                yield f"row {row.seq} is filed under another book, lane or time than its entry says"
            expected, self.digest = row.seq + 1, row.digest
            self.rows += 1
        if expected <= last:
            yield f"rows {expected} to {last} are missing"
