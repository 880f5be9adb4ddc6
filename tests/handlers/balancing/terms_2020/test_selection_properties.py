"""What every selection satisfies, whatever the offers (Order 61/2020, Art. 100, 112, 121 and 132)."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from handlers.balancing.explain.retrace import Retrace
from handlers.balancing.terms_2020.merit.acceptance import accept, accept_in_order, share_out
from streams.markets import all_markets
from tests.handlers.balancing.fleet import Fleet
from tests.handlers.balancing.journal import Journal

KW = st.one_of(st.integers(1, 30_000), st.sampled_from([500, 1000, 10_000, 10_001]))
UNIT = st.fixed_dictionaries(
    {
        "pairs": st.dictionaries(st.sampled_from([-5, 0, 100, 101, 900]), KW, min_size=1, max_size=3),
        "room": st.sampled_from([0, 7000, 100_000, 100_000]),
        "ramp": st.sampled_from([1, 20]),
        "priority": st.sampled_from(["wind", "other"]),
        "kind": st.sampled_from(["generator", "generator", "generator", "load"]),
    }
)
ORDER = st.tuples(st.sampled_from(["mfrr", "rr"]), st.integers(1, 60_000))


def mw(kw):
    return Decimal(kw) / 1000


def within(pairs, limit):
    """The best pairs, up to a limit in all."""
    kept = {}
    for price, kw in pairs.items():
        kept[price] = min(kw, limit - sum(kept.values()))
    return kept


@settings(max_examples=150)
@given(st.lists(UNIT, min_size=1, max_size=6), st.lists(ORDER, min_size=1, max_size=4), st.sampled_from([1, -1]))
def test_selection_meets_the_need_in_merit_order_and_sells_nothing_twice(fleet, orders, sign):
    day, direction, units = Fleet(), "up" if sign > 0 else "down", {f"U{n}": unit for n, unit in enumerate(fleet)}
    for code, unit in units.items():
        pairs = [(price, mw(kw)) for price, kw in sorted(unit["pairs"].items())]
        day.add(code, **{direction: pairs}, ramp_mw_per_min=unit["ramp"], priority=unit["priority"], kind=unit["kind"])
    day.at("09:50")
    for code, unit in units.items():
        day.available(code, 100 - mw(unit["room"]), 100 + mw(unit["room"]))
    for n, (product, kw) in enumerate(orders):
        day.activate(f"d{n}", direction, mw(kw), product)
    outputs = day.run()

    left = {c: within(dict(sorted(u["pairs"].items(), reverse=sign < 0)), u["room"]) for c, u in units.items()}
    ramp_left = {code: unit["ramp"] * 15_000 for code, unit in units.items()}
    for n, (product, need) in enumerate(orders):
        free = {
            (code, price): kw
            for code in units
            for price, kw in (within(left[code], ramp_left[code]) if product == "mfrr" else left[code]).items()
        }
        made = outputs.all("transactions", dispatch_id=f"d{n}")
        sold = Counter({(t["unit"], Decimal(t["offer_price"])): int(Decimal(t["mw"]) * 1000) for t in made})
        assert len(sold) == len(made) and sold.total() <= need
        worst = max((sign * price for _, price in sold), default=None)
        for (code, price), kw in free.items():
            taken = sold[code, price]
            assert taken <= kw
            if units[code]["kind"] == "load":
                assert taken in (0, kw)
                if not taken and kw:
                    assert kw > need - sum(each for (_, p), each in sold.items() if sign * p <= sign * price)
            elif taken < kw:
                assert sold.total() == need and sign * price >= worst
            left[code][price] -= taken
            ramp_left[code] -= taken if product == "mfrr" else 0


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_ways_select_as_the_rule_does_on_the_whole_merit_order(seed):
    dice, day = random.Random(seed), Fleet()
    for n in range(150):
        pairs = [(price, dice.randint(1, 5)) for price in sorted(dice.sample(range(20), 3))]
        day.add(f"U{n}", pairs, kind=dice.choice(["generator", "load"]), priority=dice.choice(["wind", "other"]))
    journal = Journal(day.at("09:55").activate("earlier", "up", dice.randint(1, 300)))
    retrace = Retrace(journal.entries[0].body.start, journal.history, all_markets())
    retrace.open_book.restore(journal.entries)
    stack = retrace.state.real.stack
    for need_kw in range(500, 1_500_000, 7_300):
        order = stack.merit_order("mfrr", "up")
        by_the_rule = accept_in_order(order, need_kw, 1000)
        assert stack.choose_mfrr("up", need_kw, 1000).shares == accept(order, need_kw, 1000) == by_the_rule


def shared_as_written(need, sizes):
    kept = list(range(len(sizes)))
    while True:
        exact = {i: Fraction(need * sizes[i], sum(sizes[j] for j in kept)) for i in kept}
        shares = {i: int(exact[i]) for i in kept}
        for i in sorted(kept, key=lambda i: -(exact[i] % 1))[: need - sum(shares.values())]:
            shares[i] += 1
        last = max(i for i in kept if shares[i] == min(shares.values()))
        if shares[last] >= 1000 or sum(sizes[i] for i in kept if i != last) < need:
            return [shares.get(i, 0) for i in range(len(sizes))]
        kept.remove(last)


@settings(max_examples=500)
@given(st.lists(KW, min_size=1, max_size=12), st.one_of(st.integers(1, 12_000), st.integers(1, 20)))
def test_quick_sharing_equals_the_rule_as_written(sizes, need):
    assert share_out(need, sizes, 1000) == (shared_as_written(need, sizes) if need < sum(sizes) else sizes)
