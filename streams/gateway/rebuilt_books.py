"""Answers that are worked out from an interval's journal entries, away from the event loop."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Hashable
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

from handlers.balancing.timetable import interval_book
from infra.postgres.connection import Database
from infra.postgres.reads.journal import book_rows_after
from schemas.codec import decode_entry
from streams.gateway.access.limits import Turns
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.stored_register import StoredRegister

_T = TypeVar("_T")

# It takes the interval, its entries, the register's history, the markets and, by name, any legacy.
Reading = Callable[..., _T]

_ANSWERS_KEPT = 64


class RebuiltBooks:
    """Rebuilds one book at a time, so that feeds never share the interpreter with more than one thread of these."""

    def __init__(self, database: Database) -> None:
        self._database = database
        # Its own, loaded only between rebuilds: a thread must not see it change.
        self._register = StoredRegister()
        self._turns = Turns()
        self._answers: OrderedDict[Hashable, tuple[int, Any]] = OrderedDict()

    async def cached(self, reading: Reading[_T], interval: datetime, caller: str) -> _T:
        """For a reading that depends on the entries alone. The caller must not change the answer."""
        key = reading, interval
        last_seq = await self._database.fetchval(
            "SELECT coalesce((SELECT seq FROM journal WHERE book = $1 ORDER BY book DESC, seq DESC LIMIT 1), 0)",
            interval_book(interval),
        )
        if self._answers.get(key, (-1,))[0] < last_seq:
            async with self._turns.of(caller):
                if self._answers.get(key, (-1,))[0] < last_seq:
                    self._answers[key] = await self._rebuild(reading, interval)
        self._answers.move_to_end(key)
        answer: _T = self._answers[key][1]
        if len(self._answers) > _ANSWERS_KEPT:
            self._answers.popitem(last=False)
        return answer

    async def fresh(self, reading: Reading[_T], interval: datetime, caller: str = "") -> _T:
        async with self._turns.of(caller):
            return (await self._rebuild(reading, interval))[1]

    async def _rebuild(self, reading: Reading[_T], interval: datetime) -> tuple[int, _T]:
        rows = await book_rows_after(self._database, interval_book(interval), 0)
        history = await self._register.load(self._database)
        if legacy := await (await Legacies.read(self._database)).of(interval_book(interval), rows):
            reading = partial(reading, legacy=legacy)

        def work() -> tuple[int, _T]:
            entries = [decode_entry(row) for row in rows]
            return entries[-1].seq if entries else 0, reading(interval, entries, history, all_markets())

        return await asyncio.to_thread(work)
