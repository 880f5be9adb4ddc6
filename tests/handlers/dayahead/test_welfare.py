"""Seeded small books, against trying every combination of blocks with a formulation of its own."""

from datetime import date
from decimal import Decimal
from itertools import permutations, product
from random import Random

import highspy
import pytest
from msgspec.structs import replace

from handlers.dayahead.auction import run_auction
from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from ops.bench.rig.order_books import order_book
from schemas.balancing import Pair
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import Interconnection, RunAuction

TERMS = terms_of(date(2026, 5, 5), RegisterHistory().latest)
SIGN = {"sell": 1, "buy": -1}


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


def solver():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    return highs


def solved(highs, objective):
    highs.maximize(objective + 0 * highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def welfare_of(book, chosen):
    """The most welfare with just those blocks executed, or None if no prices support it."""
    steps = [((o.zone, o.start), SIGN[o.side], float(p.price), float(p.mw)) for o in book.orders for p in o.pairs]
    places = list(product(book.zones, TERMS.periods[:3]))
    primal = solver()
    net, value = {place: 0 * primal.addVariable(0, 1) for place in places}, 0
    taken = [primal.addVariable(0, mw) for *_, mw in steps]
    flows = [primal.addVariable(0, float(line.mw)) for line in book.lines]
    ratios = [primal.addVariable(float(block.min_ratio), 1) for block in chosen]
    for (place, sign, price, _), mw in zip(steps, taken, strict=True):
        net[place], value = net[place] + sign * mw, value - sign * price * mw
    for line, mw in zip(book.lines, flows, strict=True):
        net[line.from_zone, line.start] -= mw
        net[line.to_zone, line.start] += mw
    for block, ratio in zip(chosen, ratios, strict=True):
        for start, mw in block.mw.items():
            net[block.zone, start] += SIGN[block.side] * float(mw) * ratio
            value = value - SIGN[block.side] * float(mw * block.price) * ratio
    by_id = {block.id: ratio for block, ratio in zip(chosen, ratios, strict=True)}
    for block in chosen:
        if block.parent:
            primal.addConstr(by_id[block.id] <= by_id[block.parent])
        if block.exclusive_group:
            primal.addConstr(sum(by_id[b.id] for b in chosen if b.exclusive_group == block.exclusive_group) <= 1)
    for balance in net.values():
        primal.addConstr(balance == 0)
    if not solved(primal, value):
        return None

    dual = solver()
    prices = {place: dual.addVariable(-500, 3000) for place in places}
    for (place, sign, price, mw), variable in zip(steps, taken, strict=True):
        if primal.val(variable) > 1e-6:
            dual.addConstr(sign * (prices[place] - price) >= 0)
        if primal.val(variable) < mw - 1e-6:
            dual.addConstr(sign * (prices[place] - price) <= 0)
    for line, variable in zip(book.lines, flows, strict=True):
        spread = prices[line.to_zone, line.start] - prices[line.from_zone, line.start]
        if primal.val(variable) > 1e-6:
            dual.addConstr(spread >= 0)
        if primal.val(variable) < float(line.mw) - 1e-6:
            dual.addConstr(spread <= 0)
    family = {}
    for block, ratio in reversed(list(zip(chosen, ratios, strict=True))):
        scale = SIGN[block.side] * primal.val(ratio)
        own = sum(
            scale * float(mw) * (prices[block.zone, start] - float(block.price)) for start, mw in block.mw.items()
        )
        family[block.id] = own + family.get(block.id, 0)
        family[block.parent] = family[block.id] + family.get(block.parent, 0)
        # Unlike addConstr, addRow lets pass the specks left where a parent's sale and a child's purchase cancel.
        columns, weights = family[block.id].unique_elements()
        dual.addRow(-(family[block.id].constant or 0), highspy.kHighsInf, len(columns), columns, weights)
    return primal.getObjectiveValue() if solved(dual, 0) else None


def best_of_every_combination(book):
    found = []
    for mask in product([False, True], repeat=len(book.blocks)):
        chosen = [block for block, taken in zip(book.blocks, mask, strict=True) if taken]
        if {block.parent for block in chosen} <= {None, *(block.id for block in chosen)}:
            found.append(welfare_of(book, chosen))
    return max(welfare for welfare in found if welfare is not None)


def cleared(book):
    outcome = run_auction(book)
    assert outcome.failure is None
    return outcome


def welfare_of_trades(book, outcome):
    executed = {trade.id: sum(trade.mw.values()) for trade in outcome.trades}
    welfare = -sum(SIGN[block.side] * block.price * executed[block.id] for block in book.blocks)
    for order in book.orders:
        left = executed[order.id]
        for pair in order.pairs:
            welfare -= SIGN[order.side] * pair.price * min(left, pair.mw)
            left -= min(left, pair.mw)
    return welfare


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
