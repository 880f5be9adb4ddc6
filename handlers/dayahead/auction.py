"""The task that clears a closed book, and checks the result before the book may publish it."""

from collections import defaultdict
from datetime import datetime
from decimal import localcontext

from handlers.dayahead.aggregation import Aggregation
from handlers.dayahead.check import faults
from handlers.dayahead.clearing.problem import Limits
from handlers.dayahead.orders.second_auction import breaches_among
from handlers.dayahead.statements import flow_of, indices, notes, trade_of
from handlers.journal.market import Evidence
from handlers.register.history import Register
from schemas.dayahead_journal import AuctionOutcome, RunAuction
from schemas.dayahead_results import DayaheadResult
from schemas.quantities import Price, from_kw, ratio, round2

# Room for any price times any exchange rate, so that nothing is rounded before it is published.
_DIGITS = 80


def run_auction(task: RunAuction, evidence: Evidence[Register] | None = None) -> AuctionOutcome:
    with localcontext(prec=_DIGITS):
        try:
            outcome, exact_prices = clear(task)
            failure = "; ".join(faults(task, outcome, exact_prices)[:5])
        except Exception as error:
            # Order 82/2014, Art. 178 names a crash among the grounds for the fallback. The book raises the alarm.
            failure = f"{type(error).__name__}: {error}"
    if failure:
        return AuctionOutcome(attempt=task.attempt, failure=failure)
    if task.may_reopen and (breaches := breaches_among(outcome.results, task.terms)):
        for result in outcome.results:
            result.status = "second_auction"
        return AuctionOutcome(attempt=task.attempt, breaches=breaches, results=outcome.results, search=outcome.search)
    return outcome


def clear(task: RunAuction) -> tuple[AuctionOutcome, dict[tuple[str, datetime], Price | None]]:
    """The unchecked outcome, and its prices in lei before rounding."""
    # HiGHS and NumPy take long to load, and every command imports the markets.
    from handlers.dayahead.clearing.solve import solve

    terms, aggregation = task.terms, Aggregation(task)
    solution = solve(aggregation.problem, Limits(terms.solver_seconds, terms.solver_nodes))
    exact = {
        place: None if price is None else aggregation.in_lei(price)
        for place, price in zip(aggregation.places, solution.prices, strict=True)
    }
    lei = {place: None if price is None else round2(price) for place, price in exact.items()}  # Art. 147
    eur = {place: None if price is None else ratio(price, terms.ron_per_eur, 2) for place, price in exact.items()}
    trades = []
    traded_kw: dict[tuple[str, datetime, str], int] = defaultdict(int)
    for order, executed_kw in aggregation.executed_kw(solution):
        trades.append(trade_of(order, executed_kw, lei, terms))
        if aggregation.is_cut_back(order, executed_kw, solution):
            trades[-1].cut_back = True
        for start, kw in executed_kw.items():
            traded_kw[order.zone, start, order.side] += kw
    results = [
        DayaheadResult(
            zone=zone,
            start=start,
            minutes=terms.minutes,
            status="final",
            price_eur=eur[zone, start],
            price=lei[zone, start],
            rule=rule,
            bought_mw=from_kw(traded_kw[zone, start, "buy"]),
            sold_mw=from_kw(traded_kw[zone, start, "sell"]),
            net_position_mw=from_kw(traded_kw[zone, start, "sell"] - traded_kw[zone, start, "buy"]),
        )
        for (zone, start), rule in zip(aggregation.places, solution.rules, strict=True)
    ]
    outcome = AuctionOutcome(
        attempt=task.attempt,
        search=solution.search,
        results=results,
        indices=indices(results, terms),
        curves=aggregation.curves(solution),
        flows=[flow_of(line, kw, eur, terms) for line, kw in zip(task.lines, solution.flows_kw, strict=True)],
        trades=trades,
        notes=notes(trades, results, terms),
    )
    return outcome, exact
