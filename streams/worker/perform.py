"""The process that performs stored tasks in turn, and sends each answer to the journal."""

import asyncio
import logging
import os
import sys

from handlers.journal.desk import FAULTS_DESK
from handlers.journal.market import Evidence
from handlers.register.history import Register, RegisterHistory
from infra.garbage import collect_rarely
from infra.logs import log_as_json
from infra.postgres.archive import waiting
from infra.postgres.archive.catalogue import Archived
from infra.postgres.connection import POSTGRES_OUTAGE, Connection, connect
from infra.postgres.reads.journal import book_rows
from infra.postgres.writes import handing_on
from schemas.codec import decode_entry, decode_task, encode
from schemas.journal import Entry, Fault, FollowUp, Task
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.stored_register import StoredRegister

_BOOKS_AT_ONCE = 100


async def perform(dsn: str, numbers: list[int]) -> None:
    connection = await connect(dsn)
    history = await StoredRegister().load(connection)
    for stored in await handing_on.unanswered(connection, numbers):
        task, cause = decode_task(stored.body), decode_entry(stored.cause)
        try:
            evidence = await _evidence(connection, task, cause, history)
        except Archived as absence:
            word = _word(cause, f"a computation of {cause.book} waits for {absence}")
            await waiting.set_awaits(connection, stored.id, absence.months, cause.mark, word)
            continue
        await waiting.set_awaits(connection, stored.id, None, cause.mark, _word(cause, None))
        answer = FollowUp(cause.book, all_markets().tasks[type(task)](task, evidence), cause.mark)
        await handing_on.finish_task(connection, stored.id, cause.mark, encode(answer), failed=False)
    await connection.close()


async def _evidence(connection: Connection, task: Task, cause: Entry, history: RegisterHistory) -> Evidence[Register]:
    if months := await waiting.months_once_archived(connection, task.reads):
        if any(months.values()):
            raise Archived(months, "the books that it reads")
        # Books that have only just been taken up again may have something on its way to these.
        last = await handing_on.last_follow_up(connection, cause.mark)
        while not await handing_on.relayed_through(connection, last, cause.mark):
            await asyncio.sleep(0.05)
    rows: dict[str, list[bytes]] = {}
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        for first in range(0, len(task.reads), _BOOKS_AT_ONCE):
            rows |= await book_rows(connection, task.reads[first : first + _BOOKS_AT_ONCE])
        return await (await Legacies.read(connection)).evidence(task, history.at(cause.register), rows)


def _word(cause: Entry, detail: str | None) -> bytes:
    return encode(FollowUp(FAULTS_DESK, Fault("task_waiting", cause.book, detail), cause.mark))


if __name__ == "__main__":
    os.nice(10)
    collect_rarely()
    log_as_json("task")
    try:
        asyncio.run(perform(os.environ["CUMPANA_POSTGRES"], [int(number) for number in sys.argv[1:]]))
    except POSTGRES_OUTAGE:
        sys.exit(os.EX_TEMPFAIL)
    except Exception:
        logging.exception("a bug has stopped a task")
        sys.exit(1)
