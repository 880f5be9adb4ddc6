"""The names of the books that hold the intervals' accounts."""

from datetime import datetime

from schemas.calendar import stamp

ACCOUNTS_BOOK = "accounts"


def accounts_book(interval: datetime) -> str:
    return f"{ACCOUNTS_BOOK}/{stamp(interval)}"
