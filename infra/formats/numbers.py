"""Numbers as people type them and spreadsheets save them."""

import re
import unicodedata
from decimal import Context, Decimal

from infra.formats.context import Locale
from infra.formats.habits import Habit
from infra.formats.problems import Unreadable, quoted

# Wide enough that changing a unit never rounds.
EXACT = Context(prec=120)
_SHOWN = Context(prec=15)

_PLAIN = re.compile(r"[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")
_SIGN_AFTER = re.compile(r"\(([0-9., ]+)\)|([0-9., ]+)-")
_OTHER_MARK = {".": ",", ",": "."}


class Numeric(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


class InEuros(Numeric):
    """Such a cell whose format shows it as euros."""

    __slots__ = ()


def plain_number(text: str) -> Decimal:
    """A number with a decimal point and no grouping, as XML writes it."""
    if not _PLAIN.fullmatch(text):
        raise Unreadable(f"{quoted(text)} is not a number" if text else "a number is missing")
    value = Decimal(text)
    if value and not (value.adjusted() < 12 and (len(text) < 7 or value == round(value, 12))):
        raise Unreadable(f"{quoted(text)} is not under 1e12 with at most 12 decimals")
    return value


def shortest(value: Decimal) -> Decimal:
    """The one spelling of a number, so that 12.50 and 1.25E+01 make the same message."""
    return Decimal(f"{value.normalize(EXACT):f}") if value else Decimal(0)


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
        if "." in pointed and _PLAIN.fullmatch(pointed):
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
