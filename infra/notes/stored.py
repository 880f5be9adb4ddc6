"""Published values, such as a month's settlement, read from PostgreSQL with an operator's view."""

from typing import TypeVar

import msgspec

from infra.postgres.connection import Database
from infra.postgres.reads.results import ALL_TIME, Scope, Search, Span, latest_values
from schemas.calendar import month_span
from schemas.message import Output

_O = TypeVar("_O", bound=Output)


async def every_value(database: Database, topic: str, span: Span, key_prefix: str = "") -> list[bytes]:
    """The latest of each key, in order of time and key."""
    search = Search(topic, Scope(ALL_TIME[1]), span, key_prefix)
    rows, more = await latest_values(database, search, None, 5000)
    while more:
        further, more = await latest_values(database, search, (rows[-1].at, rows[-1].key), 5000)
        rows += further
    return [row.value for row in rows]


class StoredMonth:
    def __init__(self, database: Database, month: str) -> None:
        self.month = month
        self._database = database

    async def fetch(self, topic: str, key_prefix: str) -> list[bytes]:
        return await every_value(self._database, topic, month_span(self.month), key_prefix)

    async def values(self, kind: type[_O], key_prefix: str = "") -> list[_O]:
        found = await self.fetch(kind.topic, f"{self.month}/{key_prefix}")
        return [msgspec.json.decode(value, type=kind) for value in found]
