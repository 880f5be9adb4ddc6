"""A table's rows as text, whichever kind of file they come from."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, TypeAlias

from infra.formats import limits
from infra.formats.problems import refusal

Row: TypeAlias = tuple[int, list[str]]  # its number as an editor or a spreadsheet shows it, and its trimmed cells

_RUNS_NAMED = 10


class Numeric(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


class InEuros(Numeric):
    """Such a cell whose format shows it as euros."""

    __slots__ = ()


class Merged(str):
    """A workbook's cell that is merged with the one above it, and holds that one's text."""

    __slots__ = ()


class Sheet(NamedTuple):
    name: str  # empty for CSV
    separator: str | None  # None for a workbook
    rows: Iterator[Row]  # without the empty ones

    def place(self, *rows: int) -> str:
        """Such as `row 7`, or `rows 2-4, 9`."""
        numbers = sorted(set(rows))
        runs = [[row for _, row in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
        named = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RUNS_NAMED]]
        more = f" and {sum(map(len, runs[_RUNS_NAMED:]))} more" if len(runs) > _RUNS_NAMED else ""
        sheet = f"sheet {self.name}, " if self.name else ""
        return f"{sheet}{'rows' if len(numbers) > 1 else 'row'} {', '.join(named)}{more}"


def within_limit(cells: list[str], number: int) -> list[str]:
    if len(cells) <= limits.COLUMNS:
        return cells
    if any(cells[limits.COLUMNS :]):
        raise refusal(f"the row has more than the limit of {limits.COLUMNS} columns", f"row {number}")
    return cells[: limits.COLUMNS]
