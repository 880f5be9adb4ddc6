"""What a month's archive holds, and when it may be made."""

from collections.abc import Collection, Iterable
from datetime import datetime

import msgspec

from infra.notes.stored import StoredMonth
from infra.postgres.archive import choice
from infra.postgres.connection import Connection
from infra.postgres.platform import market_time, read_platform
from schemas.books import month_book
from schemas.calendar import DAY, day_of, month_span, stamp
from schemas.codec import decode_follow_up, decode_task
from schemas.errors import UserError
from schemas.notices import Ack
from schemas.settlement_accounts import ContestCase
from schemas.settlement_results import RunReport
from streams.audit.chain import ChainCheck, sequence_state
from streams.audit.period import period_of
from streams.markets import all_markets

# A day-ahead market that fails declares the prices of a day in the week before.
_REST_DAYS = 10


def archived_with(book: str) -> str | None:
    """The month of an interval's or a day's book. Others stay, since payments and later months go on from them."""
    about = period_of(book)
    return f"{day_of(about.start):%Y-%m}" if about and about.end - about.start < 2 * DAY else None


def spans_of(month: str, books: Iterable[str]) -> dict[str, tuple[datetime, datetime]]:
    """Where those books' values are filed, by topic. Contests stay, since a month's book files its own among them."""
    spans = {Ack.topic: month_span(month)}
    for holding in map(all_markets().holding, books):
        for topic in (kind.topic for kind in holding.kinds if kind is not ContestCase):
            start, end = spans.get(topic, (holding.start, holding.end))
            spans[topic] = min(start, holding.start), max(end, holding.end)
    return spans


async def require_past(connection: Connection, month: str) -> None:
    now, earliest = await market_time(connection), month_span(month)[1] + _REST_DAYS * DAY
    if now is None or now < earliest:
        raise UserError(f"{month} can be archived {_REST_DAYS} days after its end, from {stamp(earliest)} market time")


async def open_work(connection: Connection, month: str, books: Collection[str]) -> list[str]:
    """What the platform has yet to do for the chosen books."""
    counts = await choice.chosen_work(connection)
    counts["deadlines to come"] = sum(due.book in books for due in (await sequence_state(connection)).timers)
    counts["unfinished computations"] = sum(
        book in books or book == month_book(month) or any(read in books for read in decode_task(body).reads)
        for book, body in await choice.unanswered_tasks(connection)
    )
    counts["messages between books"] = sum(
        [decode_follow_up(body).book in books async for body in choice.pending_follow_ups(connection)]
    )
    return [f"{what}: {count}" for what, count in counts.items() if count]


async def doubts(connection: Connection, month: str, books: Collection[str]) -> list[str]:
    """Why the month is likely to be needed again, or should be looked into first."""
    found = []
    runs = await StoredMonth(connection, month).values(RunReport)
    if not any(run.outcome and not (run.provisional or run.draft) for run in runs):
        found.append("no settlement run has invoiced it")
    watchers = msgspec.json.decode(await choice.stored_watchers(connection) or b"{}", type=dict[str, set[str]])
    for kind, watching in watchers.items():
        if waiting := sorted(book for book in watching if book in books):
            found.append(f"{len(waiting)} of its books, such as {waiting[0]}, wait for a {kind} to be registered")
    check = ChainCheck((await read_platform(connection)).partitions)
    if breaks := [problem async for problem in check.breaks(connection, (await sequence_state(connection)).seq)]:
        found.append(f"the journal is damaged, as `cumpana verify` shows: {breaks[0]}")
    return found
