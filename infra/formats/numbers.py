"""Exact numbers, as documents write them and messages hold them."""

import re
from decimal import Context, Decimal

from infra.formats.problems import Unreadable, quoted

# Wide enough that changing a unit never rounds.
EXACT = Context(prec=120)

PLAIN = re.compile(r"[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?")


def plain_number(text: str) -> Decimal:
    """A number with a decimal point and no grouping, as XML writes it."""
    if not PLAIN.fullmatch(text):
        raise Unreadable(f"{quoted(text)} is not a number" if text else "a number is missing")
    value = Decimal(text)
    if value and not (value.adjusted() < 12 and (len(text) < 7 or value == round(value, 12))):
        raise Unreadable(f"{quoted(text)} is not under 1e12 with at most 12 decimals")
    return value


def shortest(value: Decimal) -> Decimal:
    """The one spelling of a number, so that 12.50 and 1.25E+01 make the same message."""
    return Decimal(f"{value.normalize(EXACT):f}") if value else Decimal(0)
