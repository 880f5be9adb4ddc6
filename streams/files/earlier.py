"""What a document may name without holding it: bids that were sent before it, and reserve tenders."""

from collections import defaultdict
from collections.abc import Callable, Coroutine, Sequence, Set
from datetime import date, datetime
from typing import Any, TypeAlias

import msgspec

from handlers.balancing.timetable import interval_book
from handlers.register.checks import MAX_SERIES
from infra.formats import limits
from infra.formats.problems import refusal
from infra.notes.stored import every_value
from infra.postgres.connection import Database
from infra.postgres.reads.journal import books_at_hand
from schemas.bids import EnergyBids
from schemas.calendar import DAY, INTERVAL, local
from schemas.codec import decode_entry
from schemas.codes import Product
from schemas.message import Input
from schemas.reserves import ReserveTender, TenderNotice

Query: TypeAlias = Callable[[Database], Coroutine[Any, Any, list[bytes]]]
# Runs a query on the platform's database and waits for its rows, since files are read outside the event loop.
Ask: TypeAlias = Callable[[Query], list[bytes]]

_BIDS_TAG = f'"{EnergyBids.type_name()}"'.encode()
_TENDER_REACH = 2 * DAY  # a tender is for a day at most


class Earlier:
    """From the platform, if there is one, and from the files in front. A `sender` is told only of its own bids."""

    def __init__(self, ask: Ask | None = None, sender: str | None = None) -> None:
        self._ask = ask
        self._sender = sender
        self._names: dict[tuple[str, str, Product, datetime], set[str]] = defaultdict(set)
        self._heard: dict[str, TenderNotice] = {}
        self._read: set[datetime] = set()
        self._published: dict[date, list[TenderNotice]] = {}

    def hear(self, message: Input) -> None:
        if isinstance(message, EnergyBids) and self._sender in (None, message.participant):
            names = {name for bid in message.bids for name in (bid.code, bid.exclusive, bid.multipart) if name}
            for n in range(min(message.intervals, MAX_SERIES)):
                self._names[message.participant, message.unit, message.product, message.start + n * INTERVAL] |= names
        elif isinstance(message, ReserveTender):
            self._heard[message.id] = TenderNotice(status="open", **msgspec.structs.asdict(message))

    def bids(self, participant: str, unit: str, product: Product, interval: datetime) -> Set[str]:
        """Those since withdrawn or rejected too: a condition may be that a bid was not activated."""
        if self._ask and interval not in self._read:
            self._read.add(interval)
            for row in self._look_up(self._ask, lambda database: _entries(database, interval_book(interval))):
                if _BIDS_TAG in row and isinstance(body := decode_entry(row).body, EnergyBids):
                    self.hear(body)
        return self._names.get((participant, unit, product, interval), frozenset())

    def tenders(self, day: date) -> Sequence[TenderNotice]:
        if self._ask and day not in self._published:
            span = local(day) - _TENDER_REACH, local(day) + _TENDER_REACH
            rows = self._look_up(self._ask, lambda database: every_value(database, TenderNotice.topic, span))
            self._published[day] = [msgspec.json.decode(row, type=TenderNotice) for row in rows]
        return list((self._heard | {tender.id: tender for tender in self._published.get(day, ())}).values())

    def _look_up(self, ask: Ask, query: Query) -> list[bytes]:
        if len(self._read) + len(self._published) > limits.LOOK_UPS:
            raise refusal(f"it refers to earlier bids or tenders at more than the limit of {limits.LOOK_UPS:,} times")
        return ask(query)


async def _entries(database: Database, book: str) -> list[bytes]:
    found, _archived = await books_at_hand(database, [book])
    return found.get(book, [])
