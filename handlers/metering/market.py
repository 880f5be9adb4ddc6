"""Has the accounts counted again when a registration reaches back in time."""

from collections.abc import Iterator

from handlers.journal.market import Arrival, Market
from handlers.metering.book import AccountsBook
from handlers.metering.names import ACCOUNTS_BOOK, accounts_book
from schemas.calendar import DAY, MINUTE, ceiling, floor, local, steps
from schemas.journal import Timer
from schemas.register import MeteringPoint, Unit

# Corrections are requested within six months and made in the next January, May or September (Order 61/2020,
# Art. 242-243). A settlement run reads the register afresh however old its month.
_RECOUNT_REACH = 400 * DAY


def _backdated(registration: MeteringPoint | Unit, arrival: Arrival) -> Iterator[Timer]:
    if registration.from_ and arrival.register.get(type(registration), registration.code):
        first = max(local(registration.from_), floor(arrival.mark - _RECOUNT_REACH))
        for interval in steps(first, arrival.mark):
            # On the minute, so that a file of changes asks for each recount once.
            yield Timer(ceiling(arrival.mark, MINUTE), accounts_book(interval), "register")


MARKET = Market(books={ACCOUNTS_BOOK: AccountsBook}, routes={MeteringPoint: _backdated, Unit: _backdated})
