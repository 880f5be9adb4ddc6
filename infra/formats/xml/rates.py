"""The National Bank's rate file (nbrfxrates.xml, and its ten-day and yearly forms) as exchange rates."""

from datetime import date

from infra.formats.context import Context
from infra.formats.numbers import EXACT, plain_number, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.time_series import Document
from schemas.register import ExchangeRate


def read_rates(document: Document, submission: Submission, context: Context) -> None:
    seen: set[date] = set()
    for body in document.root.every("Body"):
        for cube in body.every("Cube"):
            with document.reading(cube):
                if (home := body.text("OrigCurrency") or "RON") != "RON":
                    raise Unreadable(f"the rates are in {quoted(home)}, not RON")
                day = _day(cube.attribute("date"))
                euros = [rate for rate in cube.every("Rate") if rate.attribute("currency") == "EUR"]
                if len(euros) != 1 or day in seen:
                    raise Unreadable(f"{day} has {'more than one' if euros else 'no'} EUR rate")
                seen.add(day)
                rate, multiplier = plain_number(euros[0].value), plain_number(euros[0].attribute("multiplier") or "1")
                if min(rate, multiplier) <= 0:
                    raise Unreadable(f"the EUR rate of {day} is not positive")
                submission.add(ExchangeRate(day=day, ron_per_eur=shortest(EXACT.divide(rate, multiplier))), cube.where)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Unreadable(f"{quoted(text)} is not a day, such as 2026-05-04") from None
