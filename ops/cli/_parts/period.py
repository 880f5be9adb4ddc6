"""The options by which a command is given a period."""

from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from typing import Any

import click

from schemas.calendar import EARLIEST, LATEST, day_span, local, month_span, parse_stamp
from streams.audit.period import Period


def _moment(text: str) -> datetime:
    try:
        return parse_stamp(text) if "T" in text else local(date.fromisoformat(text))
    except (ValueError, OverflowError) as error:
        raise click.BadParameter(f"{error}. Give a day, or a time such as 2026-05-04T10:00:00Z") from None


def period_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes `period` to the command: all time, unless the options narrow it."""

    @click.option("--day", type=click.DateTime(["%Y-%m-%d"]), help="A Romanian delivery day.")
    @click.option("--month", type=click.DateTime(["%Y-%m"]), help="A month, such as 2026-05.")
    @click.option("--from", "start", metavar="TIME", help="From this day or time on.")
    @click.option("--to", "end", metavar="TIME", help="Up to, and not including, this day or time.")
    @wraps(command)
    def with_period(day: datetime | None, month: datetime | None, start: str, end: str, **others: Any) -> None:
        if sum(map(bool, (day, month, start or end))) > 1:
            raise click.UsageError("give one of --day, --month, or --from and --to")
        period = Period(_moment(start) if start else Period().start, _moment(end) if end else Period().end)
        if named := day or month:
            if not EARLIEST.year <= named.year < LATEST.year:
                raise click.UsageError(f"the market's calendar runs from {EARLIEST.year} to {LATEST.year - 1}")
            period = Period(*(day_span(day.date()) if day else month_span(f"{month:%Y-%m}")))
        if period.start >= period.end:
            raise click.UsageError("--from must be before --to")
        command(period=period, **others)

    return with_period
