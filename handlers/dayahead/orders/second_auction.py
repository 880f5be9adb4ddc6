"""In a second auction, a standing offer changes or goes only to relieve the market (Order 82/2014, Art. 98-101)."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from handlers.dayahead.orders.limits import Order, offered
from handlers.journal.market import Rejected
from schemas.calendar import stamp
from schemas.dayahead import DayaheadOrder
from schemas.dayahead_journal import AuctionTerms
from schemas.dayahead_results import Breach, DayaheadResult
from schemas.quantities import ZERO, Power, Price

_ADMITTED = {
    "max": "prices are too high, so sales may only grow, purchases shrink and prices fall",
    "min": "prices are too low, so purchases may only grow, sales shrink and prices rise",
}


def breaches_among(results: Sequence[DayaheadResult], terms: AuctionTerms) -> list[Breach]:
    """Art. 5(43)-(44) and 96-97."""
    return [
        Breach(result.zone, result.start, "max" if result.price_eur >= terms.threshold_max_eur else "min")
        for result in results
        if result.price_eur is not None and not terms.threshold_min_eur < result.price_eur < terms.threshold_max_eur
    ]


def require_relief(
    added: Sequence[Order], removed: Sequence[Order], breaches: Sequence[Breach], terms: AuctionTerms
) -> None:
    """The change must touch a period in breach, and in each such period work against the breach at every price."""
    relieves = False
    for (zone, start), (at_any_price, steps) in _added_net_supply(added, removed, terms).items():
        in_period = [breach for breach in breaches if breach.start == start]
        # Another zone relieves a breach through the coupling (Art. 100).
        thresholds = {breach.threshold for breach in [b for b in in_period if b.zone == zone] or in_period}
        levels = [at_any_price]
        for price in sorted(steps):
            levels.append(levels[-1] + steps[price])
        if thresholds and not (
            ("max" in thresholds and min(levels) >= 0) or ("min" in thresholds and max(levels) <= 0)
        ):
            raise Rejected("not_relieving", f"at {stamp(start)} {_ADMITTED[min(thresholds)]} (Art. 98 and 101)")
        relieves |= bool(thresholds)
    if not relieves:
        raise Rejected("not_relieving", "the second auction takes changes only to periods at a threshold (Art. 98-101)")


def _added_net_supply(
    added: Sequence[Order], removed: Sequence[Order], terms: AuctionTerms
) -> dict[tuple[str, datetime], tuple[Power, dict[Price, Power]]]:
    """For each zone and period, the change in supply less demand below all prices, and its steps from there up."""
    lowest: dict[tuple[str, datetime], Power] = defaultdict(Decimal)
    steps: dict[tuple[str, datetime], dict[Price, Power]] = defaultdict(lambda: defaultdict(Decimal))
    for sign, orders in ((1, added), (-1, removed)):
        for order in orders:
            rate = terms.ron_per_eur if order.currency == "EUR" else 1
            for first, price, mw in offered(order):
                for start in terms.periods_in(order) if isinstance(order, DayaheadOrder) else [first]:
                    steps[order.zone, start][price * rate] += sign * mw
                    lowest[order.zone, start] -= sign * mw if order.side == "buy" else ZERO
    return {place: (lowest[place], steps[place]) for place in steps}
