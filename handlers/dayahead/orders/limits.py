"""Quantity and value limits (Order 82/2014, Art. 5(23)-(24) and 70-73)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from handlers.journal.market import Rejected
from handlers.register.history import Register
from schemas.calendar import CET, EARLIEST, day_of, local, stamp
from schemas.dayahead import Currency, DayaheadBlock, DayaheadLimits, DayaheadOrder, Side
from schemas.dayahead_journal import AuctionTerms
from schemas.quantities import ZERO, Money, Power, Price, round2
from schemas.register import Participant

Order: TypeAlias = DayaheadOrder | DayaheadBlock


def offered(order: Order) -> list[tuple[datetime, Price, Power]]:
    """Each period, price and power that an order or block names."""
    if isinstance(order, DayaheadOrder):
        return [(order.start, pair.price, pair.mw) for pair in order.pairs]
    return [(start, order.price, mw) for start, mw in order.mw.items() if mw]


def day_of_order(order: Order) -> date:
    return day_of(order.start if isinstance(order, DayaheadOrder) else min(order.mw, default=EARLIEST), CET)


class Exposure:
    """What some orders of one participant add up to, hourly orders and blocks together."""

    def __init__(self, added: Iterable[Order] = (), removed: Iterable[Order] = ()) -> None:
        self.mw: dict[tuple[Side, datetime], Power] = defaultdict(Decimal)
        # The most that they could make it pay in an hour: purchases at positive prices, and sales at negative ones.
        self.hourly_cost: dict[Currency, Money] = defaultdict(Decimal)
        for sign, orders in ((1, added), (-1, removed)):
            for order in orders:
                for start, price, mw in offered(order):
                    self.mw[order.side, start] += sign * mw
                    self.hourly_cost[order.currency] += sign * mw * max(price if order.side == "buy" else -price, ZERO)

    def add(self, change: "Exposure") -> None:
        for place, mw in change.mw.items():
            self.mw[place] += mw
        for currency, cost in change.hourly_cost.items():
            self.hourly_cost[currency] += cost

    def value(self, terms: AuctionTerms) -> Money:
        return (self.hourly_cost["RON"] + self.hourly_cost["EUR"] * terms.ron_per_eur) * terms.hours


def require_within_limits(
    order: Order,
    replaced: Sequence[Order],
    held: Exposure,
    terms: AuctionTerms,
    register: Register,
    elsewhere: Money = ZERO,
) -> None:
    """A change that lowers what is over a limit is let through, so that a participant can come back under it."""
    limits = register.get(DayaheadLimits, order.participant) or DayaheadLimits(participant=order.participant)
    guarantee = limits.guarantee
    if guarantee is None:
        participant = register.nearest(Participant, order.participant, local(terms.day, zone=CET))
        guarantee = participant.guarantee if participant else None
    most_mw = limits.buy_mw if order.side == "buy" else limits.sell_mw
    if most_mw is None and guarantee is None:
        return
    change = Exposure([order], replaced)
    for (side, start), more_mw in change.mw.items():
        if most_mw is not None and more_mw > 0 and (total_mw := held.mw[side, start] + more_mw) > most_mw:
            detail = f"{side} orders for {stamp(start)} would total {total_mw} MW; the limit is {most_mw} (Art. 72)"
            raise Rejected("exceeds_limit", detail)
    more = change.value(terms)
    if guarantee is not None and more > 0 and (total := round2(elsewhere + held.value(terms) + more)) > guarantee:
        days = "all open days" if elsewhere else terms.day
        detail = f"the orders for {days} could cost {total} lei; the guarantee is {guarantee} (Art. 73)"
        raise Rejected("exceeds_guarantee", detail)
