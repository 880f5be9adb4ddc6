"""A note in each of its formats."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple

import msgspec
from msgspec.structs import asdict, astuple

from infra.formats.out.tables import CSV_TYPE, XLSX_TYPE, Cell, Table, as_csv
from infra.notes.document import Document
from infra.notes.workbook import as_workbook
from schemas.calendar import day_of, interval_number
from schemas.codes import SIGN
from schemas.quantities import ratio
from schemas.settlement_lines import Gap

_LEDGER = ("month", "run", "kind", "party", "item", "interval", "day", "interval_number")
_FIGURES = ("unit", "transaction", "mwh", "price_lei_per_mwh", "amount_lei")
_ONLY_IF_ANY = ("reserves", "fcr")


def as_json(document: Document) -> bytes:
    tables = {name: lines for name, lines in asdict(document).items() if lines or name not in _ONLY_IF_ANY}
    note = tables.pop("note")
    return msgspec.json.encode({"note": note} | {name: list(map(asdict, lines)) for name, lines in tables.items()})


def _entries(document: Document) -> Iterator[tuple[Cell, ...]]:
    for line in document.imbalances:
        price = line.surplus_price if line.imbalance_mwh > 0 else line.deficit_price
        yield "imbalance", line.interval, None, None, line.imbalance_mwh, price, line.amount
        if line.trial_mwh:
            yield "trial", line.interval, None, None, line.trial_mwh, line.trial_price, line.trial_amount
    for t in document.transactions:
        yield t.product, t.interval, t.unit, t.transaction, SIGN[t.direction] * t.delivered_mwh + 0, t.price, t.amount
    for delivery in document.deliveries:
        if delivery.penalty:
            yield "penalty", delivery.interval, delivery.unit, None, delivery.undelivered_mwh, None, -delivery.penalty
    for pair in document.reserves:
        # In MW times hours, so that the price is per unit of that column, as for energy.
        provided_mwh = ratio(pair.mw * pair.provided_mw, 4 * pair.awarded_mw, 3)
        reserve, price = f"{pair.product}_{pair.direction}", pair.reserve_price
        yield f"reserve_{reserve}", pair.interval, None, pair.tender, provided_mwh, price, pair.paid
        if pair.fine:
            missing_mwh = ratio(pair.mw, 4, 3) - provided_mwh
            yield f"fine_{reserve}", pair.interval, None, pair.tender, missing_mwh, price, -pair.fine
    if document.note.redistribution is not None:
        yield "redistribution", None, None, None, None, None, document.note.redistribution


def as_ledger(document: Document) -> bytes:
    """One row for each line of money, received positive. The last column adds up to the note's `net`."""
    note, rows = document.note, []
    for item, interval, *figures in _entries(document):
        when = (interval, day_of(interval), interval_number(interval)) if isinstance(interval, datetime) else [None] * 3
        rows.append((note.month, note.run, note.kind, note.party, item, *when, *figures))
    return as_csv(Table("note", _LEDGER + _FIGURES, rows))


def gaps_as_csv(gaps: list[Gap]) -> bytes:
    return as_csv(Table("missing", Gap.__struct_fields__, map(astuple, gaps)))


class Format(NamedTuple):
    content_type: str
    write: Callable[[Document], bytes]


FORMATS = {
    "json": Format("application/json", as_json),
    "csv": Format(CSV_TYPE, as_ledger),
    "xlsx": Format(XLSX_TYPE, as_workbook),
}
