"""A note together with all its lines, gathered from the published values."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias, TypeVar

import msgspec

from schemas import settlement_lines
from schemas.settlement import NoteKind
from schemas.settlement_results import SettlementNote, Statement

# Gives the latest values of a topic in the note's month whose keys start with a prefix, in order of time and key.
Fetch: TypeAlias = Callable[[str, str], Awaitable[list[bytes]]]

_L = TypeVar("_L", bound=settlement_lines.Line)


class _Rows(msgspec.Struct):
    rows: msgspec.Raw


class Document(msgspec.Struct):
    note: SettlementNote
    imbalances: list[settlement_lines.ImbalanceLine] = []
    transactions: list[settlement_lines.TransactionLine] = []
    deliveries: list[settlement_lines.DeliveryLine] = []
    missing: list[settlement_lines.Gap] = []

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
    async def lines(table: settlement_lines.Table, kind: type[_L]) -> list[_L]:
        values = await fetch(
            settlement_lines.published_as(table).topic, f"{note.month}/{note.run}/{table}/{note.party}/"
        )
        return _decoded(values, kind)

    missing = settlement_lines.merged(await lines("missing", settlement_lines.Gap))
    if note.kind == "brp":
        return Document(note, imbalances=await lines("imbalances", settlement_lines.ImbalanceLine), missing=missing)
    transactions, deliveries = (
        await lines("transactions", settlement_lines.TransactionLine),
        await lines("deliveries", settlement_lines.DeliveryLine),
    )
    return Document(note, transactions=transactions, deliveries=deliveries, missing=missing)


async def all_gaps(fetch: Fetch, month: str, run: int) -> list[settlement_lines.Gap]:
    """Everything that a run lacked, whoever's it is."""
    return settlement_lines.merged(
        _decoded(await fetch(settlement_lines.SettlementLines.topic, f"{month}/{run}/missing/"), settlement_lines.Gap)
    )


def _decoded(values: list[bytes], kind: type[_L]) -> list[_L]:
    rows: Any = list[kind]  # type: ignore[valid-type]
    return [line for v in values for line in msgspec.json.decode(msgspec.json.decode(v, type=_Rows).rows, type=rows)]
