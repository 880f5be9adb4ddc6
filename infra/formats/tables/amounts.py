"""Reads numbers as people type them, in the unit that their field needs: converted or refused, never assumed."""

import re
import unicodedata
from decimal import Context, Decimal
from functools import cache
from itertools import pairwise

from infra.formats.context import Locale
from infra.formats.numbers import EXACT, PLAIN, plain_number, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.columns import CURRENCIES, MEASURES, Column, Measure, words
from infra.formats.tables.habits import Habit
from infra.formats.tables.layouts import Field
from infra.formats.tables.sources.sheets import Merged, Numeric

_SHOWN = Context(prec=15)
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")
_SIGN_AFTER = re.compile(r"\(([0-9., ]+)\)|([0-9., ]+)-")
_OTHER_MARK = {".": ",", ",": "."}
_MONEY = ("price", "price_limit", "clearing_price", "guarantee", "cost")


class Numbers:
    """Reads the numbers of one table."""

    def __init__(self, locale: Locale | None, separator: str | None) -> None:
        self._mark = Habit(None if locale is None else "," if locale == "ro" else ".")
        self._too_large_as_thousands: Habit[bool] = Habit()
        self._separator = separator
        # A spreadsheet that groups thousands with points saves text with semicolons, or with tabs.
        self._may_group = separator in (";", "\t")

    def read(self, text: str, ceiling: Decimal | None = None) -> Decimal:
        """No real value of the column is above `ceiling`."""
        if isinstance(text, Numeric):
            # A spreadsheet's arithmetic leaves dust such as 5.55e-17 where it shows 0.
            return plain_number(f"{EXACT.quantize(Decimal(text), Decimal('1e-12')):f}" if _dusty(text) else text)
        written = text
        if not text.isascii():
            # Only full-width forms are folded: a general folding would turn 10² into 102.
            text = "".join(unicodedata.normalize("NFKC", c) if "！" <= c <= "～" or c.isspace() else c for c in text)
            text = text.replace("−", "-").replace("–", "-")
        if text.endswith((")", "-")) and (after := _SIGN_AFTER.fullmatch(text)):
            text = "-" + (after[1] or after[2]).strip()
        try:
            return plain_number(self._with_point(text, ceiling))
        except Unreadable as error:
            raise Unreadable(str(error).replace(quoted(text.replace(",", ".")), quoted(written), 1)) from None

    def _with_point(self, text: str, ceiling: Decimal | None) -> str:
        if either := _EITHER.fullmatch(text):
            if either[1] == "." and ceiling and self._may_group and abs(int(text.replace(".", ""))) > ceiling:
                self._too_large_as_thousands.show(True)
            return text.replace(either[1], "." if self._is_decimal(either[1], text) else "")
        if grouped := _GROUPED.fullmatch(text):
            whole, group, mark, fraction = grouped.groups()
            if shown := mark or _OTHER_MARK.get(group):
                self._mark.show(shown)
            return f"{whole.replace(group, '')}.{fraction or 0}"
        pointed = text.replace(",", ".")
        if "." in pointed and PLAIN.fullmatch(pointed):
            self._mark.show("," if "," in text else ".")
            if _dusty(pointed):
                # A script writes 0.1 + 0.2 as 0.30000000000000004. A spreadsheet would show the first 15 digits.
                return f"{_SHOWN.normalize(Decimal(pointed)):f}"
        return pointed

    def _is_decimal(self, mark: str, text: str) -> bool:
        settled = self._mark.settle()
        if self._mark.told is None and mark == ".":
            if "," not in self._mark.shown and (not self._may_group or self._too_large_as_thousands.settle()):
                return True
            if self._separator == ",":
                settled = None
        if settled is None:
            small, large = text.replace(",", ".").rstrip("0").rstrip("."), text.replace(mark, "")
            raise Unreadable(
                f"{quoted(text)} is ambiguous: it could be {small} or {large}. "
                "Give the locale: ro for a decimal comma, en for a decimal point"
            )
        return settled == mark


def _dusty(text: str) -> bool:
    return "e-" in text or len(text.partition(".")[2].partition("e")[0]) > 12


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
