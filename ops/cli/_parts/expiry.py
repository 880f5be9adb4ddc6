"""Reads when a token is to expire."""

import re
from datetime import date, datetime, timedelta

from schemas.calendar import DAY, LATEST, local, parse_stamp, stamp
from schemas.errors import UserError

_DURATION = re.compile(r"([0-9]+)([smhd])")
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


def expiry(text: str, now: datetime) -> datetime:
    """A day is the last on which it works, in Romania."""
    try:
        if duration := _DURATION.fullmatch(text):
            moment = now + timedelta(**{_UNITS[duration[2]]: int(duration[1])})
        else:
            moment = parse_stamp(text) if ":" in text else local(date.fromisoformat(text) + DAY)
    except (ValueError, OverflowError):
        forms = "a duration (90d, 12h, 30m, 45s), a day (2027-03-31) or a time with its offset (2027-03-31T10:00:00Z)"
        raise UserError(f"--expires is {text[:60]!r}; it must be {forms}") from None
    if moment <= now:
        raise UserError(f"--expires must be in the future, and it is now {stamp(now.replace(microsecond=0))}")
    if moment > LATEST:
        raise UserError(f"--expires must be before {LATEST.year}; leave it out for a token that never expires")
    return moment
