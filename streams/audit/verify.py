"""Recomputes a period from the journal, and holds it against what was published."""

import json
import zlib
from collections.abc import Callable
from hashlib import sha256
from typing import Any

import msgspec
from msgspec.structs import replace

from handlers.journal.market import Evidence
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import Asked
from handlers.journal.sequence import SequenceState
from handlers.register.history import RegisterHistory
from infra.postgres import audit
from infra.postgres.connection import Connection
from infra.postgres.journal import book_rows
from infra.postgres.platform import read_platform
from infra.postgres.results import published
from schemas.codec import decode_entry, encode
from schemas.journal import Deadline, Entry
from schemas.message import Internal, Message
from schemas.settlement_journal import DaySettled
from schemas.topics import OUTPUTS
from streams.audit.chain import ChainCheck
from streams.audit.period import Period, period_of
from streams.encoded_books import EncodedBooks
from streams.markets import all_markets
from streams.stored_register import StoredRegister


class Difference(msgspec.Struct):
    where: str
    what: str


class Verdict(msgspec.Struct):
    rows: int = 0
    books: int = 0
    values: int = 0
    differences: int = 0
    # Of the last row checked. Kept elsewhere, it shows later that nothing up to that row was rewritten.
    last_seq: int = 0
    digest: str = ""


async def verify(connection: Connection, period: Period, report: Callable[[Difference], None]) -> Verdict:
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        return await _Verification(connection, period, report).run()


class _Verification:
    def __init__(self, connection: Connection, period: Period, report: Callable[[Difference], None]) -> None:
        self._connection = connection
        self._period = period
        self._report = report
        self._verdict = Verdict()
        # Hashes, since a month has millions of keys.
        self._recomputed: set[int] = set()

    async def run(self) -> Verdict:
        await self._check_chain()
        try:
            history = await StoredRegister().load(self._connection)
        except msgspec.DecodeError as error:
            self._differ("register", f"cannot be read, so nothing can be recomputed: {error}")
            return self._verdict
        owing = await audit.owing_books(self._connection)
        active = set(await audit.books_written_to(self._connection, *self._period))
        for name in await audit.book_names(self._connection):
            if name in active or self._period.overlaps(period_of(name) or Period()):
                await self._recompute(name, history, owing=name in owing)
        for topic in OUTPUTS:
            async for key in audit.published_keys(self._connection, topic, *self._period):
                if hash((topic, key)) not in self._recomputed:
                    self._differ(f"{topic} {key}", "was published, and does not follow from the journal")
        return self._verdict

    def _differ(self, where: str, what: str) -> None:
        self._verdict.differences += 1
        self._report(Difference(where, what))

    async def _check_chain(self) -> None:
        """All of it: any period rests on the register's rows, which may be anywhere."""
        state = msgspec.json.decode(await audit.sequencer_state(self._connection) or b"{}", type=SequenceState)
        check = ChainCheck((await read_platform(self._connection)).partitions)
        async for problem in check.breaks(self._connection, state.seq):
            self._differ("journal", problem)
        self._verdict.rows, self._verdict.last_seq, self._verdict.digest = check.rows, state.seq, check.digest.hex()

    async def _recompute(self, name: str, history: RegisterHistory, *, owing: bool) -> None:
        rows = await audit.applied_rows(self._connection, name)
        try:
            entries = [decode_entry(row) for row in rows]
            book = OpenBook(name, all_markets(), history)
            for entry in entries:
                book.apply(entry)
            said = book.out.take(bulky=not owing)
            # They are a moment behind the rest, and cannot be judged now.
            self._recomputed.update(hash((late.topic, late.key)) for late in book.out.take().outputs)
        except Exception as error:
            self._differ(name, f"cannot be recomputed: {error!r}")
            return
        ours = {(output.topic, output.key): output for output in said.outputs if self._period.holds(output.at)}
        theirs = await published(self._connection, ours.keys())
        for (topic, key), output in ours.items():
            self._recomputed.add(hash((topic, key)))
            if (topic, key) not in theirs:
                self._differ(f"{topic} {key}", "follows from the journal, and was not published")
            elif (value := encode(output)) != theirs[topic, key]:
                for difference in _differences(json.loads(theirs[topic, key]), json.loads(value), ""):
                    self._differ(f"{topic} {key}", difference)
        for asked in said.tasks:
            await self._recompute_task(name, asked, entries, history)
        self._verdict.books += 1
        self._verdict.values += len(ours)

    async def _recompute_task(self, name: str, asked: Asked, entries: list[Entry], history: RegisterHistory) -> None:
        """A task that reads books is repeatable. A solver's answer may rest on its time limit, and stands."""
        task, cause = asked
        answers = [
            entry
            for entry in entries
            if entry.seq > cause.seq and isinstance(entry.body, Internal) and not isinstance(entry.body, Deadline)
        ]
        spans = [period_of(book) or Period() for book in task.reads]
        if not (answers and any(map(self._period.overlaps, spans))):
            return
        journaled = [_unpacked(answer.body) for answer in answers]
        # The first answer may be an earlier run's, journaled while this one still waited for its readings.
        for up_to in sorted({answers[0].seq, answers[-1].seq}):
            rows = await book_rows(self._connection, task.reads, up_to)
            evidence = Evidence(history.at(cause.register), EncodedBooks(task.reads, rows))
            again = _unpacked(all_markets().tasks[type(task)](task, evidence))
            if not all(_differences(answer, again, "") for answer in journaled):
                return
        self._differ(name, f"no journaled answer equals the {task.type_name()} of row {cause.seq}, done again")


def _unpacked(answer: Message) -> Any:
    """Two builds of zlib may pack the same rows differently, so a digest of the rows stands for them."""
    if isinstance(answer, DaySettled):
        lines = [replace(part, rows=sha256(zlib.decompress(part.rows)).digest()) for part in answer.lines]
        answer = replace(answer, lines=lines)
    return json.loads(encode(answer))


def _differences(stored: Any, recomputed: Any, path: str) -> list[str]:
    """A field that only the recomputed value has was added by a later release, and is no difference."""
    if isinstance(stored, dict) and isinstance(recomputed, dict):
        # The keys of a mapping such as units_mwh are data, not fields.
        added = [name for name in recomputed if name not in stored and not (name.islower() and name.isidentifier())]
        parts = [(f"{path}.{name}", stored.get(name), recomputed.get(name)) for name in (*stored, *added)]
    elif isinstance(stored, list) and isinstance(recomputed, list) and len(stored) == len(recomputed):
        parts = [(f"{path}[{n}]", *both) for n, both in enumerate(zip(stored, recomputed, strict=True))]
    elif stored == recomputed:
        return []
    else:
        return [f"{path[1:]} was published as {str(stored)[:80]}, and recomputes as {str(recomputed)[:80]}"]
    return [found for inner, one, other in parts for found in _differences(one, other, inner)][:5]
