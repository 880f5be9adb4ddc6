"""Keeps the day-ahead prices that another operator published, a book for each CET day."""

from datetime import date

from msgspec.structs import replace

from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Part
from handlers.journal.outbox import Outbox
from handlers.register.checks import require
from handlers.register.history import Register
from schemas.books import accounts_book
from schemas.calendar import CET, MINUTE, day_of, day_span, floor, stamp, steps
from schemas.dayahead import HOME_ZONE
from schemas.journal import Entry
from schemas.metering import ExchangePrice
from schemas.quantities import ZERO, round2, round3
from schemas.reference import PublishedPrices, ReferencePrice

REFERENCE_BOOK = "reference"


class ReferenceBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self.day = date.fromisoformat(key)
        self._out = out
        self._prices: dict[str, ReferencePrice] = {}

    def apply(self, entry: Entry, register: Register) -> None:
        published = entry.body
        if not isinstance(published, PublishedPrices):
            return
        for index, price in enumerate(published.clearing_price):
            value = ReferencePrice(
                zone=published.zone,
                start=published.start + index * published.minutes * MINUTE,
                minutes=published.minutes,
                price_eur=round2(price) if published.currency == "EUR" else None,
                price=round2(price) if published.currency == "RON" else None,
                traded_mw=round3(published.traded_mw[index]) if published.traded_mw else None,
            )
            known = self._prices.get(value.key)
            if known and known.minutes == value.minutes:
                kept = [name for name in ("price_eur", "price", "traded_mw") if getattr(value, name) is None]
                value = replace(value, **{name: getattr(known, name) for name in kept})
            if value != known:
                self._prices[value.key] = value
                self._out.publish(replace(value))
            if value.zone == HOME_ZONE:
                self._hand_over(value, register)

    def _hand_over(self, value: ReferencePrice, register: Register) -> None:
        """Trial energy is paid at this price where the auction ran elsewhere (Order 127/2021, Art. 140)."""
        lei = value.price
        if lei is None:
            lei = round2((value.price_eur or ZERO) * register.dayahead_rate(self.day))
        price = ExchangePrice(as_of=self._out.entry.mark, price=lei, elsewhere=True)
        for interval in steps(value.start, value.start + value.minutes * MINUTE):
            self._out.send(accounts_book(interval), price)


def _published(published: PublishedPrices, arrival: Arrival[Register]) -> list[Part]:
    require(published.minutes in (15, 30, 60), "minutes is 15, 30 or 60")
    period, count = published.minutes * MINUTE, len(published.clearing_price)
    day = day_of(published.start, CET)
    require(floor(published.start, period) == published.start, f"{stamp(published.start)} starts no period")
    require(0 < count <= (day_span(day, CET)[1] - published.start) // period, "the prices must lie within one CET day")
    require(published.traded_mw is None or len(published.traded_mw) == count, "traded_mw has another length")
    return [Part(f"{REFERENCE_BOOK}/{day}", published)]


def _holding(key: str) -> Holding:
    return Holding((ReferencePrice,), *day_span(date.fromisoformat(key), CET))


MARKET = Market(
    books={REFERENCE_BOOK: ReferenceBook}, routes={PublishedPrices: _published}, holdings={REFERENCE_BOOK: _holding}
)
