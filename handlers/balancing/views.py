"""An interval's snapshots. Each is a function of the state alone, so it is the same whenever it is rendered."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import UNSET

from handlers.balancing.interval import Interval
from handlers.imbalance.estimate import ARTICLES, EXCHANGE_TERMS, activation_price, offer_price, system_imbalance_mwh
from schemas import balancing_results as results
from schemas.codes import DIRECTIONS, SIGN, TRADED, Direction, Traded
from schemas.quantities import ZERO, Price, ratio, round3


def regulation(state: Interval) -> results.Regulation:
    return results.Regulation(
        interval=state.start,
        half_band_mw=round3(sum(state.half_bands_mw.values(), ZERO)),
        latest=results.Setpoint(*state.signals.latest()),
        trace_mw=state.signals.trace_mw(),
    )


def _mean_price(transactions: list[results.Transaction]) -> Price | None:
    mwh, value = sum(t.mwh for t in transactions), sum((t.mwh * (t.price or ZERO) for t in transactions), ZERO)
    return ratio(value, mwh, 2) if mwh else next((t.price for t in transactions), None)


def marginal_price(
    state: Interval, tertiary: Iterable[results.Transaction], product: Traded, direction: Direction
) -> results.MarginalPrice:
    """Direct mFRR can have two prices, that of the interval before and its own. This is their mean by energy."""
    counted = [
        t
        for t in (() if product == "afrr" else tertiary)
        if t.product == product
        and (t.direction, t.status) == (direction, "committed")
        and t.purpose in ("balancing", "replacement")
    ]
    mwh = state.signals.mwh(direction).values() if product == "afrr" else (t.mwh for t in counted)
    return results.MarginalPrice(
        interval=state.start,
        product=product,
        direction=direction,
        price=_mean_price(counted) if product == "mfrr_direct" else state.marginal_price(product, direction),
        mwh=round3(sum(mwh, ZERO)),
        terms="2024" if state.terms == "2024" else UNSET,
    )


def imbalance_price(
    state: Interval, tertiary: list[results.Transaction], marginals: Iterable[results.MarginalPrice] | None = None
) -> results.ImbalancePrice:
    if marginals is None:
        marginals = (marginal_price(state, tertiary, p, direction) for direction in DIRECTIONS for p in TRADED)
    components = [results.Component(m.product, m.direction, m.price, m.mwh) for m in marginals if m.mwh]
    for_network = [t for t in tertiary if t.purpose in ("congestion", "compensation")]
    lines: list[results.Component | results.Transaction] = [*components, *for_network]
    net_mwh = round3(sum((SIGN[line.direction] * line.mwh for line in lines), ZERO))
    received: list[Decimal | None] = [state.exchange.get(term) for term in EXCHANGE_TERMS]
    imbalance_mwh = system_imbalance_mwh(results.ImbalanceTerms(net_mwh, *received))
    activated = activation_price(components, imbalance_mwh)
    lowest_up, highest_down = (None if activated else state.best_price(d) for d in DIRECTIONS)
    rule, price = activated or offer_price(lowest_up, highest_down)
    return results.ImbalancePrice(
        interval=state.start,
        status="estimated" if state.ended else "running",
        system_imbalance_mwh=imbalance_mwh,
        price=price,
        rule=rule,
        article=ARTICLES[rule],
        missing=[term for term in EXCHANGE_TERMS if term not in state.exchange],
        terms=results.ImbalanceTerms(net_mwh, *(None if mwh is None else round3(mwh) for mwh in received)),
        components=components,
        lowest_up_price=lowest_up,
        highest_down_price=highest_down,
    )
