"""The most welfare of a small book, by trying every combination of blocks with a formulation of its own."""

from datetime import timedelta
from itertools import product

import highspy

from handlers.dayahead.auction import run_auction

SIGN = {"sell": 1, "buy": -1}


def places_of(order, terms):
    return [(order.zone, order.start + timedelta(minutes=m)) for m in range(0, order.minutes or 1, terms.minutes)]


def in_eur(order, price, terms):
    return price if order.currency == "EUR" else price / terms.ron_per_eur


def solver():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    return highs


def solved(highs, objective):
    highs.maximize(objective + 0 * highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def welfare_of(book, chosen, priced=True):
    """The most welfare, were each period an hour, with just those blocks executed; None if no prices support it."""
    steps = [
        (places_of(order, book.terms), SIGN[order.side], float(in_eur(order, pair.price, book.terms)), float(pair.mw))
        for order in book.orders
        for pair in order.pairs
    ]
    places = list(product(book.zones, book.terms.periods[: 3 if book.terms.minutes == 60 else 8]))
    primal = solver()
    net, value = {place: 0 * primal.addVariable(0, 1) for place in places}, 0
    taken = [primal.addVariable(0, mw) for *_, mw in steps]
    flows = [primal.addVariable(0, float(line.mw)) for line in book.lines]
    ratios = [primal.addVariable(float(block.min_ratio), 1) for block in chosen]
    for (through, sign, price, _), mw in zip(steps, taken, strict=True):
        for place in through:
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
    if not priced:
        return primal.getObjectiveValue()

    dual = solver()
    prices = {place: dual.addVariable(-500, 3000) for place in places}
    for (through, sign, price, mw), variable in zip(steps, taken, strict=True):
        earned = sign * sum(prices[place] - price for place in through)
        if primal.val(variable) > 1e-6:
            dual.addConstr(earned >= 0)
        if primal.val(variable) < mw - 1e-6:
            dual.addConstr(earned <= 0)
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
    assert outcome.failure is None, outcome.failure
    return outcome


def welfare_of_trades(book, outcome):
    executed = {trade.id: sum(trade.mw.values()) for trade in outcome.trades}
    welfare = -sum(SIGN[block.side] * block.price * executed[block.id] for block in book.blocks)
    for order in book.orders:
        periods = len(places_of(order, book.terms))
        left = executed[order.id] / periods
        for pair in order.pairs:
            welfare -= SIGN[order.side] * periods * in_eur(order, pair.price, book.terms) * min(left, pair.mw)
            left -= min(left, pair.mw)
    return welfare
