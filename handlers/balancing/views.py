"""An interval's snapshots. Each is a function of the state alone, so it is the same whenever it is rendered."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from operator import itemgetter

from handlers.balancing.state import IntervalState
from handlers.balancing.terms_2020.band import available_half_band_kw, regulating
from handlers.imbalance.estimate import (
    ARTICLES,
    EXCHANGE_TERMS,
    activation_price,
    offer_price,
    system_imbalance_mwh,
)
from schemas.balancing_results import (
    Component,
    Cover,
    ImbalancePrice,
    ImbalanceTerms,
    MarginalPrice,
    MeritOrder,
    Regulation,
    ReserveCover,
    Setpoint,
    Step,
    Transaction,
)
from schemas.codes import DIRECTIONS, PRODUCTS, SIGN, Direction, Product, Tertiary
from schemas.quantities import ZERO, Energy, from_kw, round3


def afrr_order(state: IntervalState) -> MeritOrder:
    steps = [Step(pair.up.code, pair.price, from_kw(pair.kw)) for pair in state.real.stack.afrr_order()]
    return MeritOrder(interval=state.start, product="afrr", direction="both", steps=steps)


def tertiary_order(state: IntervalState, product: Tertiary, direction: Direction) -> MeritOrder:
    ladders, ranked = state.real.stack.ladders[direction], []
    for code in sorted(ladders):
        ranked += ladders[code].steps(product)
    ranked.sort(key=itemgetter(0))
    steps = [step for _, step in ranked]
    return MeritOrder(interval=state.start, product=product, direction=direction, steps=steps)


def _cover(required_kw: int | None, available_kw: int) -> Cover:
    required = None if required_kw is None else from_kw(required_kw)
    return Cover(required, from_kw(available_kw), available_kw >= (required_kw or 0))


def band_cover(state: IntervalState) -> Cover:
    ladders, half_kw = state.real.stack.ladders, 0
    for up, down in regulating(ladders["up"], ladders["down"]):
        kw = available_half_band_kw(up, down)
        # Once started, only the band selected can answer, and only as far as its units have kept their room.
        half_kw += min(kw, up.held_kw) if state.started else kw
    return _cover(state.required_band_kw and state.required_band_kw // 2 * 2, 2 * half_kw)


def mfrr_cover(state: IntervalState, direction: Direction, to_be_held_kw: Mapping[str, int]) -> Cover:
    return _cover(state.required_mfrr_kw.get(direction), state.real.stack.mfrr_reserve_kw(direction, to_be_held_kw))


def reserve_cover(state: IntervalState) -> ReserveCover:
    """Whether the required reserves exist (Order 61/2020, Art. 74-79)."""
    to_be_held_kw: dict[str, int] = defaultdict(int)
    for pair in () if state.gate_closed else state.real.stack.choose_band(state.required_band_kw or 0):
        to_be_held_kw[pair.up.code] += pair.kw
    return ReserveCover(
        interval=state.start,
        gate_closes=state.gate,
        gate_closed=state.gate_closed,
        afrr=band_cover(state),
        mfrr_up=mfrr_cover(state, "up", to_be_held_kw),
        mfrr_down=mfrr_cover(state, "down", to_be_held_kw),
    )


def regulation(state: IntervalState) -> Regulation:
    return Regulation(
        interval=state.start,
        half_band_mw=round3(sum(state.real.stack.half_bands_mw.values(), ZERO)),
        latest=Setpoint(*state.signals.latest()),
        trace_mw=state.signals.trace_mw(),
    )


def _balancing_mwh(
    state: IntervalState, tertiary: Iterable[Transaction], product: Product, direction: Direction
) -> Energy:
    if product == "afrr":
        return round3(sum(state.signals.mwh(direction).values(), ZERO))
    counted = (
        t.mwh
        for t in tertiary
        if (t.product, t.direction, t.status) == (product, direction, "committed")
        and t.purpose in ("balancing", "replacement")
    )
    return round3(sum(counted, ZERO))


def marginal_price(
    state: IntervalState, tertiary: Iterable[Transaction], product: Product, direction: Direction
) -> MarginalPrice:
    return MarginalPrice(
        interval=state.start,
        product=product,
        direction=direction,
        price=state.shadow.marginal_price(product, direction),
        mwh=_balancing_mwh(state, tertiary, product, direction),
    )


def imbalance_price(
    state: IntervalState, tertiary: list[Transaction], marginals: Iterable[MarginalPrice] | None = None
) -> ImbalancePrice:
    if marginals is None:
        marginals = (marginal_price(state, tertiary, p, direction) for direction in DIRECTIONS for p in PRODUCTS)
    components = [Component(m.product, m.direction, m.price, m.mwh) for m in marginals if m.mwh]
    for_network = [t for t in tertiary if t.purpose in ("congestion", "compensation")]
    lines: list[Component | Transaction] = [*components, *for_network]
    net_mwh = round3(sum((SIGN[line.direction] * line.mwh for line in lines), ZERO))
    received: list[Decimal | None] = [state.exchange.get(term) for term in EXCHANGE_TERMS]
    imbalance_mwh = system_imbalance_mwh(ImbalanceTerms(net_mwh, *received))
    activated = activation_price(components, imbalance_mwh)
    lowest_up, highest_down = (None if activated else state.real.stack.best_price(d) for d in DIRECTIONS)
    rule, price = activated or offer_price(lowest_up, highest_down)
    return ImbalancePrice(
        interval=state.start,
        status="estimated" if state.ended else "running",
        system_imbalance_mwh=imbalance_mwh,
        price=price,
        rule=rule,
        article=ARTICLES[rule],
        missing=[term for term in EXCHANGE_TERMS if term not in state.exchange],
        terms=ImbalanceTerms(net_mwh, *(None if mwh is None else round3(mwh) for mwh in received)),
        components=components,
        lowest_up_price=lowest_up,
        highest_down_price=highest_down,
    )
