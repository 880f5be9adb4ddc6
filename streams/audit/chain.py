"""Checks that the journal's rows are as the sequencer wrote them: each digest covers all that came before."""

from collections import deque
from collections.abc import AsyncIterator
from datetime import datetime

import msgspec

from handlers.journal.sequence import SequenceState
from infra.postgres.archive.catalogue import Gap, read_gaps
from infra.postgres.connection import Connection
from infra.postgres.reads import audit
from infra.postgres.writes.sequencing import JournalRow, chain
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


async def sequence_state(connection: Connection) -> SequenceState:
    return msgspec.json.decode(await audit.sequencer_state(connection) or b"{}", type=SequenceState)


class ChainCheck:
    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self.rows = 0
        self.digest = b""
        self._expected = 1

    async def breaks(self, connection: Connection, last: int) -> AsyncIterator[str]:
        """What is wrong with a journal that should end at row `last`. Archived rows are stepped over."""
        async for problem in self._follow(audit.journal_rows(connection), deque(await read_gaps(connection)), 1, last):
            yield problem

    async def breaks_within(self, connection: Connection, gap: Gap) -> AsyncIterator[str]:
        """What is wrong with a run of archived rows, on a connection that sees them."""
        self.digest = gap.before
        rows = audit.journal_rows(connection, gap.first_seq, gap.last_seq)
        async for problem in self._follow(rows, deque(), gap.first_seq, gap.last_seq):
            yield problem
        if self.digest != gap.digest:
            yield f"row {gap.last_seq}, archived with {gap.month}, lacks the digest that later rows go on from"

    async def _follow(
        self, rows: AsyncIterator[JournalRow], gaps: deque[Gap], first: int, last: int
    ) -> AsyncIterator[str]:
        self._expected, stepped_over = first, range(0)
        async for row in rows:
            while gaps and gaps[0].first_seq <= row.seq:
                stepped_over = range(gaps[0].first_seq, gaps[0].last_seq + 1)
                if problem := self._step_over(gaps.popleft()):
                    yield problem
            if row.seq in stepped_over:
                continue
            if row.seq != self._expected:
                yield f"rows {self._expected} to {row.seq - 1} are missing"
            elif row.seq > last:
                yield f"row {row.seq} was not written by the sequencer"
            elif row.digest != chain(self.digest, row.entry):
                yield f"row {row.seq} ({row.book}) does not match its digest: it, or the digest before it, was altered"
            elif not _agrees_with_its_entry(row, self._partitions):
                yield f"row {row.seq} is filed under another book, lane or time than its entry says"
            self._expected, self.digest = row.seq + 1, row.digest
            self.rows += 1
        for problem in filter(None, map(self._step_over, gaps)):
            yield problem
        if self._expected <= last:
            yield f"rows {self._expected} to {last} are missing"

    def _step_over(self, gap: Gap) -> str | None:
        expected, before = self._expected, self.digest
        self._expected, self.digest = gap.last_seq + 1, gap.digest
        if gap.first_seq > expected:
            return f"rows {expected} to {gap.first_seq - 1} are missing"
        if (gap.first_seq, gap.before) != (expected, before):
            return f"row {gap.first_seq}, archived with {gap.month}, does not follow from the row before it"
        return None
