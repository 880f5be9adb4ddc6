"""The independent check, given longer orders that are cleared wrongly in one way."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from handlers.dayahead.auction import clear
from handlers.dayahead.check import faults
from schemas.balancing import Pair
from schemas.dayahead import DayaheadOrder
from schemas.dayahead_journal import RunAuction
from tests.handlers.dayahead.test_check import TERMS as HOURLY

TERMS = replace(HOURLY, minutes=15)
PERIODS = TERMS.periods


def order(id, side, period, price, mw, minutes=None):
    where = {"side": side, "start": PERIODS[period], "minutes": minutes}
    return DayaheadOrder(id=id, participant="P", pairs=[Pair(Decimal(price), Decimal(mw))], **where)


ORDERS = [
    # The first hour has one price that may lie from 250 to 490; the second has a range; the third has a tie.
    order("hour", "sell", 0, 100, 10, 60),
    order("dear", "sell", 0, 400, 10, 60),
    *(order(f"b{n}", "buy", n, 50, 99) for n in range(3)),
    order("b3", "buy", 3, 490, 10),
    order("s", "sell", 4, 100, 10, 60),
    order("b", "buy", 4, 200, 10, 60),
    order("tied", "sell", 8, 100, 10, 60),
    order("tied-half", "buy", 8, 100, 10, 30),
    *(order(f"tied{n}", "buy", n, 100, 10) for n in (10, 11)),
]
BOOK = RunAuction(attempt=1, terms=TERMS, zones=["RO"], orders=ORDERS, blocks=[], lines=[], may_reopen=False)


def test_the_honest_outcome_passes():
    assert faults(BOOK, *clear(BOOK)) == []


@pytest.mark.parametrize(
    ("executed", "prices", "named"),
    [
        ({"hour": [10, 10, 10, 9]}, {}, "not executed evenly"),
        ({"hour": [11] * 4}, {}, "more than it offers"),
        ({"dear": [1] * 4}, {}, "dear of P is executed at a loss"),
        ({}, {3: 249}, "hour of P is executed at a loss"),
        ({}, dict.fromkeys(range(4, 8), 201), "b of P is executed at a loss"),
        ({"s": [9] * 4, "b": [9] * 4}, {}, "s of P is in the money"),
        ({}, {3: 371}, "Art. 94"),
        ({}, {4: 140, 5: 160}, "Art. 94"),
        ({"tied": [9] * 4, "tied-half": [9] * 2, "tied10": [9], "tied11": [9]}, {}, "more of order tied of P"),
    ],
)
def test_a_wrong_outcome_is_caught(executed, prices, named):
    outcome, exact = clear(BOOK)
    for trade in outcome.trades:
        trade.mw |= dict(zip(trade.mw, map(Decimal, executed.get(trade.id, ())), strict=False))
    wrong = {("RO", PERIODS[period]): Decimal(lei) for period, lei in prices.items()}
    assert named in " ".join(faults(BOOK, outcome, exact | wrong))


def test_a_clearing_that_forgets_the_longer_orders_is_caught():
    outcome, exact = clear(replace(BOOK, orders=[order for order in ORDERS if not order.minutes]))
    forgotten = [trade for trade in clear(BOOK)[0].trades if len(trade.mw) > 1]
    outcome.trades += [replace(trade, mw=dict.fromkeys(trade.mw, Decimal(0))) for trade in forgotten]
    found = " ".join(faults(BOOK, outcome, exact))
    assert "declared no_supply" in found and "declared no_orders" in found


def test_no_order_is_cut_back_from_an_optimum():
    outcome, exact = clear(BOOK)
    outcome.trades[1].cut_back = True
    assert faults(BOOK, outcome, exact) == ["order dear of P is cut back, though the result is called the optimum"]
