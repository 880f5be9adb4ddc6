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
    """Each start, price and power that an order or block names."""
    if isinstance(order, DayaheadOrder):
        return [(order.start, pair.price, pair.mw) for pair in order.pairs]
    return [(start, order.price, mw) for start, mw in order.mw.items() if mw]


def day_of_order(order: Order) -> date:
    return day_of(order.start if isinstance(order, DayaheadOrder) else min(order.mw, default=EARLIEST), CET)


class Exposure:
    """What some orders of one participant add up to, step orders and blocks together.

    They are kept by the length that they give. None is the market's period, which may change until the gate.
    """

    def __init__(self, added: Iterable[Order] = (), removed: Iterable[Order] = ()) -> None:
        self.mw: dict[tuple[Side, datetime, int | None], Power] = defaultdict(Decimal)
        # The most that they could make it pay in an hour: purchases at positive prices, and sales at negative ones.
        self.hourly_cost: dict[tuple[Currency, int | None], Money] = defaultdict(Decimal)
        for sign, orders in ((1, added), (-1, removed)):
            for order in orders:
                minutes = order.minutes if isinstance(order, DayaheadOrder) else None
                for start, price, mw in offered(order):
                    self.mw[order.side, start, minutes] += sign * mw
                    paid = max(price if order.side == "buy" else -price, ZERO)
                    self.hourly_cost[order.currency, minutes] += sign * mw * paid

    def add(self, change: "Exposure") -> None:
        for place, mw in change.mw.items():
            self.mw[place] += mw
        for kind, cost in change.hourly_cost.items():
            self.hourly_cost[kind] += cost

    def offered_mw(self, side: Side, start: datetime, minutes: int, terms: AuctionTerms) -> Power:
        """In orders of that length. Blocks count with those of one period."""
        lengths = (minutes, None) if minutes == terms.minutes else (minutes,)
        return sum((self.mw.get((side, start, length), ZERO) for length in lengths), ZERO)

    def value(self, terms: AuctionTerms) -> Money:
        cost = {"RON": ZERO, "EUR": ZERO}  # for an hour, were it all in orders of one period
        for (currency, minutes), hourly in self.hourly_cost.items():
            cost[currency] += hourly if minutes is None else hourly * minutes / terms.minutes
        return (cost["RON"] + cost["EUR"] * terms.ron_per_eur) * terms.hours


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
    # OPCOM 6.3.19 and 6.3.54: the limit holds for each length of order apart.
    minutes = terms.minutes_of(order) if isinstance(order, DayaheadOrder) else terms.minutes
    for side, start, _ in change.mw:
        more_mw, held_mw = (exposure.offered_mw(side, start, minutes, terms) for exposure in (change, held))
        if most_mw is not None and more_mw > 0 and (total_mw := held_mw + more_mw) > most_mw:
            detail = f"{side} orders for {stamp(start)} would total {total_mw} MW; the limit is {most_mw} (Art. 72)"
            raise Rejected("exceeds_limit", detail)
    more = change.value(terms)
    if guarantee is not None and more > 0 and (total := round2(elsewhere + held.value(terms) + more)) > guarantee:
        days = "all open days" if elsewhere else terms.day
        detail = f"the orders for {days} could cost {total} lei; the guarantee is {guarantee} (Art. 73)"
        raise Rejected("exceeds_guarantee", detail)
