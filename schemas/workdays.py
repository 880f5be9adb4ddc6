"""Romanian working days, in which the regulations count their administrative deadlines."""

from datetime import date
from functools import cache

from schemas.calendar import DAY


@cache
def _public_holidays(year: int) -> frozenset[date]:
    import holidays  # here, since it is slow to load and most commands count no working days

    return frozenset(holidays.country_holidays("RO", years=year))


def is_working_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _public_holidays(day.year)


def working_days_after(day: date, count: int) -> date:
    """The `count`-th working day after `day`."""
    while count > 0:
        day += DAY
        count -= is_working_day(day)
    return day
