"""Who may send orders, and the form that they must have (Order 82/2014, Art. 26-60)."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise

from handlers.journal.market import Rejected
from handlers.register.checks import require, require_role
from handlers.register.history import Register
from handlers.register.standing import brp_role
from schemas.balancing import Pair
from schemas.calendar import CET, MINUTE, day_of, floor, local, stamp
from schemas.dayahead import Currency, DayaheadBlock, DayaheadOrder, DayaheadSuspension
from schemas.dayahead_journal import AuctionTerms
from schemas.quantities import Power, Price, fits

# More than all of Europe consumes, and little enough for the solver to tell one kW from the next.
MAX_MW = 1_000_000
ORDER_MINUTES = (15, 30, 60)  # OPCOM 6.3.4


def periods_of(order: DayaheadOrder | DayaheadBlock) -> list[datetime]:
    """Those for which its sender must be admitted. An order lies within one hour, so its first stands for all."""
    return [order.start] if isinstance(order, DayaheadOrder) else [start for start, mw in order.mw.items() if mw]


def require_admitted(
    participant: str, terms: AuctionTerms, register: Register, periods: Sequence[datetime] = ()
) -> None:
    """Art. 26-29 and 37. Roles run on Romanian days, so a CET day's last hour belongs to the next."""
    for start in (min(periods), max(periods)) if periods else (local(terms.day, zone=CET),):
        require_role(register, participant, "dayahead", start)
        if brp_role(register, participant, start) == "trial":
            raise Rejected(
                "not_authorised", f"{participant} is on trial, and sells to the TSO alone (Order 127/2021, Art. 140)"
            )
    if _is_suspended(participant, terms.day, register):
        raise Rejected("suspended", f"participant {participant} is suspended from the day-ahead market (Art. 37)")


def _is_suspended(participant: str, day: date, register: Register) -> bool:
    """Decisions count in the order of their days. From its day on, a lifting calls off all that came before it."""
    begun = [known for known in register.history(DayaheadSuspension, participant) if known.value.from_ <= day]
    lifting = max((known.number for known in begun if known.value.lifted), default=0)
    standing = [known for known in begun if known.number >= lifting]
    last = max(standing, key=lambda known: (known.value.from_, known.number)).value if standing else None
    return last is not None and not last.lifted and day <= (last.until or day)


def require_period(start: datetime, terms: AuctionTerms) -> None:
    if floor(start, terms.minutes * MINUTE) != start:
        raise Rejected("invalid", f"{stamp(start)} is not the start of a {terms.minutes}-minute period")
    if day_of(start, CET) != terms.day:
        raise Rejected("invalid", f"{stamp(start)} is not in the delivery day {terms.day}, which runs on CET (Art. 24)")


def check_length(order: DayaheadOrder) -> None:
    """OPCOM 6.3.4 and 6.3.9."""
    if order.minutes is not None:
        require(order.minutes in ORDER_MINUTES, f"minutes is 15, 30 or 60, not {order.minutes} (OPCOM 6.3.4)")
        aligned = floor(order.start, order.minutes * MINUTE) == order.start
        require(aligned, f"{stamp(order.start)} is not the start of a {order.minutes}-minute period")


def check_order(order: DayaheadOrder, terms: AuctionTerms) -> None:
    check_length(order)
    if terms.minutes_of(order) < terms.minutes:
        detail = f"the order lasts {order.minutes} minutes, and the periods of {terms.day} last {terms.minutes}"
        raise Rejected("invalid", detail)
    require_period(order.start, terms)
    require(bool(order.pairs), "an order has at least one pair (Art. 49)")
    require_few_pairs(order.pairs, terms)
    _check_prices([pair.price for pair in order.pairs], order.currency, terms)
    for pair in order.pairs:
        _check_mw(pair.mw, terms)
    for before, after in pairwise(pair.price for pair in order.pairs):
        if after <= before if order.side == "sell" else after >= before:
            way = "rise" if order.side == "sell" else "fall"
            detail = f"the prices of a {order.side} order must {way}, and {after} follows {before} (Art. 53-55)"
            raise Rejected("prices_not_monotonic", detail)


def check_block(block: DayaheadBlock, terms: AuctionTerms) -> None:
    for start, mw in block.mw.items():
        require_period(start, terms)
        if mw:
            _check_mw(mw, terms)
    require(sum(map(bool, block.mw.values())) >= 2, "a block offers power in at least two periods (Art. 56)")
    _check_prices([block.price], block.currency, terms)
    require(0 <= block.min_ratio <= 1, f"min_ratio {block.min_ratio} is not from 0 to 1 (Art. 58)")


def require_few_pairs(pairs: Sequence[Pair], terms: AuctionTerms) -> None:
    if len(pairs) > terms.max_pairs:
        raise Rejected("too_many_pairs", f"there are {len(pairs)} pairs; the most is {terms.max_pairs} (Art. 49)")


def _check_prices(prices: Sequence[Price], currency: Currency, terms: AuctionTerms) -> None:
    lowest, highest = terms.scale(currency)
    for price in prices:
        if not lowest <= price <= highest:
            detail = f"price {price} is outside the scale of {lowest} to {highest} {currency} (Art. 45-46)"
            raise Rejected("price_out_of_range", detail)
        if not fits(price, 2):
            raise Rejected("invalid", f"price {price} has more than 2 decimals (Art. 44)")


def _check_mw(mw: Power, terms: AuctionTerms) -> None:
    if not 0 < mw <= MAX_MW:
        raise Rejected("invalid", f"mw {mw} is not above 0 and at most {MAX_MW}")
    if not fits(mw, terms.mw_decimals):
        raise Rejected("invalid", f"mw {mw} has more decimals than the {terms.mw_decimals} allowed (Art. 48)")
