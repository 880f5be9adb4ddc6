"""The names of the months' books."""

from datetime import datetime

from schemas.books import MONTH_BOOK as MONTH_BOOK
from schemas.books import month_book as month_book
from schemas.calendar import day_of

EXPOSURE_BOOK = "exposure"


def exposure_book(moment: datetime) -> str:
    return f"{EXPOSURE_BOOK}/{day_of(moment):%Y-%m}"
