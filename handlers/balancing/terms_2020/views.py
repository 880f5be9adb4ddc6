"""Publishes the merit orders, and whether they cover the required reserves."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from operator import attrgetter

from handlers.balancing.publisher import Publisher
from handlers.balancing.terms_2020.merit.band import available_half_band_kw, regulating
from handlers.balancing.terms_2020.state import IntervalState
from handlers.journal.outbox import Outbox
from schemas.balancing_results import Cover, MeritOrder, ReserveCover, Step
from schemas.codes import DIRECTIONS, Direction, Tertiary
from schemas.quantities import from_kw

_TERTIARY: tuple[Tertiary, ...] = ("mfrr", "rr")


def afrr_order(state: IntervalState) -> MeritOrder:
    steps = [Step(pair.up.code, pair.price, from_kw(pair.kw)) for pair in state.real.stack.afrr_order()]
    return MeritOrder(interval=state.start, product="afrr", direction="both", steps=steps)


def tertiary_order(state: IntervalState, product: Tertiary, direction: Direction) -> MeritOrder:
    ladders, ranked = state.real.stack.ladders[direction], []
    for code in sorted(ladders):
        ranked += ladders[code].steps(product)
    ranked.sort(key=attrgetter("rank"))
    steps = [each.step for each in ranked]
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


class Views:
    def __init__(self, state: IntervalState, publisher: Publisher, out: Outbox) -> None:
        self._state = state
        self._out = out
        self._publisher = publisher
        self._has_cover = False
        # Made once, since every offer names them.
        self._cover = partial(reserve_cover, state)
        self._afrr_order = partial(afrr_order, state)
        self._tertiary_orders = {
            d: [(f"{p} {d} order", partial(tertiary_order, state, p, d)) for p in _TERTIARY] for d in DIRECTIONS
        }

    def merit_orders(self, directions: Iterable[Direction] = DIRECTIONS) -> None:
        refresh = self._out.refresh_bulky
        refresh("afrr order", self._afrr_order)
        for direction in directions:
            for name, render in self._tertiary_orders[direction]:
                refresh(name, render)
        self.cover()

    def cover(self) -> None:
        self._has_cover = True
        self._out.refresh_bulky("cover", self._cover)

    def cover_if_published(self) -> None:
        if self._has_cover:
            self.cover()

    def selection(self, directions: Iterable[Direction] = DIRECTIONS, *, band: bool = True) -> None:
        """After anything that may have changed what is taken or, unless `band` is false, what is held."""
        state = self._state
        if state.real.stack:
            self.merit_orders(directions)
        self._publisher.selection(band=band)
        if state.gate_closed:
            covers = {"afrr": band_cover(state)} if state.required_band_kw is not None else {}
            covers |= {f"mfrr_{d}": mfrr_cover(state, d, {}) for d in DIRECTIONS if d in state.required_mfrr_kw}
            self._publisher.warnings.cover(covers)
