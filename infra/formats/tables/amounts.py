"""Reads a column of numbers in the unit that its field needs: converted or refused, never assumed."""

from decimal import Decimal
from functools import cache
from itertools import pairwise

from infra.formats.numbers import EXACT, Numbers, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.columns import CURRENCIES, MEASURES, Column, Measure, words
from infra.formats.tables.layouts import Field
from infra.formats.tables.sheets import Merged

_MONEY = ("price", "clearing_price", "guarantee", "cost")


@cache
def _ceiling(unit: Measure, minutes: int) -> Decimal:
    """More than twice the country's largest plant."""
    return 3000 / unit.mega / (60 // minutes if unit.energy else 1)


def _other_currencies(said: list[str], *expected: str) -> list[str]:
    return [word for word in said if word in CURRENCIES and CURRENCIES[word] not in expected]


class Amounts:
    def __init__(self, field: Field, column: Column, numbers: Numbers, above: str, *, positive: bool) -> None:
        self.field = field
        self.column = column
        self.is_money = field.name in _MONEY
        self._numbers = numbers
        self._above = words(above)
        self._positive = positive

    def check_title(self, *, timed: bool, has_currency: bool, has_measure: bool) -> None:
        """`has_currency` and `has_measure` say whether each row names its own."""
        column, wanted = self.column, self.field.measure
        if column.strange and self.field.name != "ron_per_eur":
            raise Unreadable(f"{quoted(column.strange)} is not a unit that can be read here")
        if self.field.name == "ron_per_eur" and (others := _other_currencies(words(column.title), "RON", "EUR")):
            raise Unreadable(f"the rate is of {min(others).upper()}, and only the euro's is taken")
        if wanted and column.currency:
            raise Unreadable(f"the column is in {column.currency}, and {self.field.name} is no money")
        if wanted and column.measure and column.measure.energy != wanted.energy and not timed:
            raise Unreadable(f"{self.field.name} is power, and the column is energy")
        unnamed = []
        if wanted and not column.measure and not has_measure:
            unnamed = [word for word in self._above if word != "w" and MEASURES.get(word, wanted) != wanted]
        elif self.is_money and not column.currency and not has_currency:
            unnamed = _other_currencies(self._above, "RON")
        if self.field.name == "price" and not column.measure:
            unnamed += [f"{a}/{b}" for a, b in pairwise(self._above) if a in CURRENCIES and b in ("kwh", "kw")]
        if unnamed:
            raise Unreadable(f"the title mentions {min(unnamed)}, and the column names no unit: add it in brackets")

    def read(self, text: str, minutes: int, period: int, row_measure: Measure | None) -> Decimal:
        """The value for each period of `period` minutes, from a row of `minutes`."""
        if isinstance(text, Merged):
            raise Unreadable("the cell is merged with the one above: give each row its own number")
        wanted, given = self.field.measure, self.column.measure
        unit = wanted and (given or row_measure or wanted)
        value = self._numbers.read(text, _ceiling(unit, minutes) if unit else None)
        if self._positive and value <= 0:
            raise Unreadable(f"the quantity {quoted(text)} is {'negative' if value else 'zero'}: it must be positive")
        if wanted:
            if given and row_measure and given != row_measure:
                raise Unreadable("the row's unit is not the one in the column's title")
            given = given or row_measure or wanted
            if given != wanted or minutes != period:
                mw = EXACT.multiply(value, given.mega * (60 // minutes if given.energy else 1))
                value = EXACT.divide(mw, 60 // period) if wanted.energy else mw
        elif self.field.name == "cost":
            value = EXACT.divide(value, minutes // period)
        elif given and self.is_money:
            value = EXACT.divide(value, given.mega)
        return shortest(value)
