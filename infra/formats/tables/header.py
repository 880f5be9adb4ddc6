"""Finds a table's header among its first rows, and reads what stands above and below it."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from infra.formats import limits
from infra.formats.problems import quoted, refusal
from infra.formats.tables.columns import Column, is_unit, parse_title
from infra.formats.tables.layouts import Layout, likeliest
from infra.formats.tables.sources.sheets import Merged, Row, Sheet
from infra.formats.text import fold

_DELIVERY_DAY = re.compile(
    r"(?:delivery da(?:y|te)|(?:zi|ziua|data) (?:de )?livrar(?:e|ii))[\s:=]*([0-9][0-9./-]+(?: [a-z]+ [0-9]{4})?)"
)


class Header(NamedTuple):
    row: int
    titles: list[str]
    columns: dict[str, Column]  # those with a known name
    layout: Layout
    above: str  # the sheet's name, the title and whatever else stands above, folded
    rows: Iterator[Row]  # the rows below

    @property
    def delivery_day(self) -> str | None:
        """The day that the title names, as it is written there."""
        found = _DELIVERY_DAY.search(self.above)
        return found[1].rstrip(".") if found else None


def find_header(sheet: Sheet) -> Header | None:
    """The first row with all the columns of some layout; failing that, the row that comes nearest."""
    head = list(islice(sheet.rows, limits.ROWS_ABOVE_HEADER + 2))
    nearest, most_used = None, 1
    for at, (_, cells) in enumerate(head[: limits.ROWS_ABOVE_HEADER + 1]):
        columns = _named(cells, [])
        layout = likeliest(columns)
        if not layout.missing(columns):
            return _header(sheet, head, at)
        if (used := len(layout.used(columns))) > most_used:
            nearest, most_used = at, used
    return None if nearest is None else _header(sheet, head, nearest)


def _named(titles: list[str], units: list[str]) -> dict[str, Column]:
    return {column.name: column for column in _parsed(titles, units) if column.name}


def _parsed(titles: list[str], units: list[str]) -> list[Column]:
    return [parse_title(at, title, units[at] if at < len(units) else "") for at, title in enumerate(titles) if title]


def _header(sheet: Sheet, head: list[Row], at: int) -> Header:
    (number, titles), below = head[at], head[at + 1 :]
    has_units = below and all(isinstance(cell, Merged) or is_unit(cell) for cell in below[0][1])
    units = below.pop(0)[1] if has_units else []
    columns = _named(titles, units)
    layout = likeliest(columns)
    for column in _parsed(titles, units):
        if column.name in layout.used(columns) and (other := columns[column.name]) != column:
            raise refusal(
                f"columns {quoted(column.title)} and {quoted(other.title)} both give the {column.name}: keep one",
                sheet.place(number),
            )
    above = "\n".join([sheet.name, *(" ".join(cells) for _, cells in head[:at])])
    return Header(number, titles, columns, layout, fold(above), chain(below, sheet.rows))
