"""Splits balancing messages among their intervals' books."""

from collections.abc import Iterator

from msgspec.structs import replace

from handlers.balancing.book import IntervalBook
from handlers.balancing.neighbours import REACH
from handlers.balancing.signals import signal_end
from handlers.balancing.timetable import (
    INTERVAL_BOOK,
    OWNERS,
    deadlines,
    gate_closure,
    interval_book,
    opening,
    terms_of,
    timetable,
)
from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, Rejected, by_type
from handlers.register.checks import backdated_intervals, require, series_intervals, whole_kw
from handlers.register.history import Register
from schemas import balancing, bids
from schemas import balancing_results as results
from schemas.calendar import (
    DAY,
    INTERVAL,
    MINUTE,
    ceiling,
    day_of,
    floor,
    is_interval,
    local,
    parse_stamp,
    stamp,
    steps,
)
from schemas.journal import Timer
from schemas.quantities import fits
from schemas.register import Rules, Unit
from schemas.reserves import ReserveTender
from schemas.reserves_journal import Tendered

MAX_SIGNAL_SECONDS = 3600
# Beyond any rule's limit. Refusing it whole keeps one record from filling the journal once for each interval.
_ABSURD_PAIRS = 1000


def _repeated(
    message: balancing.OfferChange | balancing.Reserve | bids.EnergyBids, arrival: Arrival[Register]
) -> list[Part]:
    if message.intervals == 1 and is_interval(message.start):
        return [Part(interval_book(message.start), message)]
    intervals = series_intervals(message.start, message.intervals)
    return [Part(interval_book(interval), replace(message, start=interval, intervals=1)) for interval in intervals]


def _offer(offer: balancing.Offer, arrival: Arrival[Register]) -> list[Part]:
    if len(offer.pairs) > _ABSURD_PAIRS:
        raise Rejected("too_many_pairs", f"{len(offer.pairs)} pairs are far too many (Order 61/2020, Art. 44)")
    return _repeated(offer, arrival)


def _bids(message: bids.EnergyBids, arrival: Arrival[Register]) -> list[Part]:
    if len(message.bids) > _ABSURD_PAIRS:
        raise Rejected("too_many_pairs", f"a set has at most {_ABSURD_PAIRS} bids, not {len(message.bids)}")
    return _repeated(message, arrival)


def _reserve(reserve: balancing.Reserve, arrival: Arrival[Register]) -> list[Part]:
    for name in ("afrr_band_mw", "mfrr_up_mw", "mfrr_down_mw"):
        if (mw := getattr(reserve, name)) is not None:
            require(mw >= 0, f"{name} is negative")
            whole_kw(name, mw)
    return _repeated(reserve, arrival)


def _notification(notification: balancing.Notification, arrival: Arrival[Register]) -> Iterator[Part]:
    for interval, mw in zip(series_intervals(notification.start, len(notification.mw)), notification.mw, strict=True):
        yield Part(interval_book(interval), replace(notification, start=interval, mw=[mw]))


def _availability(declared: balancing.Availability, arrival: Arrival[Register]) -> Iterator[Part]:
    require(len(declared.min_mw) == len(declared.max_mw), "min_mw and max_mw differ in length")
    intervals = series_intervals(declared.start, len(declared.min_mw))
    for interval, least, most in zip(intervals, declared.min_mw, declared.max_mw, strict=True):
        yield Part(interval_book(interval), replace(declared, start=interval, min_mw=[least], max_mw=[most]))


def _single(message: balancing.Dispatch | balancing.Exchange, arrival: Arrival[Register]) -> list[Part]:
    return [Part(interval_book(interval), message) for interval in series_intervals(message.interval, 1)]


def _dispatch(order: balancing.Dispatch, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    """Under the terms of 2024 it bears on the next intervals too, and the replay clock waits until they have heard."""
    [part], interval = _single(order, arrival), order.interval
    if terms_of(interval, arrival.register) == "2020" or isinstance(order, bids.BidFilter):
        yield part
        return
    for ahead in range(REACH + 1):
        yield Part(interval_book(interval + ahead * INTERVAL), bids.Dispatched(interval=interval))
    yield Part(part.book, order, awaited=True)
    for name, lead in timetable(interval, arrival.register).leads.items():
        if opening(interval, arrival.register) <= arrival.mark <= interval - lead and not name.endswith("gate"):
            yield Timer(interval - lead, part.book, name, awaited=True)


def _terms_changed(change: Rules, arrival: Arrival[Register]) -> Iterator[Timer]:
    """Providers hear at once that their offers have fallen with the terms, not only at the gate."""
    register, mark = arrival.register, arrival.mark
    if change.balancing_terms and any(register.every(Unit)):
        last_open = day_of(mark) + timetable(mark, register).opening_days * DAY
        for interval in steps(max(local(change.from_), ceiling(mark, INTERVAL)), local(last_open + DAY)):
            if terms_of(interval, register) != change.balancing_terms:
                yield Timer(mark, interval_book(interval), "terms")


def _exchange(exchange: balancing.Exchange, arrival: Arrival[Register]) -> list[Part]:
    """Final values go to the interval's accounts alone."""
    return [] if exchange.final else _single(exchange, arrival)


def _unit_changed(unit: Unit, arrival: Arrival[Register]) -> Iterator[Timer]:
    """Intervals past their gate hear of it at once, and those that have begun only if they change hands."""
    earlier, mark = [version.value for version in arrival.register.history(Unit, unit.code)], arrival.mark
    if any(each != unit for each in earlier):
        closed_until = mark + max(timetable(mark, arrival.register).leads.values())
        intervals = list(steps(ceiling(mark, INTERVAL), closed_until))
        if unit.from_ and any(each.participant != unit.participant for each in earlier):
            intervals += backdated_intervals(unit.from_, mark)
        for interval in intervals:
            yield Timer(ceiling(mark, MINUTE), interval_book(interval), OWNERS)


def _tender(tender: ReserveTender, arrival: Arrival[Register]) -> Iterator[Part]:
    """Its winners must have time to offer what they have won."""
    for interval, mw in zip(series_intervals(tender.start, len(tender.mw)), tender.mw, strict=True):
        if mw:
            gate = gate_closure(interval, arrival.register, tender.product)
            require(tender.closes < gate, f"closes is not before {stamp(gate)}, the energy gate of {stamp(interval)}")
            yield Part(interval_book(interval), Tendered(product=tender.product))


def _reach_note(signal: balancing.RegulatorSignal | bids.AfrrDemand) -> list[str]:
    return [f"signal/{stamp(signal.from_)}"]


def _signal(signal: balancing.RegulatorSignal | bids.AfrrDemand, arrival: Arrival[Register]) -> Iterator[Part | Timer]:
    """A signal goes to each interval that it touches, or that a signal which it may replace touched."""
    require(
        0 < signal.seconds <= MAX_SIGNAL_SECONDS and fits(signal.seconds, 3),
        f"seconds {signal.seconds} is not from 0.001 to {MAX_SIGNAL_SECONDS}, in whole milliseconds",
    )
    first, end = floor(signal.from_), signal_end(signal.from_, signal.seconds)
    [note] = _reach_note(signal)
    if note in arrival.notes:
        end = max(end, parse_stamp(arrival.notes[note]))
    if end > first + INTERVAL:
        arrival.notes[note] = stamp(end)
    part = (
        bids.AfrrDemandPart(from_=signal.from_, seconds=signal.seconds, mw=signal.mw)
        if isinstance(signal, bids.AfrrDemand)
        else balancing.SignalPart(from_=signal.from_, seconds=signal.seconds, setpoints=signal.setpoints)
    )
    for interval in steps(first, end):
        yield Part(interval_book(interval), signal if interval == first else part)
        # Prices follow every signal. aFRR transactions, one a unit, follow once a minute and at the interval's end.
        if (tally := ceiling(arrival.mark, MINUTE)) < interval + INTERVAL:
            yield Timer(tally, interval_book(interval), "tally")


def _holding(key: str) -> Holding:
    taken = results.MeritOrder, results.Transaction, results.MarginalPrice, results.AfrrCycle, results.DemandStatus
    kinds = *taken, results.ImbalancePrice, results.ReserveCover, results.DispatchOrder, results.Regulation
    return Holding(kinds, parse_stamp(key), parse_stamp(key) + INTERVAL, restatable=True)


MARKET = Market(
    books={INTERVAL_BOOK: IntervalBook},
    routes=by_type(
        *(_repeated, _offer, _bids, _reserve, _notification, _availability),
        *(_signal, _dispatch, _exchange, _unit_changed, _terms_changed, _tender),
    ),
    recalls={balancing.RegulatorSignal: _reach_note, bids.AfrrDemand: _reach_note},
    calendar=deadlines,
    live=True,
    holdings={INTERVAL_BOOK: _holding},
)
