"""The names of the capacity books."""

from datetime import date

from schemas.capacity import BORDERS, Border

DAY_BOOK = "capacity"
MONTH_BOOK = "capacity-month"
ROSTER_BOOK = "capacity-roster"


def border_book(border: Border, day: date) -> str:
    """The book of both directions of a border on a CET delivery day."""
    return f"{DAY_BOOK}/{border}/{day}"


def month_book(border: Border, month: str) -> str:
    return f"{MONTH_BOOK}/{border}/{month}"


def roster_book(border: Border) -> str:
    return f"{ROSTER_BOOK}/{border}"


def parse_border(text: str) -> Border:
    return BORDERS[BORDERS.index(text)]
