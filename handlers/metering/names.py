"""The names of the books that hold the accounts."""

from datetime import date, datetime

from schemas.calendar import stamp

ACCOUNTS_BOOK = "accounts"
DELIVERY_DAY_BOOK = "delivery-day"


def accounts_book(interval: datetime) -> str:
    return f"{ACCOUNTS_BOOK}/{stamp(interval)}"


def delivery_day_book(day: date) -> str:
    return f"{DELIVERY_DAY_BOOK}/{day}"
