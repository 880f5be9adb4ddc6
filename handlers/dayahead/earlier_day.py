"""The prices declared when the market cannot close (Order 82/2014, Art. 192)."""

from collections import defaultdict
from datetime import date, datetime, time

from handlers.dayahead.statements import indices, mean_price, trade_of
from handlers.journal.market import Evidence
from handlers.register.history import Register
from schemas.calendar import CET, DAY, HOUR, MINUTE, steps
from schemas.dayahead import HOME_ZONE
from schemas.dayahead_journal import AuctionOutcome, DeclarePrices
from schemas.dayahead_results import DayaheadResult
from schemas.quantities import from_kw
from schemas.workdays import is_working_day


def reference_day(day: date) -> date:
    """The last banking day before a banking day, and the last day off before a day off."""
    earlier = day - DAY
    while is_working_day(earlier) != is_working_day(day):
        earlier -= DAY
    return earlier


def declare_prices(task: DeclarePrices, evidence: Evidence[Register]) -> AuctionOutcome:
    terms = task.terms
    answers = [entry.body for book in task.reads for entry in evidence.entries.get(book, ())]
    finals = [a for a in answers if isinstance(a, AuctionOutcome) and not a.failure and not a.breaches]
    # Periods are matched by the CET clock, so days of other lengths, or with other periods, still serve.
    earlier: dict[tuple[str, time], list[DayaheadResult]] = defaultdict(list)
    for result in max(finals, key=lambda final: final.attempt).results if finals else ():
        for quarter in _clock_times(result.start, result.minutes):
            earlier[result.zone, quarter].append(result)
    results = []
    for zone in sorted({HOME_ZONE, *task.zones}):
        for start in terms.periods:
            same = [result for quarter in _clock_times(start, terms.minutes) for result in earlier[zone, quarter]]
            # The hour that the clocks skipped takes the price of the one before.
            same = same or [r for quarter in _clock_times(start - HOUR, terms.minutes) for r in earlier[zone, quarter]]
            results.append(
                DayaheadResult(
                    zone=zone,
                    start=start,
                    minutes=terms.minutes,
                    status="final",
                    price_eur=mean_price([result.price_eur for result in same]),
                    price=mean_price([result.price for result in same]),
                    rule="earlier_day",
                    bought_mw=from_kw(0),
                    sold_mw=from_kw(0),
                    net_position_mw=from_kw(0),
                )
            )
    prices = {(result.zone, result.start): result.price for result in results}
    trades = [trade_of(order, dict.fromkeys(terms.periods_in(order), 0), prices, terms) for order in task.orders]
    trades += [trade_of(block, dict.fromkeys(block.mw, 0), prices, terms) for block in task.blocks]
    return AuctionOutcome(attempt=task.attempt, results=results, indices=indices(results, terms), trades=trades)


def _clock_times(start: datetime, minutes: int) -> list[time]:
    return [quarter.astimezone(CET).time() for quarter in steps(start, start + minutes * MINUTE)]
