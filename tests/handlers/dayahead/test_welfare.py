"""Seeded small books, against trying every combination of blocks with a formulation of its own."""

from datetime import date
from decimal import Decimal
from itertools import permutations, product
from random import Random

import pytest
from msgspec.structs import replace

from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from ops.bench.rig.order_books import order_book
from schemas.balancing import Pair
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import Interconnection, RunAuction
from tests.handlers.dayahead.oracle import SIGN, best_of_every_combination, cleared, welfare_of_trades

TERMS = terms_of(date(2026, 5, 5), RegisterHistory().latest)


def small_book(seed, ratios=(1,), groups=False):
    """Few prices and round volumes, so that ties, ranges of prices and full lines are common."""
    random = Random(seed)
    zones, periods = ["A", "B", "C"][: random.randint(1, 3)], TERMS.periods[: random.randint(2, 3)]

    def some(least, most):
        return Decimal(10 * random.randint(least, most))

    orders = []
    for zone, start, side in product(zones, periods, SIGN):
        prices = sorted({some(-1, 9) for _ in range(random.randint(0, 4))}, reverse=side == "buy")
        if pairs := [Pair(price, some(1, 6)) for price in prices]:
            place = {"zone": zone, "side": side, "start": start}
            orders.append(DayaheadOrder(id=f"o{len(orders)}", participant="P", currency="EUR", pairs=pairs, **place))
    blocks = []
    for number in range(random.randint(1, 6)):
        blocks.append(
            DayaheadBlock(
                id=f"b{number}",
                participant="P",
                zone=random.choice(zones),
                currency="EUR",
                side=random.choice(["sell", "sell", "buy"]),
                price=some(1, 6) + random.choice([0, 3]),
                mw={start: some(1, 6) for start in random.sample(periods, random.randint(2, len(periods)))},
                min_ratio=Decimal(random.choice(ratios)),
                parent=random.choice(blocks).id if blocks and random.random() < 0.3 else None,
            )
        )
    for block in blocks if groups else ():
        block.exclusive_group = random.choice([None, "g", "g", "h"])
    lines = [Interconnection(a, b, start, some(0, 4)) for a, b in permutations(zones, 2) for start in periods]
    return RunAuction(attempt=1, terms=TERMS, zones=zones, orders=orders, blocks=blocks, lines=lines, may_reopen=False)


@pytest.mark.parametrize("seed", range(60))
def test_welfare_equals_that_of_trying_every_combination_of_blocks(seed):
    book = small_book(seed)
    outcome = cleared(book)
    assert outcome.search.welfare_eur == welfare_of_trades(book, outcome) == round(best_of_every_combination(book))
    assert (outcome.search.stopped_by, outcome.search.gap_eur) == ("optimum", 0)


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_minimum_ratios_give_that_welfare_to_within_the_rounding_to_kw(seed):
    book = small_book(seed, ratios=(1, "0.5", "0.2"))
    assert float(welfare_of_trades(book, cleared(book))) == pytest.approx(best_of_every_combination(book), abs=0.25)


@pytest.mark.parametrize("seed", range(2000, 2030))
def test_exclusive_groups_give_that_welfare_too(seed):
    book = small_book(seed, ratios=(1, 1, "0.4"), groups=True)
    assert float(welfare_of_trades(book, cleared(book))) == pytest.approx(best_of_every_combination(book), abs=0.25)


@pytest.mark.parametrize(
    ("seed", "welfare"),
    [(2517, 7425), (2645, 5295), (4557, 10100), (4577, 6705), (4613, 10400), (4760, 6500)],
)
def test_a_combination_is_kept_if_other_ratios_or_further_blocks_leave_none_at_a_loss(seed, welfare):
    book = small_book(seed, ratios=(1, "0.5", "0.2"))
    outcome = cleared(book)
    # `welfare_of` tries only one of a combination's tied ratios, so it can be beaten.
    assert welfare_of_trades(book, outcome) == welfare >= best_of_every_combination(book) - 0.25
    assert (outcome.search.stopped_by, outcome.search.gap_eur) == ("optimum", 0)


@pytest.mark.parametrize("seed", [921, 3925, 4000, 6918])
def test_a_block_that_the_nearest_kw_would_leave_at_a_loss_is_rounded_the_other_way(seed):
    book = small_book(seed, ratios=(1, "0.5", "0.2"))
    assert float(welfare_of_trades(book, cleared(book))) == pytest.approx(best_of_every_combination(book), abs=0.25)


def test_a_result_not_proven_best_has_a_gap_and_is_not_called_the_optimum():
    search = cleared(small_book(5632, ratios=(1, "0.5", "0.2"))).search
    assert (search.welfare_eur, search.stopped_by) == (5470, "unproven")
    assert search.gap_eur > 0


def test_a_search_cut_short_gives_a_valid_result_and_a_gap_that_covers_the_optimum():
    book = order_book(1, minutes=60, zones=2, steps=1000, blocks=50, pairs=8)
    book = replace(book, blocks=[replace(block, min_ratio=Decimal(1)) for block in book.blocks])
    best = cleared(book).search
    hurried = cleared(replace(book, terms=replace(book.terms, solver_nodes=1))).search
    assert (best.stopped_by, hurried.stopped_by) == ("optimum", "node_limit")
    assert hurried.gap_eur > 0
    assert hurried.welfare_eur <= best.welfare_eur <= hurried.welfare_eur + hurried.gap_eur


def test_with_no_time_at_all_the_curves_still_clear():
    book = order_book(1, minutes=60, zones=2, steps=1000, blocks=50, pairs=8)
    outcome = cleared(replace(book, terms=replace(book.terms, solver_seconds=0)))
    assert outcome.search.stopped_by == "time_limit"
    assert outcome.search.welfare_eur + outcome.search.gap_eur >= cleared(book).search.welfare_eur
    assert all(result.sold_mw for result in outcome.results)
