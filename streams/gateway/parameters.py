"""Declares a route's parameters, reads them from a request, and says what is wrong with one that cannot be read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol
from zoneinfo import ZoneInfo

from aiohttp import web

from infra.postgres.reads.results import ALL_TIME, Span
from schemas.calendar import EARLIEST, INTERVAL, LATEST, ROMANIA, day_span, is_interval, month_span, parse_stamp
from streams.gateway.refusal import Refused, bad_parameter

# A plus that was not escaped in a query arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)")


@dataclass(frozen=True)
class Parameter:
    """One named in the path stands there; any other is in the query."""

    name: str
    description: str
    example: str
    choices: Sequence[str] = ()
    required: bool = False


SPAN_PARAMETERS = (
    Parameter("interval", "Only the 15-minute interval that starts then.", example="2026-05-04T10:00:00Z"),
    Parameter("day", "Only that day.", example="2026-05-04"),
    Parameter("month", "Only that month.", example="2026-05"),
    Parameter("from", "Only from this time on.", example="2026-05-04T00:00:00Z"),
    Parameter("to", "Only before this time.", example="2026-05-05T00:00:00Z"),
)


class Declared(Protocol):
    """As much of a route as reading its parameters needs."""

    @property
    def parameters(self) -> Sequence[Parameter]: ...


class Parameters:
    def __init__(self, route: Declared, request: web.Request) -> None:
        """A parameter that the route does not declare is refused: a misspelt filter must not select everything."""
        declared = {parameter.name: parameter for parameter in route.parameters}
        self._given = dict(request.match_info)
        for name, text in request.query.items():
            if name not in declared or name in request.match_info:
                known = ", ".join(other for other in declared if other not in request.match_info) or "none"
                raise Refused(400, "bad_parameter", f"{name[:60]!r} is not a parameter here; this route takes {known}")
            if name in self._given:
                raise Refused(400, "bad_parameter", f"{name} is given twice")
            self._given[name] = text
        for name, text in self._given.items():
            if "\x00" in text or text.encode(errors="replace").decode() != text:
                raise bad_parameter(name, text, "UTF-8 text")
            if (choices := declared[name].choices) and text not in choices:
                raise bad_parameter(name, text, f"one of {', '.join(choices)}")
        for parameter in route.parameters:
            if parameter.required:
                self.text(parameter.name)

    def optional(self, name: str) -> str | None:
        return self._given.get(name)

    def text(self, name: str) -> str:
        if name not in self._given:
            raise Refused(400, "bad_parameter", f"{name} is missing")
        return self._given[name]

    def flag(self, name: str) -> bool:
        text = self._given.get(name, "false")
        if text.lower() not in ("true", "1", "", "false", "0"):
            raise bad_parameter(name, text, "true or false")
        return text.lower() in ("true", "1", "")

    def count(self, name: str, most: int) -> int:
        text = self.text(name)
        if not (re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= most):
            raise bad_parameter(name, text, f"a whole number from 1 to {most}")
        return int(text)

    def moment(self, name: str) -> datetime:
        text = self.text(name)
        try:
            if EARLIEST <= (moment := parse_stamp(_LOST_PLUS.sub(r"\1+", text))) <= LATEST:
                return moment
        except (ValueError, OverflowError):
            pass
        raise bad_parameter(name, text, "a time of the years 2000 to 2099 with its offset, like 2026-05-04T10:00:00Z")

    def interval(self, name: str = "interval") -> datetime:
        if not is_interval(moment := self.moment(name)):
            raise bad_parameter(name, self.text(name), "on a quarter-hour")
        return moment

    def day(self, name: str = "day") -> date:
        text = self.text(name)
        try:
            if EARLIEST.year <= (day := date.fromisoformat(text)).year < LATEST.year:
                return day
        except ValueError:
            pass
        raise bad_parameter(name, text, "a day of the years 2000 to 2099, like 2026-05-04")

    def month(self, name: str = "month") -> str:
        if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", text := self.text(name)):
            raise bad_parameter(name, text, "a month of the years 2000 to 2099, like 2026-05")
        return text

    def span(self, zone: ZoneInfo = ROMANIA) -> Span:
        """The time that `SPAN_PARAMETERS` select; with none of them, all time."""
        given = {name for name in ("interval", "day", "month", "from", "to") if name in self._given}
        if len(given) > 1 and given != {"from", "to"}:
            raise Refused(400, "bad_parameter", "give only one of interval, day, month, or from and to")
        if "interval" in given:
            return self.interval(), self.interval() + INTERVAL
        if "day" in given:
            return day_span(self.day(), zone)
        if "month" in given:
            return month_span(self.month(), zone)
        start = self.moment("from") if "from" in given else ALL_TIME[0]
        end = self.moment("to") if "to" in given else ALL_TIME[1]
        if end < start:
            raise Refused(400, "bad_parameter", "to is before from")
        return start, end
