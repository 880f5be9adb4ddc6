"""The names of the months' books."""

from datetime import datetime

from schemas.calendar import day_of

MONTH_BOOK = "month"
EXPOSURE_BOOK = "exposure"


def month_book(month: str) -> str:
    return f"{MONTH_BOOK}/{month}"


def exposure_book(moment: datetime) -> str:
    return f"{EXPOSURE_BOOK}/{day_of(moment):%Y-%m}"
