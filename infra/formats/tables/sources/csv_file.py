"""A table's rows as text, from CSV."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from infra.formats import limits
from infra.formats.problems import refusal
from infra.formats.tables.columns import parse_title
from infra.formats.tables.sources.sheets import Row, Sheet, within_limit
from infra.formats.text import lines

_SEPARATORS = ",;\t|"
_TOLD_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_END = "\x1e\x04"


def csv_sheet(file: IO[bytes], encoding: str) -> Sheet:
    text = lines(file, encoding)
    head = list(islice(text, 4 * limits.ROWS_ABOVE_HEADER))
    if head and (told := _TOLD_SEPARATOR.fullmatch(head[0])) and told[1] in _SEPARATORS:
        separator, head[0] = told[1], "\n"
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _most_titles(head, candidate))
    return Sheet("", separator, _rows(chain(head, text), separator))


def _most_titles(head: list[str], separator: str) -> int:
    """The separator is the one that splits some line into the most known column titles."""
    rows = (line.split(separator)[: limits.COLUMNS] for line in head if separator in line)
    return max((sum(parse_title(0, cell).name is not None for cell in row) for row in rows), default=0)


def _rows(text: Iterable[str], separator: str) -> Iterator[Row]:
    # The reader would take an unclosed quote as one cell to the file's end, so the end is marked.
    reader = csv.reader(chain(text, [_END]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END]:
                    raise refusal("a quote opens here and never closes", f"row {number}")
                return
            if number > limits.ROWS:
                raise refusal(f"the file has more than the limit of {limits.ROWS:,} rows: split it")
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].startswith("```"):
                yield number, within_limit(cells, number)
            number = reader.line_num + 1
    except csv.Error:
        raise refusal("a cell is too long, or a quote opens here and never closes", f"row {number}") from None
