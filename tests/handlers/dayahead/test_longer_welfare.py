"""Seeded small books with orders of 15, 30 and 60 minutes, against an independent programme and the hourly market."""

from datetime import date, timedelta
from decimal import Decimal
from itertools import permutations, product
from random import Random

import pytest
from msgspec.structs import replace

from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from schemas.balancing import Pair
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import Interconnection, RunAuction
from tests.handlers.dayahead.oracle import SIGN, best_of_every_combination, cleared, welfare_of, welfare_of_trades

TERMS = replace(terms_of(date(2026, 5, 5), RegisterHistory().latest), minutes=15, ron_per_eur=Decimal("5.0817"))
ROUND = range(-10, 100, 10)
EXTREME = (-500, -500, -400, 0, 50, 1000, 2000, 2900, 3000, 3000)


def mixed_book(seed, lengths=(15, 30, 60), prices=ROUND, blocks=0, ratios=(1,)):
    """Few prices and round volumes, so that ties, ranges, full lines and periods with one side are common."""
    random = Random(seed)
    zones, periods = ["A", "B", "C"][: random.randint(1, 3)], TERMS.periods[: random.choice([4, 4, 8])]
    unit, most = Decimal(random.choice(["10", "10", "0.7", "0.001"])), random.randint(1, 3)
    orders = []
    for zone, minutes, side in product(zones, lengths, SIGN):
        for start, sender in product(periods[:: minutes // 15], "PQ"):
            limits = sorted({random.choice(prices) for _ in range(random.randint(-1, most))}, reverse=side == "buy")
            currency = "RON" if random.random() < 0.2 else "EUR"
            pairs = [Pair(Decimal(p * 5 if currency == "RON" else p), unit * random.randint(1, 6)) for p in limits]
            where = {"zone": zone, "side": side, "start": start, "minutes": minutes, "currency": currency}
            orders += [DayaheadOrder(id=f"o{len(orders)}", participant=sender, pairs=pairs, **where)] * bool(pairs)
    offered = [
        DayaheadBlock(
            id=f"b{number}",
            participant="P",
            zone=random.choice(zones),
            currency="EUR",
            side=random.choice(["sell", "sell", "buy"]),
            price=Decimal(random.choice(prices)),
            mw={start: unit * random.randint(1, 9) for start in random.sample(periods, random.randint(2, 4))},
            min_ratio=Decimal(random.choice(ratios)),
        )
        for number in range(blocks)
    ]
    lines = []
    for (one, other), first in product(permutations(zones, 2), range(0, len(periods), min(lengths) // 15)):
        mw = unit * random.randint(0, 4)
        lines += [Interconnection(one, other, start, mw) for start in periods[first : first + min(lengths) // 15]]
    return RunAuction(attempt=1, terms=TERMS, zones=zones, orders=orders, blocks=offered, lines=lines, may_reopen=False)


@pytest.mark.parametrize("seed", range(25))
def test_welfare_is_that_of_an_independent_programme(seed):
    book = mixed_book(seed)
    outcome = cleared(book)
    welfare = float(welfare_of_trades(book, outcome))
    assert welfare == pytest.approx(welfare_of(book, [], priced=False), abs=1e-4)
    assert float(outcome.search.welfare_eur) == pytest.approx(welfare / 4, abs=0.0051)


@pytest.mark.parametrize("seed", range(100, 112))
def test_beside_blocks_welfare_is_that_of_trying_every_combination(seed):
    book = mixed_book(seed, blocks=3)
    assert float(welfare_of_trades(book, cleared(book))) == pytest.approx(best_of_every_combination(book), abs=1e-4)


@pytest.mark.parametrize("seed", range(200, 215))
def test_at_the_ends_of_the_scale_the_result_is_valid_and_its_gap_covers_what_is_lost(seed):
    book = mixed_book(seed, prices=EXTREME)
    search = cleared(book).search
    assert float(search.welfare_eur + search.gap_eur) == pytest.approx(
        welfare_of(book, [], priced=False) / 4, abs=0.011
    )


@pytest.mark.parametrize("seed", range(300, 320))
def test_hourly_orders_alone_clear_as_in_an_hourly_market(seed):
    book = mixed_book(seed, lengths=(60,))
    lines = [line for line in book.lines if line.start.minute == 0]
    quarterly, hourly = cleared(book), cleared(replace(book, terms=replace(TERMS, minutes=60), lines=lines))
    expected = {(r.zone, r.start): (r.price, r.price_eur, r.rule) for r in hourly.results}
    for r in quarterly.results:
        assert (r.price, r.price_eur, r.rule) == expected[r.zone, r.start - timedelta(minutes=r.start.minute)]
    for one, other in zip(quarterly.trades, hourly.trades, strict=True):
        assert abs(one.mwh - other.mwh) <= Decimal("0.001")
