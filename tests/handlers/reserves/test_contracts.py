"""On a running platform, what the books tell the accounts may come late, in any order, and twice."""

from datetime import UTC, datetime
from decimal import Decimal
from itertools import permutations

from handlers.reserves.contracts import Contracts
from schemas.calendar import HOUR
from schemas.reserves_journal import ReservesReady, TenderCleared, UnitReady, Won

START = datetime(2026, 5, 4, 10, tzinfo=UTC)


def cleared(tender, hours_ahead, price):
    closes = START - hours_ahead * HOUR
    return TenderCleared(
        called_at=closes - HOUR,
        as_of=closes,
        tender=tender,
        product="rr",
        direction="up",
        required_mw=Decimal(20),
        won=[Won("X", Decimal(price), Decimal(20))],
    )


def ready(seq, mw):
    unit = UnitReady(participant="X", unit="A", direction="up", kw={"rr": 1000 * mw})
    return ReservesReady(as_of=START, seq=seq, products=["rr"], units=[unit])


def test_awards_do_not_depend_on_the_order_of_arrival():
    for order in permutations([cleared("b", 5, 40), cleared("a", 3, 80), ready(1, 40), ready(2, 30)]):
        contracts = Contracts(START)
        for message in (*order, order[0]):
            contracts.take(message)
        [award] = contracts.awards(Decimal(1))
        assert (award.mw, award.amount, award.provided_mw, award.paid, award.fine) == (40, 600, 30, 450, 150)
        assert [pair.tender for pair in award.pairs] == ["b", "a"]
