"""Has the accounts counted again when a registration changes intervals that they already hold."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from msgspec.structs import replace

from handlers.accounts.book import AccountsBook
from handlers.accounts.reserves import NOT_PROVIDED
from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, by_type
from handlers.register.checks import backdated_intervals, require, series_intervals
from handlers.register.history import Register
from handlers.register.standing import Dated, effect, role_events
from schemas.balancing import Exchange
from schemas.books import ACCOUNTS_BOOK, accounts_book
from schemas.calendar import DAY, INTERVAL, MINUTE, ceiling, day_of, local, parse_stamp, steps
from schemas.journal import Timer
from schemas.membership import RoleAdmission
from schemas.metering import Deliveries, IndicativeImbalance, MeterTotal
from schemas.notices import AlarmAcknowledgement
from schemas.quantities import fits
from schemas.register import MeteringPoint, Participant, Unit
from schemas.reserves import FcrEnergy, ReserveAward, ReserveResult
from schemas.schedules import MatchedSchedule
from schemas.settlement import TransactionCorrection


def _recounts(intervals: Iterable[datetime], arrival: Arrival[Register]) -> Iterator[Timer]:
    for interval in intervals:
        # On the minute, so that a file of changes asks for each recount once.
        yield Timer(ceiling(arrival.mark, MINUTE), accounts_book(interval), "register")


def _backdated(registration: MeteringPoint | Unit | Participant, arrival: Arrival[Register]) -> Iterator[Timer]:
    if registration.from_ and arrival.register.get(type(registration), registration.code):
        yield from _recounts(backdated_intervals(registration.from_, arrival.mark), arrival)


def _standing_changes(change: Dated, arrival: Arrival[Register]) -> Iterator[Timer]:
    """Schedules sent ahead are matched again, so that counterparties are warned while they can still act."""
    register, today = arrival.register, day_of(arrival.mark)
    if not isinstance(change, RoleAdmission) or role_events(register, change.participant):
        end = local(today + (register.rules(today).schedule_opening_days + 1) * DAY)
        yield from _recounts(steps(ceiling(effect(change, arrival.mark, register)), end), arrival)


def _correction(correction: TransactionCorrection | Exchange, arrival: Arrival[Register]) -> list[Part]:
    return [Part(accounts_book(interval), correction) for interval in series_intervals(correction.interval, 1)]


def _final_exchange(exchange: Exchange, arrival: Arrival[Register]) -> list[Part]:
    return _correction(exchange, arrival) if exchange.final else []


def _fcr_energy(energy: FcrEnergy, arrival: Arrival[Register]) -> Iterator[Part]:
    require(len(energy.up_mwh) == len(energy.down_mwh), "up_mwh and down_mwh differ in length")
    intervals = series_intervals(energy.start, len(energy.up_mwh))
    for interval, up, down in zip(intervals, energy.up_mwh, energy.down_mwh, strict=True):
        for mwh in (up, down):
            require(mwh >= 0 and fits(mwh, 3), f"{mwh} MWh is not 0 or more, with at most 3 decimals")
        yield Part(accounts_book(interval), replace(energy, start=interval, up_mwh=[up], down_mwh=[down]))


def _follows_reserves(message: FcrEnergy | AlarmAcknowledgement, notes: Mapping[str, str]) -> bool:
    """Under the replay clock it must not overtake the balancing book's word of what was ready."""
    return isinstance(message, FcrEnergy) or NOT_PROVIDED in message.alarm


def _holding(key: str) -> Holding:
    kinds = MeterTotal, IndicativeImbalance, Deliveries, MatchedSchedule, ReserveResult, ReserveAward
    return Holding(kinds, parse_stamp(key), parse_stamp(key) + INTERVAL, restatable=True)


MARKET = Market(
    books={ACCOUNTS_BOOK: AccountsBook},
    holdings={ACCOUNTS_BOOK: _holding},
    routes=by_type(_backdated, _standing_changes, _correction, _final_exchange, _fcr_energy),
    awaits=by_type(_follows_reserves),
)
