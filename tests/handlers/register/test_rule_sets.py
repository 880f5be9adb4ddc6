"""A further market's rules are a message and a struct of defaults."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec import Struct

from handlers.journal.market import Rejected
from handlers.register.dated import RuleSet
from handlers.register.history import RegisterHistory
from schemas.calendar import EARLIEST
from schemas.capacity_register import CapacityRules


class Terms(Struct, frozen=True):
    max_bids: int = 10
    vat_percent: Decimal = Decimal(21)


SERBIA = RuleSet(CapacityRules, Terms, {"vat_percent": (0, 100)}, decimals=2, scope={"border": "RS"})


def may(day):
    return date(2026, 5, day)


def registered(*changes):
    history = RegisterHistory()
    for day, fields in changes:
        history.add(CapacityRules(id="any", from_=may(day), **fields), EARLIEST)
    return history


def test_changes_count_by_their_days_and_keep_what_they_leave_out():
    register = registered((20, {"max_bids": 3}), (10, {"max_bids": 2, "vat_percent": 0})).latest
    assert [register.rules_of(SERBIA, may(day)) for day in (9, 10, 20)] == [Terms(), Terms(2, 0), Terms(3, 0)]


def test_of_two_changes_from_one_day_the_later_prevails_once_it_is_registered():
    history = registered((10, {"max_bids": 2, "vat_percent": 9}), (10, {"max_bids": 3}))
    assert [history.at(n).rules_of(SERBIA, may(10)) for n in (2, 1, 0)] == [Terms(3, 9), Terms(2, 9), Terms()]


def test_a_change_outside_the_scope_does_not_count():
    register = registered((1, {"border": "RS", "max_bids": 2}), (1, {"border": "BG", "vat_percent": 9})).latest
    assert register.rules_of(SERBIA, may(1)) == Terms(max_bids=2)


@pytest.mark.parametrize(("percent", "detail"), [("101", "is not from 0 to 100"), ("1.001", "more than 2 decimals")])
def test_a_parameter_must_fit_its_range(percent, detail):
    with pytest.raises(Rejected, match=detail):
        SERBIA.require_in_range(CapacityRules(from_=may(1), vat_percent=Decimal(percent)))
