"""The process that performs stored tasks in turn, and sends each answer to the journal."""

import asyncio
import logging
import os
import sys

from infra.garbage import collect_rarely
from infra.logs import log_as_json
from infra.postgres import handing_on
from infra.postgres.connection import POSTGRES_OUTAGE, connect
from infra.postgres.journal import book_rows
from schemas.codec import decode_entry, decode_task, encode
from schemas.journal import FollowUp
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.stored_register import StoredRegister

_BOOKS_AT_ONCE = 100


async def perform(dsn: str, numbers: list[int]) -> None:
    connection = await connect(dsn)
    history = await StoredRegister().load(connection)
    for stored in await handing_on.unanswered(connection, numbers):
        task, cause = decode_task(stored.body), decode_entry(stored.cause)
        rows: dict[str, list[bytes]] = {}
        async with connection.transaction(isolation="repeatable_read", readonly=True):
            for first in range(0, len(task.reads), _BOOKS_AT_ONCE):
                rows |= await book_rows(connection, task.reads[first : first + _BOOKS_AT_ONCE])
            evidence = await (await Legacies.read(connection)).evidence(task, history.at(cause.register), rows)
        answer = FollowUp(cause.book, all_markets().tasks[type(task)](task, evidence), cause.mark)
        await handing_on.finish_task(connection, stored.id, cause.mark, encode(answer), failed=False)
    await connection.close()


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
