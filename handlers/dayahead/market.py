"""Sends each day-ahead message to its delivery day's book, and sets that day's gate."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from handlers.dayahead.auction import run_auction
from handlers.dayahead.book import DayBook
from handlers.dayahead.earlier_day import declare_prices
from handlers.dayahead.orders import guarantee
from handlers.dayahead.orders.limits import Order, day_of_order
from handlers.dayahead.orders.validation import MAX_MW, require_period
from handlers.dayahead.terms import AUCTION_RULES, DAY_BOOK, GATE, day_book, gate_of, terms_of
from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, Rejected, by_type
from handlers.register.checks import MAX_SERIES, known_participant, require, whole_kw
from handlers.register.history import Register
from schemas import dayahead_results as results
from schemas.calendar import CET, DAY, MINUTE, day_of, day_span, local, stamp
from schemas.dayahead import (
    DayaheadBlock,
    DayaheadCancellation,
    DayaheadCapacity,
    DayaheadLimits,
    DayaheadRules,
    DayaheadSuspension,
    Incident,
    ShadowBid,
)
from schemas.dayahead_journal import AtRiskElsewhere, LaterCapacity
from schemas.journal import Timer
from schemas.message import Message


def _to_day(day: date, body: Message, arrival: Arrival[Register], *, awaited: bool = False) -> Iterator[Part | Timer]:
    yield Part(day_book(day), body, awaited)
    if arrival.mark <= (gate := gate_of(terms_of(day, arrival.register))):
        yield Timer(gate, day_book(day), GATE, awaited=True)


def _shadow_bid(bid: ShadowBid, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    return _to_day(day_of(bid.start, CET), bid, arrival)


def _order(order: Order, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    if isinstance(order, DayaheadBlock):
        require(bool(order.mw), "a block offers power in at least two periods (Order 82/2014, Art. 56)")
    day = day_of_order(order)
    if elsewhere := guarantee.note_change(order, day, arrival):
        yield Part(day_book(day), AtRiskElsewhere(participant=order.participant, lei=elsewhere))
    yield from _to_day(day, order, arrival)


def _cancellation(cancellation: DayaheadCancellation, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    guarantee.note_change(cancellation, cancellation.day, arrival)
    return _to_day(cancellation.day, cancellation, arrival)


def _incident(incident: Incident, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    return _to_day(incident.day, incident, arrival, awaited=True)


def _capacity(series: DayaheadCapacity, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    """A series may run over several days, each with its own length of period. Its first day answers for it."""
    require(series.from_zone != series.to_zone, "from_zone and to_zone are the same")
    require(1 <= len(series.mw) <= MAX_SERIES, f"a series has 1 to {MAX_SERIES} periods, not {len(series.mw)}")
    for mw in series.mw:
        require(0 <= mw <= MAX_MW, f"mw {mw} is not from 0 to {MAX_MW}")
        whole_kw("mw", mw)
    start, left = series.start, series.mw
    while left:
        terms = terms_of(day_of(start, CET), arrival.register)
        require_period(start, terms)
        if arrival.mark > gate_of(terms):
            raise Rejected("gate_closed", f"the book of {terms.day} closed at {stamp(gate_of(terms))} (Art. 115-118)")
        end = local(terms.day + DAY, zone=CET)
        count = (end - start) // (terms.minutes * MINUTE)
        part = replace(series, start=start, mw=left[:count])
        yield from _to_day(terms.day, part if start == series.start else LaterCapacity(part), arrival)
        start, left = end, left[count:]


def _suspension(suspension: DayaheadSuspension, arrival: Arrival[Register]) -> None:
    known_participant(arrival.register, suspension.participant)
    require((suspension.until or suspension.from_) >= suspension.from_, "until is before from")


def _limits(limits: DayaheadLimits, arrival: Arrival[Register]) -> None:
    known_participant(arrival.register, limits.participant)
    for name in ("buy_mw", "sell_mw", "guarantee"):
        require((getattr(limits, name) or 0) >= 0, f"{name} is negative")


def _rules(change: DayaheadRules, arrival: Arrival[Register]) -> list[Timer]:
    AUCTION_RULES.require_in_range(change)
    if change.gate_minutes is None:
        return []
    # A book that is open has a timer for the old gate only. Woken now, it sets one for the new.
    day = max(change.from_, day_of(arrival.mark, CET) + DAY)
    return [Timer(arrival.mark, day_book(day), GATE, awaited=True)]


def _holding(key: str) -> Holding:
    zonal = results.DayaheadAuction, results.DayaheadResult, results.DayaheadCurves, results.DayaheadFlow
    kinds = *zonal, results.DayaheadTrade, results.DayaheadNote, results.ShadowResult, results.ShadowRight
    return Holding(kinds, *day_span(date.fromisoformat(key), CET))


MARKET = Market(
    books={DAY_BOOK: DayBook},
    holdings={DAY_BOOK: _holding},
    routes=by_type(_order, _shadow_bid, _cancellation, _incident, _capacity, _suspension, _limits, _rules),
    recalls=by_type(guarantee.recalled),
    memos=by_type(guarantee.take_report),
    awaits=by_type(guarantee.awaits_report),
    tasks=by_type(run_auction, declare_prices),
)
