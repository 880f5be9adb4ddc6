"""What restating a period would publish, found by trying it on copies of its books."""

from collections.abc import AsyncIterator

import msgspec

from handlers.journal.differences import changes_in_content
from handlers.journal.open_book import OpenBook
from infra.postgres.archive.catalogue import away_books
from infra.postgres.connection import Connection
from infra.postgres.platform import read_platform
from infra.postgres.reads import audit
from infra.postgres.reads.results import published
from infra.postgres.reads.tenures import see_as_migrated
from schemas.codec import decode_entry
from schemas.journal import Entry, Restate
from schemas.notices import Alarm
from streams.audit.period import Period, books_of, period_of
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.stored_register import StoredRegister


class Revised(msgspec.Struct):
    """One value that a restatement gives a new revision."""

    book: str
    topic: str
    key: str
    written_by: str
    changes: list[str]


async def preview(connection: Connection, period: Period, *, orders: bool) -> AsyncIterator[Revised]:
    """The books' own values. What other books then make of them follows as it does after any late message.

    A period that is given must be at hand. Of all time, the archived books are left out.
    """
    await read_platform(connection)
    await see_as_migrated(connection)
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        markets, legacies = all_markets(), await Legacies.read(connection)
        history = await StoredRegister().load(connection)
        left_out = await away_books(connection) if period == Period() else {}
        for name in await books_of(connection, period):
            holding = markets.holding(name) if period_of(name) and name not in left_out else None
            # A day or a month that only touches the period, as a CET day does the Romanian one after it, is not in it.
            if not (holding and holding.restatable and period.holds(holding.start)):
                continue
            rows = await audit.applied_rows(connection, name)
            if legacy := await legacies.of(name, rows):
                book = OpenBook(name, markets, history, legacy)
                book.restore(map(decode_entry, rows))
                last, trial = book.out.entry, Restate(id="preview", reason="", orders=orders)
                book.apply(Entry(last.seq + 1, last.mark, name, trial, history.latest.version))
                values = {(v.topic, v.key): v for v in book.out.take().outputs if v.topic != Alarm.topic}
                stored = await published(connection, values.keys())
                for place, value in values.items():
                    found = changes_in_content(stored[place], value) if place in stored else ["it was not published"]
                    if found:
                        yield Revised(name, *place, legacy.release, list(map(str, found)))
