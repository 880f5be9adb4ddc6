"""Takes runs, contests and payments to their books, and keeps the settlement calendar."""

from collections.abc import Iterator
from datetime import date, datetime

from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, Rejected, by_type
from handlers.register.checks import known_participant
from handlers.register.history import Register
from handlers.settlement.confirmations import ISSUE_TIME, DeliveryDayBook, contest_term, issue_time
from handlers.settlement.exposure import ExposureBook
from handlers.settlement.month import MonthBook
from handlers.settlement.runs.day import settle_day
from schemas.books import DELIVERY_DAY_BOOK, EXPOSURE_BOOK, MONTH_BOOK, delivery_day_book, exposure_book, month_book
from schemas.calendar import DAY, INTERVAL, day_of, day_span, local, month_span
from schemas.journal import Timer
from schemas.message import Output
from schemas.register import Participant
from schemas.settlement import (
    ConfirmationContest,
    ContestDecision,
    NoteChallenge,
    SettlementPayment,
    SettlementRelease,
    SettlementRun,
)
from schemas.settlement_accounts import Confirmation, ContestCase, Exposure, SettlementSheet
from schemas.settlement_results import FinalPrice, RegularisationNote, RunReport, SettlementNote, Statement

_Contest = NoteChallenge | ConfirmationContest


def _to_month(message: SettlementRun | SettlementRelease | SettlementPayment, arrival: Arrival[Register]) -> list[Part]:
    return [Part(month_book(message.month), message, awaited=True)]


def _contest_note(message: _Contest | ContestDecision) -> list[str]:
    """Remembers which book holds a contest, so that a decision need only name it."""
    return [f"contest/{message.participant}/{message.contest if isinstance(message, ContestDecision) else message.id}"]


def _contest(contest: _Contest, arrival: Arrival[Register]) -> list[Part]:
    known_participant(arrival.register, contest.participant)
    book = month_book(contest.month) if isinstance(contest, NoteChallenge) else delivery_day_book(contest.day)
    [note] = _contest_note(contest)
    if note not in arrival.notes:
        arrival.notes[note] = book
    return [Part(book, contest, awaited=True)]


def _decision(decision: ContestDecision, arrival: Arrival[Register]) -> list[Part]:
    [note] = _contest_note(decision)
    if note not in arrival.notes:
        raise Rejected("unknown_contest", f"{decision.participant} has sent no contest {decision.contest}")
    return [Part(arrival.notes[note], decision)]


def _dated_guarantee(participant: Participant, arrival: Arrival[Register]) -> Iterator[Timer]:
    if participant.from_ and (start := local(participant.from_)) > arrival.mark:
        yield Timer(start, exposure_book(start), "guarantee")


def _calendar(after: datetime, until: datetime, register: Register) -> Iterator[Timer]:
    today = day_of(after)
    while (midnight := local(today)) <= until:
        if today.day == 1 and after < midnight:
            yield Timer(midnight, exposure_book(midnight - INTERVAL), "end")
        if after < (morning := local(today, ISSUE_TIME)) <= until:
            day = today - DAY
            while issue_time(day) == morning:
                yield Timer(morning, delivery_day_book(day), "issue")
                yield Timer(contest_term(day, register), delivery_day_book(day), "term")
                day -= DAY
        today += DAY


def _of_a_day(value: Output) -> bool:
    """A month's contests are filed where those of its first day are."""
    return isinstance(value, Confirmation) or (
        isinstance(value, ContestCase) and value.message == ConfirmationContest.type_name()
    )


def _day_holding(key: str) -> Holding:
    return Holding((Confirmation, ContestCase), *day_span(date.fromisoformat(key)), _of_a_day)


def _month_holding(key: str) -> Holding:
    """A run's lines are left out: they are published as they were journaled."""
    kinds = FinalPrice, Statement, SettlementNote, RegularisationNote, RunReport, SettlementSheet, ContestCase
    return Holding(kinds, *month_span(key), lambda value: not _of_a_day(value))


MARKET = Market(
    books={MONTH_BOOK: MonthBook, DELIVERY_DAY_BOOK: DeliveryDayBook, EXPOSURE_BOOK: ExposureBook},
    routes=by_type(_to_month, _dated_guarantee, _decision, _contest),
    recalls=by_type(_contest_note),
    calendar=_calendar,
    tasks=by_type(settle_day),
    holdings={
        MONTH_BOOK: _month_holding,
        DELIVERY_DAY_BOOK: _day_holding,
        EXPOSURE_BOOK: lambda key: Holding((Exposure,), *month_span(key)),
    },
)
