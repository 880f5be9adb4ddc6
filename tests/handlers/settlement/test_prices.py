"""Order 127/2021, Art. 189-195, branch by branch. The expected prices are worked out from the articles."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from handlers.register.rules import RulesInForce
from handlers.settlement.runs.prices import Pricing, final_prices, initial_price, published


def pricing(system=-10, long=0, short=10, cost=5000, up=500, down=None, regulation=10, trial=0, used=1000, offers=None):
    figures = map(Decimal, map(str, (system, trial, used, regulation, long, short, cost)))
    means = (None if mean is None else Fraction(mean) for mean in (up, down))
    return Pricing(*figures, *means, None if offers is None else Decimal(offers))


def priced(**figures):
    prices = final_prices(pricing(**figures), RulesInForce())
    return prices.article, *(None if p is None else str(published(p)) for p in (prices.deficit, prices.surplus))


@pytest.mark.parametrize(
    ("figures", "price"),
    [
        ({"system": 5, "up": 500, "down": None}, 500),
        ({"system": -5, "up": None, "down": 200}, 200),
        ({"system": -5, "up": 500, "down": 200}, 500),
        ({"system": 5, "up": 500, "down": 200}, 200),
        ({"up": None, "down": None, "offers": 350}, 350),
        ({"up": None, "down": None}, None),
    ],
)
def test_initial_price_follows_the_energy_activated(figures, price):
    assert initial_price(pricing(**figures)) == price


@pytest.mark.parametrize(
    ("figures", "method"),
    [
        ({"system": -1, "regulation": 4}, "single"),
        ({"system": "-0.999", "regulation": 1}, "dual"),
        ({"regulation": 40}, "single"),
        ({"regulation": "40.001"}, "dual"),
        ({"short": 5}, "single"),
        ({"short": "4.999"}, "dual"),
        ({"short": 10, "long": 6}, "dual"),
        ({"system": 10, "trial": 10}, "dual"),
        ({"system": 0, "trial": 10}, "single"),
    ],
)
def test_single_price_needs_all_three_conditions_and_each_includes_its_bound(figures, method):
    assert final_prices(pricing(**figures), RulesInForce()).method == method


DUAL = {"regulation": 100, "up": 500, "down": 200}


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ({"cost": 5600}, ("195(2)", "560.00", "560.00")),
        (
            {"system": 10, "long": 10, "short": 0, "cost": -1500, "up": None, "down": 200},
            ("195(2)", "150.00", "150.00"),
        ),
        ({"cost": 4000}, ("195(3)", "500.00", "500.00")),
        ({"cost": -900, "up": None, "down": 90}, ("195(3)", "0.00", "0.00")),
        (
            {"system": 10, "long": 10, "short": 0, "cost": -2500, "up": None, "down": 200},
            ("195(4)", "200.00", "200.00"),
        ),
        (DUAL | {"long": 5, "short": 10, "cost": 4000}, ("195(5)(a)", "500.00", "200.00")),
        (DUAL | {"long": 5, "short": 10, "cost": 3500}, ("195(5)(c)(i)", "500.00", "300.00")),
        (DUAL | {"system": 0, "long": 5, "short": 10, "cost": 3500}, ("195(5)(c)(i)", "500.00", "300.00")),
        (DUAL | {"system": 10, "long": 5, "short": 10, "cost": 3500}, ("195(5)(c)(ii)", "450.00", "200.00")),
        (DUAL | {"long": 5, "short": 10, "cost": 4300}, ("195(5)(d)", "520.00", "180.00")),
        (DUAL | {"long": 0, "short": 10, "cost": 3500}, ("195(5)(c)(i)", "500.00", "200.00")),
        (DUAL | {"long": 0, "short": 0, "cost": 100}, ("195(5)(d)", "500.00", "200.00")),
        ({"regulation": 100, "long": 5, "short": 10, "cost": 5300}, ("195(5)(d)", "520.00", "-20.00")),
        ({"system": 0, "short": 0, "used": 0, "regulation": 0, "cost": 0, "up": None}, ("195(2)", None, None)),
    ],
)
def test_each_branch_of_the_final_price(figures, expected):
    assert priced(**figures) == expected


@given(*[st.integers(-2000, 2000)] * 3, st.integers(-99, 99), *[st.integers(1, 99)] * 2, st.sampled_from([1, 1000]))
def test_unrounded_prices_recover_the_cost_unless_floored_or_capped(cost, up, down, system, long, short, regulation):
    prices = final_prices(pricing(system, long, short, cost, up, down, regulation), RulesInForce())
    if prices.article not in ("195(3)", "195(4)"):
        assert prices.deficit * short - prices.surplus * long == cost
    else:
        assert prices.deficit == (up if system <= 0 else down)
