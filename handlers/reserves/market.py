"""Takes tenders and their bids to the book of the day on which the tender starts."""

from collections.abc import Iterator
from datetime import date

from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part, Rejected, by_type
from handlers.register.history import Register
from handlers.reserves.book import CLOSE, TendersBook
from handlers.reserves.validation import check_tender, needs_mw
from schemas.calendar import day_of, day_span
from schemas.journal import Timer
from schemas.reserves import ReserveBid, ReserveTender, ReserveTenderCancellation, TenderNotice
from schemas.reserves_journal import OnEarlierDay

TENDERS_BOOK = "tenders"


def _days_note(message: ReserveTender | ReserveBid | ReserveTenderCancellation) -> list[str]:
    """Remembers a tender's delivery days, so that a bid need only name it."""
    return [f"tender/{message.id if isinstance(message, ReserveTender) else message.tender}"]


def _tender(tender: ReserveTender, arrival: Arrival[Register]) -> list[Part | Timer]:
    check_tender(tender, arrival.mark, arrival.register)
    [note], book = _days_note(tender), f"{TENDERS_BOOK}/{day_of(tender.start)}"
    arrival.notes[note] = " ".join(map(str, sorted(set(map(day_of, needs_mw(tender))))))
    return [Part(book, tender), Timer(tender.closes, book, CLOSE, awaited=True)]


def _to_tender(message: ReserveBid | ReserveTenderCancellation, arrival: Arrival[Register]) -> Iterator[Part]:
    [note] = _days_note(message)
    if note not in arrival.notes:
        raise Rejected("unknown_tender", f"there is no tender {message.tender}")
    first, *further = arrival.notes[note].split()
    yield Part(f"{TENDERS_BOOK}/{first}", message)
    yield from (Part(f"{TENDERS_BOOK}/{day}", OnEarlierDay()) for day in further)


MARKET = Market(
    books={TENDERS_BOOK: TendersBook},
    routes=by_type(_tender, _to_tender),
    recalls=by_type(_days_note),
    holdings={TENDERS_BOOK: lambda key: Holding((TenderNotice,), *day_span(date.fromisoformat(key)))},
)
