"""The names of the books that other books address."""

from datetime import date, datetime
from functools import lru_cache

from schemas.calendar import day_of, stamp

INTERVAL_BOOK = "interval"
ACCOUNTS_BOOK = "accounts"
DELIVERY_DAY_BOOK = "delivery-day"
MONTH_BOOK = "month"
EXPOSURE_BOOK = "exposure"


@lru_cache(maxsize=4096)
def interval_book(interval: datetime) -> str:
    return f"{INTERVAL_BOOK}/{stamp(interval)}"


def accounts_book(interval: datetime) -> str:
    return f"{ACCOUNTS_BOOK}/{stamp(interval)}"


def delivery_day_book(day: date) -> str:
    return f"{DELIVERY_DAY_BOOK}/{day}"


def month_book(month: str) -> str:
    return f"{MONTH_BOOK}/{month}"


def month_book_at(moment: datetime) -> str:
    return month_book(f"{day_of(moment):%Y-%m}")


def exposure_book(moment: datetime) -> str:
    return f"{EXPOSURE_BOOK}/{day_of(moment):%Y-%m}"
