"""Where the capacity books' values are filed. Both borders' stand together."""

from datetime import date

from handlers.journal.legacy import Holding
from schemas import capacity_results as results
from schemas.calendar import CET, EARLIEST, LATEST, day_span, month_span
from schemas.capacity_billing import CapacityCompensationNote, CapacityInvoice


def of_day(key: str) -> Holding:
    border, _, day = key.partition("/")
    auction = results.CapacityOffered, results.CapacityResult, results.CapacityRight, results.CapacityContested
    return Holding(
        (*auction, results.CapacitySchedule, results.CapacityLongTermSchedule, results.CapacityCurtailed),
        *day_span(date.fromisoformat(day), CET),
        lambda value: border in (value.from_zone, value.to_zone),
        restatable=True,
    )


def of_month(key: str) -> Holding:
    border, _, month = key.partition("/")
    kinds = CapacityInvoice, CapacityCompensationNote
    return Holding(kinds, *month_span(month, CET), lambda value: value.border == border)


def of_roster(border: str) -> Holding:
    return Holding((results.CapacityEligibility,), EARLIEST, LATEST, lambda value: value.border == border)
