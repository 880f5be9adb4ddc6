"""The independent check, given outcomes that are each wrong in one way."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from handlers.dayahead.auction import clear
from handlers.dayahead.check import faults
from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from schemas.balancing import Pair
from schemas.calendar import DAY
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import Interconnection, RunAuction
from tests.handlers.dayahead.trading import MIDNIGHT

TERMS = terms_of((MIDNIGHT + DAY).date(), RegisterHistory().latest)
RANGE, TIE, *BLOCKED = TERMS.periods[:4]


def order(id, side, start, price, mw, zone="RO"):
    pairs = [Pair(Decimal(price), Decimal(mw))]
    return DayaheadOrder(id=id, participant="P", zone=zone, side=side, start=start, pairs=pairs)


def block(id, price, **fields):
    mw = dict.fromkeys(BLOCKED, Decimal(10))
    return DayaheadBlock(id=id, participant="P", side="sell", price=Decimal(price), mw=mw, **fields)


BOOK = RunAuction(
    attempt=1,
    terms=TERMS,
    zones=["HU", "RO"],
    orders=[
        order("s", "sell", RANGE, 100, 10),
        order("b", "buy", RANGE, 300, 10, "HU"),
        order("tied-s", "sell", TIE, 200, 10),
        order("tied-b", "buy", TIE, 200, 10),
        *(order(f"b{n}", "buy", start, 300, 50) for n, start in enumerate(BLOCKED)),
    ],
    blocks=[block("cheap", 100), block("dear", 900), block("child", 290, parent="dear")],
    lines=[Interconnection("RO", "HU", RANGE, Decimal(50))],
    may_reopen=False,
)


def test_the_honest_outcome_passes():
    assert faults(BOOK, *clear(BOOK)) == []


@pytest.mark.parametrize(
    ("executed", "prices", "named"),
    [
        ({"s": 5}, {}, "Art. 87-91"),
        ({"s": 11}, {}, "more than it offers"),
        ({}, {("RO", RANGE): 99, ("HU", RANGE): 99}, "Art. 87-91"),
        ({}, {("RO", RANGE): 150}, "Art. 83"),
        ({}, {("RO", RANGE): 150, ("HU", RANGE): 150}, "Art. 94"),
        ({"tied-s": 9, "tied-b": 9}, {}, "Art. 95"),
        ({"dear": 10}, {}, "Art. 92-93"),
        ({"child": 10}, {}, "Art. 59"),
        ({"cheap": 5}, {}, "Art. 58"),
        ({"tied-s": 9}, {}, "does not balance"),
    ],
)
def test_a_wrong_outcome_is_caught(executed, prices, named):
    outcome, exact = clear(BOOK)
    outcome.trades = [
        replace(trade, mw=dict.fromkeys(trade.mw, Decimal(executed[trade.id]))) if trade.id in executed else trade
        for trade in outcome.trades
    ]
    assert named in " ".join(faults(BOOK, outcome, exact | {place: Decimal(lei) for place, lei in prices.items()}))
