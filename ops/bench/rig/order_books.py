"""Seeded day-ahead order books, with many blocks priced near the market so that choosing among them is hard."""

import math
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from random import Random

from msgspec.structs import replace

from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from schemas.balancing import Pair
from schemas.dayahead import DayaheadBlock, DayaheadOrder, Side
from schemas.dayahead_journal import Interconnection, RunAuction

ZONES = ["RO", "HU", "SK", "CZ"]
_SIDES: tuple[Side, Side] = ("sell", "buy")
_ZONE_MW = 4000  # what one side offers in a zone and period, on average


def order_book(seed: int, *, minutes: int, zones: int, steps: int, blocks: int, pairs: int) -> RunAuction:
    """A day of `steps` price steps in orders of up to `pairs`, with zones in a chain."""
    random = Random(seed)
    terms = replace(terms_of(date(2026, 5, 5), RegisterHistory().latest), minutes=minutes)
    periods, names = terms.periods, ZONES[:zones]
    places = [(zone, start, side) for start in periods for zone in names for side in _SIDES]
    orders: list[DayaheadOrder] = []
    for place, (zone, start, side) in enumerate(places):
        count = steps // len(places) + (place < steps % len(places))
        level = _level_eur(zone, start)
        cents = set[int]()
        while len(cents) < count:
            cents.add(round(100 * random.gauss(level + (15 if side == "buy" else -15), 45)))
        for number, first in enumerate(range(0, count, pairs)):
            prices = sorted(list(cents)[first : first + pairs], reverse=side == "buy")
            curve = [Pair(Decimal(price).scaleb(-2), _mw(random, 0.1, 2 * _ZONE_MW / count)) for price in prices]
            name = f"order-{len(orders)}"
            orders.append(
                DayaheadOrder(
                    id=name, participant=f"P{number}", zone=zone, currency="EUR", side=side, start=start, pairs=curve
                )
            )
    lines = []
    for one, other in pairwise(names):
        mw = _mw(random, 200, 600)
        lines += [Interconnection(a, b, start, mw) for a, b in ((one, other), (other, one)) for start in periods]
    linked: list[DayaheadBlock] = []
    while len(linked) < blocks:
        linked.append(_block(random, names, periods, linked))
    return RunAuction(
        attempt=1, terms=terms, zones=sorted(names), orders=orders, blocks=linked, lines=lines, may_reopen=False
    )


def _block(random: Random, zones: list[str], periods: list[datetime], earlier: list[DayaheadBlock]) -> DayaheadBlock:
    """Three in four sell. One in five may be executed in part, and one in ten has a parent."""
    parent = earlier[-1] if earlier and earlier[-1].parent is None and random.random() < 0.1 else None
    zone = parent.zone if parent else random.choice(zones)
    length = random.randint(len(periods) // 12, len(periods) // 2)
    first = random.randint(0, len(periods) - length)
    span, size = periods[first : first + length], random.uniform(10, 200)
    level = sum(_level_eur(zone, start) for start in span) / length
    return DayaheadBlock(
        id=f"block-{len(earlier)}",
        participant="B",
        zone=zone,
        currency="EUR",
        side=parent.side if parent else "sell" if random.random() < 0.75 else "buy",
        price=Decimal(round(100 * random.gauss(level, 10))).scaleb(-2),
        mw={start: _mw(random, 0.8 * size, 1.2 * size) for start in span},
        min_ratio=Decimal("0.5") if random.random() < 0.2 else Decimal(1),
        parent=parent.id if parent else None,
    )


def _level_eur(zone: str, start: datetime) -> float:
    """Two peaks a day, and each zone dearer than the last."""
    return 80 + 8 * ZONES.index(zone) + 25 * math.sin((start.hour + start.minute / 60 - 3) * math.pi / 6)


def _mw(random: Random, least: float, most: float) -> Decimal:
    return Decimal(round(10 * random.uniform(least, most))).scaleb(-1)
