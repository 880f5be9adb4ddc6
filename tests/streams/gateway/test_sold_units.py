"""Who may speak for a unit, and see its offers, is read for the interval. SELLER's unit is BUYER's from 5 May."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from handlers.register.history import RegisterHistory
from schemas.balancing import Notification
from schemas.register import Unit
from streams.gateway.access.caller import Caller
from streams.gateway.access.visibility import _sole_owner
from streams.gateway.refusal import Refused
from streams.gateway.submission import require_sender

LAST = datetime.fromisoformat("2026-05-04T20:45:00Z")  # of 4 May in Romania
FIRST = datetime.fromisoformat("2026-05-04T21:00:00Z")


def sold(entered):
    history = RegisterHistory()
    for owner, day, mark in (("SELLER", None, "2026-01-01T00:00:00Z"), ("BUYER", date(2026, 5, 5), entered)):
        limits = {"kind": "generator", "min_mw": Decimal(0), "max_mw": Decimal(9), "ramp_mw_per_min": Decimal(1)}
        unit = Unit(code="U", participant=owner, brp=owner, products=["rr"], from_=day, **limits)
        history.add(unit, datetime.fromisoformat(mark))
    return history.latest


def may_notify(participant, start, intervals):
    message = Notification(unit="U", start=start, mw=[Decimal(1)] * intervals)
    try:
        require_sender(Caller(participant=participant), sold("2026-04-01T00:00:00Z"), message)
    except Refused:
        return False
    return True


@pytest.mark.parametrize(("start", "intervals", "who"), [(LAST, 1, ["SELLER"]), (FIRST, 4, ["BUYER"]), (LAST, 2, [])])
def test_a_series_is_taken_only_from_the_owner_of_all_its_intervals(start, intervals, who):
    assert [party for party in ("SELLER", "BUYER") if may_notify(party, start, intervals)] == who


@pytest.mark.parametrize(
    ("entered", "interval", "owner"),
    [
        ("2026-05-03T00:00:00Z", LAST, "SELLER"),
        ("2026-04-01T00:00:00Z", FIRST, "BUYER"),
        ("2026-05-03T00:00:00Z", FIRST, None),
    ],
)
def test_a_buyer_never_sees_steps_that_the_seller_may_have_offered(entered, interval, owner):
    assert _sole_owner(sold(entered), "U", interval) == owner
