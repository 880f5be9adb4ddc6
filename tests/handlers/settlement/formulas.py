"""Recalculates a note's workbook from its formulas alone, in exact decimals, without their stored results."""

import io
import operator
import re
from decimal import ROUND_HALF_UP, Decimal

import openpyxl

_REFERENCE = re.compile(r'"[^"]*"|(\w+)!([$A-Z0-9:]+)|([A-Z]+[0-9]+)')
_COMPARISONS = {">0": operator.gt, "<0": operator.lt, "<=0": operator.le}


def _sumifs(values, *conditions):
    def holds(value, wanted):
        return _COMPARISONS[wanted](value, 0) if wanted in _COMPARISONS else value == wanted

    tests = list(zip(conditions[::2], conditions[1::2], strict=True))
    return sum(v for n, v in enumerate(values) if all(holds(column[n], wanted) for column, wanted in tests))


_FUNCTIONS = {
    "ROUND": lambda value, places: Decimal(value).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP),
    "IF": lambda condition, then, otherwise: then if condition else otherwise,
    "SUMIFS": _sumifs,
    "SUM": sum,
    "ABS": abs,
    "MAX": max,
    "MIN": min,
}


class Recalculated:
    def __init__(self, data):
        self.book = openpyxl.load_workbook(io.BytesIO(data))
        self.stored = openpyxl.load_workbook(io.BytesIO(data), data_only=True)

    def value(self, cell):
        if cell.data_type != "f":
            return Decimal(str(cell.value or 0)) if cell.data_type == "n" else cell.value
        inputs = []

        def look_up(match):
            if match[1]:
                inputs.append([self.value(each) for (each,) in self.book[match[1]][match[2].replace("$", "")]])
            elif match[3]:
                inputs.append(self.value(cell.parent[match[3]]))
            else:
                return match[0]
            return f"inputs[{len(inputs) - 1}]"

        return eval(_REFERENCE.sub(look_up, cell.value[1:]).replace('="', '=="'), _FUNCTIONS | {"inputs": inputs})

    def formulas(self):
        """Each formula's place, what it gives, and the result stored with it."""
        for sheet in self.book:
            for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
                stored = self.stored[sheet.title][cell.coordinate].value
                yield f"{sheet.title}!{cell.coordinate}", self.value(cell), Decimal(str(stored))

    def front(self, label):
        return next(self.value(row[1]) for row in self.book["Note"].iter_rows() if str(row[0].value).startswith(label))
