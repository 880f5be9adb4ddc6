"""Sends capacity messages to their border's books, and sets each day's deadlines."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from msgspec.structs import replace

from handlers.capacity import registrations
from handlers.capacity.billing import note_day
from handlers.capacity.day.book import AUCTION, CUT_OFF, BorderBook
from handlers.capacity.eligibility import RosterBook, standing
from handlers.capacity.month import MonthBook
from handlers.capacity.names import DAY_BOOK, MONTH_BOOK, ROSTER_BOOK, border_book, month_book, roster_book
from handlers.capacity.rules import timetable
from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, Rejected, by_type
from handlers.register.checks import known_participant, require
from handlers.register.history import Register
from schemas import capacity_results as results
from schemas.calendar import CET, DAY, EARLIEST, HOUR, LATEST, day_of, day_span, floor, month_span, stamp
from schemas.capacity import (
    BORDERS,
    HOME,
    Border,
    CapacityBid,
    CapacityCancellation,
    CapacityContest,
    CapacityContestAnswer,
    CapacityCurtailment,
    CapacityNomination,
    CapacityNtc,
    CapacityOffer,
    CapacityPayment,
    CapacitySpread,
    FurtherDay,
    HourlyPower,
    LongTermNomination,
    NeighbourNomination,
    OnBorder,
    TsoSeries,
)
from schemas.capacity_billing import CapacityCompensationNote, CapacityInvoice
from schemas.journal import Timer
from schemas.quantities import fits

MAX_HOURS = 366 * 24
MAX_MW = 1_000_000


def of_day(key: str) -> Holding:
    """Both borders' values are filed together."""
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


def _border(message: OnBorder) -> Border:
    for border in BORDERS:
        if {message.from_zone, message.to_zone} == {HOME, border}:
            return border
    direction = f"{message.from_zone}-{message.to_zone}"
    raise Rejected("invalid", f"daily capacity is auctioned on RO-RS, RS-RO, RO-BG and BG-RO, not {direction}")


def _days(start: datetime, values: Sequence[Decimal]) -> list[tuple[date, datetime, list[Decimal]]]:
    """An hourly series in pieces, one for each CET day, with that day and the piece's start."""
    require(floor(start, HOUR) == start, f"{stamp(start)} is not the start of an hour")
    require(1 <= len(values) <= MAX_HOURS, f"a message covers 1 to {MAX_HOURS} hours, not {len(values)}")
    pieces = []
    for day, group in groupby(range(len(values)), lambda n: day_of(start + n * HOUR, CET)):
        places = list(group)
        pieces.append((day, start + places[0] * HOUR, [values[n] for n in places]))
    return pieces


def _check_power(series: HourlyPower, decimals: int) -> None:
    unit = "whole kW" if decimals else "whole MW"
    for mw in series.mw:
        require(0 <= mw <= MAX_MW and fits(mw, decimals), f"mw {mw} is not from 0 to {MAX_MW}, in {unit}")


def _split(series: TsoSeries, *, awaited: bool = False) -> list[Part]:
    """The first day's book acks the message for all of them."""
    field = "spread_eur" if isinstance(series, CapacitySpread) else "mw"
    parts: list[Part] = []
    for day, start, values in _days(series.start, getattr(series, field)):
        piece = replace(series, start=start, **{field: values})
        parts.append(Part(border_book(_border(series), day), FurtherDay(piece) if parts else piece, awaited))
    return parts


def _capacity(series: CapacityOffer | CapacityNtc, arrival: Arrival[Register]) -> list[Part]:
    _check_power(series, 3)
    closes = timetable(arrival.register, _border(series), day_of(series.start, CET)).bids_close
    if arrival.mark > closes:
        raise Rejected("gate_closed", f"this capacity was auctioned at {stamp(closes)}: to reduce it, curtail it")
    return _split(series)


def _long_term(series: LongTermNomination, arrival: Arrival[Register]) -> list[Part]:
    border = _border(series)
    _check_power(series, 0)
    known_participant(arrival.register, series.romanian_party or series.holder)
    if standing(arrival.register, series.holder, border, arrival.mark) == "excluded":
        raise Rejected("excluded", f"{series.holder} is excluded, and has lost its long-term rights (RS H.92, BG 92)")
    gate = timetable(arrival.register, border, day_of(series.start, CET)).long_term_gate
    if arrival.mark > gate:
        raise Rejected("gate_closed", f"long-term nominations closed at {stamp(gate)} (RS 65, BG 62)")
    return _split(series)


def _curtailment(order: CapacityCurtailment, arrival: Arrival[Register]) -> list[Part]:
    _check_power(order, 3)
    require(bool(order.reason.strip()), "reason is empty (RS 95, BG 95)")
    parts = _split(order, awaited=True)
    if order.start < arrival.mark:
        raise Rejected("gate_closed", f"the hour from {stamp(order.start)} has begun: start from the next")
    last_day = day_of(order.start + (len(order.mw) - 1) * HOUR, CET)
    if arrival.mark <= timetable(arrival.register, _border(order), last_day).bids_close:
        raise Rejected("gate_open", f"{last_day} has not been auctioned: lower its capacity_offer instead")
    return parts


def _spread(spreads: CapacitySpread, arrival: Arrival[Register]) -> list[Part]:
    require(all(fits(spread, 2) for spread in spreads.spread_eur), "spread_eur has at most 2 decimals")
    notified = note_day(f"{day_of(spreads.start, CET):%Y-%m}")
    if day_of(arrival.mark, CET) >= notified:
        raise Rejected("gate_closed", f"that month's compensation was notified on {notified} (RS 106, BG 107)")
    return _split(spreads, awaited=True)


def _nomination(nomination: CapacityNomination | NeighbourNomination, arrival: Arrival[Register]) -> list[Part]:
    _check_power(nomination, 0)
    (day, _, hours), *later = _days(nomination.start, nomination.mw)
    require(not later, f"a nomination stays within one CET day, and {day} has {len(hours)} hours from that start")
    return [Part(border_book(_border(nomination), day), nomination)]


def _of_auction(
    message: CapacityBid | CapacityCancellation | CapacityContest | CapacityContestAnswer, arrival: Arrival[Register]
) -> list[Part]:
    if message.party:
        known_participant(arrival.register, message.party)
    return [Part(border_book(_border(message), message.day), message, isinstance(message, CapacityCancellation))]


def _payment(payment: CapacityPayment, arrival: Arrival[Register]) -> list[Part]:
    return [Part(month_book(payment.border, payment.month), payment, awaited=True)]


def _deadlines(after: datetime, until: datetime, register: Register) -> Iterator[Timer]:
    """Auctions are held every day of the week (RS 54, BG 51)."""
    day, last = day_of(after, CET) + DAY, day_of(until, CET) + DAY
    while day <= last:
        for border in BORDERS:
            times = timetable(register, border, day)
            for at, name in ((times.bids_close, AUCTION), (times.cut_off, CUT_OFF)):
                if after < at <= until:
                    yield Timer(at, border_book(border, day), name, awaited=True)
            # An admission or withdrawal may take effect on a day with no registration.
            if after < times.bids_open <= until:
                yield Timer(times.bids_open, roster_book(border), "register")
        day += DAY


MARKET = Market(
    books={DAY_BOOK: BorderBook, MONTH_BOOK: MonthBook, ROSTER_BOOK: RosterBook},
    routes=by_type(
        _capacity, _long_term, _curtailment, _spread, _nomination, _of_auction, _payment, *registrations.ROUTES
    ),
    calendar=_deadlines,
    holdings={DAY_BOOK: of_day, MONTH_BOOK: of_month, ROSTER_BOOK: of_roster},
)
