"""The names of the months' books."""

from schemas.books import EXPOSURE_BOOK, MONTH_BOOK, exposure_book, month_book

__all__ = ["EXPOSURE_BOOK", "MONTH_BOOK", "exposure_book", "month_book"]
