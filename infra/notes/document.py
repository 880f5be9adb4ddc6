"""A note together with all its lines, gathered from the published values."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias, TypeVar

import msgspec

from schemas.settlement import NoteKind
from schemas.settlement_lines import (
    DeliveryLine,
    FcrLine,
    Gap,
    ImbalanceLine,
    Line,
    ReserveLine,
    SettlementLines,
    Table,
    TransactionLine,
    merged,
    published_as,
)
from schemas.settlement_results import SettlementNote, Statement

# Gives the latest values of a topic in the note's month whose keys start with a prefix, in order of time and key.
Fetch: TypeAlias = Callable[[str, str], Awaitable[list[bytes]]]

_L = TypeVar("_L", bound=Line)


class _Rows(msgspec.Struct):
    rows: msgspec.Raw


class Document(msgspec.Struct):
    note: SettlementNote
    imbalances: list[ImbalanceLine] = []
    transactions: list[TransactionLine] = []
    deliveries: list[DeliveryLine] = []
    missing: list[Gap] = []
    reserves: list[ReserveLine] = []
    fcr: list[FcrLine] = []

    @property
    def file_stem(self) -> str:
        note = self.note
        return f"{note.month}-run{note.run}-{note.kind}-{note.party}"


async def find_note(fetch: Fetch, month: str, kind: NoteKind, party: str, run: int | None) -> SettlementNote | None:
    """The note of that run, or of the latest."""
    if run is None:
        statements = await fetch(Statement.topic, f"{month}/{kind}/{party}")
        runs = [s.run for value in statements if (s := msgspec.json.decode(value, type=Statement)).party == party]
        if not runs:
            return None
        run = runs[0]
    values = await fetch(SettlementNote.topic, f"{month}/{run}/{kind}/{party}")
    return next((n for value in values if (n := msgspec.json.decode(value, type=SettlementNote)).party == party), None)


async def gather(fetch: Fetch, note: SettlementNote) -> Document:
    async def lines(table: Table, kind: type[_L]) -> list[_L]:
        values = await fetch(published_as(table).topic, f"{note.month}/{note.run}/{table}/{note.party}/")
        return _decoded(values, kind)

    missing = merged(await lines("missing", Gap))
    if note.kind == "brp":
        imbalances, fcr = await lines("imbalances", ImbalanceLine), await lines("fcr", FcrLine)
        return Document(note, imbalances=imbalances, fcr=fcr, missing=missing)
    transactions, deliveries = await lines("transactions", TransactionLine), await lines("deliveries", DeliveryLine)
    reserves = await lines("reserves", ReserveLine) if note.reserves else []
    return Document(note, transactions=transactions, deliveries=deliveries, reserves=reserves, missing=missing)


async def all_gaps(fetch: Fetch, month: str, run: int) -> list[Gap]:
    """Everything that a run lacked, whoever's it is."""
    return merged(_decoded(await fetch(SettlementLines.topic, f"{month}/{run}/missing/"), Gap))


def _decoded(values: list[bytes], kind: type[_L]) -> list[_L]:
    rows: Any = list[kind]  # type: ignore[valid-type]
    return [line for v in values for line in msgspec.json.decode(msgspec.json.decode(v, type=_Rows).rows, type=rows)]
