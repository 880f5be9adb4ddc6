"""Valid bids, and the hourly auction."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from handlers.capacity.day.state import Clearing
from handlers.capacity.rules import Timetable
from handlers.journal.market import Rejected
from handlers.register.checks import require
from schemas.calendar import stamp
from schemas.capacity import CapacityBid, HourBid
from schemas.quantities import ZERO, Power, Price, fits


class Bid(NamedTuple):
    participant: str
    price: Price
    mw: int


def require_bidding_period(times: Timetable, now: datetime) -> None:
    """RS 57-58, BG 54-55."""
    if now < times.bids_open:
        raise Rejected("too_early", f"bids for this day are taken from {stamp(times.bids_open)} (RS 57, BG 54)")
    if now > times.bids_close:
        raise Rejected("gate_closed", f"bids for this day closed at {stamp(times.bids_close)} (RS 57, BG 54)")


def check_file(file: CapacityBid, offered_mw: Sequence[Power | None], max_bids: int) -> None:
    """A file is accepted or rejected whole, and the limits apply to each hour (RS 69-74, BG 66-71)."""
    by_hour: dict[int, list[HourBid]] = defaultdict(list)
    for bid in file.bids:
        require(1 <= bid.hour <= len(offered_mw), f"{file.day} has hours 1 to {len(offered_mw)}, not {bid.hour}")
        require(bid.mw >= 1 and fits(bid.mw, 0), f"hour {bid.hour}: {bid.mw} is not whole MW, 1 or more (RS 73, BG 70)")
        if bid.price <= 0:
            raise Rejected("price_out_of_range", f"hour {bid.hour}: price {bid.price} is not above 0 (RS 73, BG 70)")
        require(fits(bid.price, 2), f"hour {bid.hour}: price {bid.price} has more than 2 decimals (RS 73, BG 70)")
        by_hour[bid.hour].append(bid)
    for hour, bids in by_hour.items():
        if len(bids) > max_bids:
            raise Rejected("too_many_pairs", f"hour {hour} has {len(bids)} bids; the most is {max_bids} (RS 69, BG 66)")
        total, offered = sum(bid.mw for bid in bids), offered_mw[hour - 1] or 0
        if total > offered:
            raise Rejected(
                "exceeds_capacity", f"hour {hour}: bids total {total} MW and {offered} MW are offered (RS 70, BG 67)"
            )


def hours_over_the_offer(file: CapacityBid, offered_mw: Sequence[Power | None]) -> list[int]:
    """Where the offer was cut after the file came, the file is void in that hour alone."""
    totals: dict[int, Power] = defaultdict(Decimal)
    for bid in file.bids:
        totals[bid.hour] += bid.mw
    return [hour for hour, total in sorted(totals.items()) if total > (offered_mw[hour - 1] or 0)]


def clear(offered_mw: Power, bids: Sequence[Bid]) -> Clearing:
    """The auction of one hour, given its bids in time-mark order (RS 76, BG 73)."""
    requested = sum(bid.mw for bid in bids)
    left, last_price = int(offered_mw), ZERO
    awarded: Counter[str] = Counter()
    # The sort is stable, so the earlier of two equal prices comes first.
    for bid in sorted(bids, key=lambda bid: -bid.price):
        if served := min(bid.mw, left):
            awarded[bid.participant] += served
            left, last_price = left - served, bid.price
    return Clearing(
        requested_mw=requested,
        participants=len({bid.participant for bid in bids}),
        price=last_price if requested > offered_mw else ZERO,
        awarded_mw=dict(sorted(awarded.items())),
    )
