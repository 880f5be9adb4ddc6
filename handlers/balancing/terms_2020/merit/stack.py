"""An interval's valid offers: its merit orders, its aFRR band, and what each product would take."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from operator import attrgetter
from typing import Literal, NamedTuple

from msgspec.structs import replace

from handlers.balancing.terms_2020.merit.acceptance import KeptReserve, Share, total_kw
from handlers.balancing.terms_2020.merit.band import AfrrOrder, EquivalentPair
from handlers.balancing.terms_2020.merit.ladder import Candidate, Ladder
from handlers.balancing.terms_2020.merit.lumps import accept_feasible
from schemas.codes import DIRECTIONS, Direction, Tertiary
from schemas.quantities import Power, Price, from_kw

_FIRST_UNITS = 50


class Choice(NamedTuple):
    shares: list[Share]
    # What RR had to give up to come this close to the need (Order 61/2020, Art. 122 and 133).
    gave_up: Literal["mfrr_reserve", "afrr_band"] | None = None


class Bounds(NamedTuple):
    """How little and how much one order may take from each unit."""

    least_kw: Callable[[Ladder], int] = attrgetter("gap_kw")
    # Under strict ramps. Otherwise mFRR takes what the ramp has left of its activation time, and RR all.
    most_kw: Callable[[Ladder], int] | None = None

    def limit_kw(self, ladder: Ladder, product: Tertiary) -> int | None:
        if self.most_kw:
            return self.most_kw(ladder)
        if product == "rr":
            return None
        return 0 if ladder.gap_kw and not ladder.mfrr_kw else ladder.ramp_left_kw


AT_FULL_NOTICE = Bounds()


class Stack:
    def __init__(self) -> None:
        self.ladders: dict[Direction, dict[str, Ladder]] = {"up": {}, "down": {}}
        self.band: list[EquivalentPair] = []  # the accepted ones, each with the kW accepted
        self.half_bands_mw: dict[str, Power] = {}
        # The worst price accepted from each unit in the band (Art. 85).
        self.afrr_prices: dict[Direction, dict[str, Price]] = {"up": {}, "down": {}}
        self._afrr_order = AfrrOrder()

    def __bool__(self) -> bool:
        return bool(self.ladders["up"] or self.ladders["down"])

    def afrr_order(self) -> list[EquivalentPair]:
        return self._afrr_order.of(self.ladders["up"], self.ladders["down"])

    def merit_order(
        self, product: Tertiary, direction: Direction, *, with_held: bool = False, bounds: Bounds = AT_FULL_NOTICE
    ) -> list[Candidate]:
        """The pairs still available and not held for aFRR, best first (Art. 98-99, 110-111, 121 and 132)."""
        ladders = self.ladders[direction]
        return _ranked((ladders[code] for code in sorted(ladders)), product, bounds, with_held=with_held)

    def mfrr_reserve_kw(self, direction: Direction, to_be_held_kw: Mapping[str, int]) -> int:
        """What mFRR could take, once a band not yet selected has had its part of each unit (Art. 79)."""
        ladders = self.ladders[direction]
        reserve_kw = sum([ladder.mfrr_kw for ladder in ladders.values()])
        for code, kw in to_be_held_kw.items():
            ladder = ladders[code]
            reserve_kw += min(ladder.free_kw - kw, ladder.ramp_left_kw) - ladder.mfrr_kw
        return reserve_kw

    def choose_band(self, required_band_kw: int) -> list[EquivalentPair]:
        """The equivalent pairs for half the required band, each with the kW accepted (Art. 83)."""
        need_kw, band = required_band_kw // 2, []
        for pair in self.afrr_order() if need_kw else ():
            band.append(pair if pair.kw <= need_kw else replace(pair, kw=need_kw))
            need_kw -= pair.kw
            if need_kw <= 0:
                break
        return band

    def select_band(self, required_band_kw: int) -> None:
        """Choose the band afresh, and hold the offered pairs behind it (Art. 84)."""
        for pair in self.band:
            pair.up.release()
            pair.down.release()
        self.band = self.choose_band(required_band_kw)
        for pair in self.band:
            pair.up.hold(pair.up_rung, pair.kw)
            pair.down.hold(pair.down_rung, pair.kw)
        self.half_bands_mw = {pair.up.code: from_kw(pair.up.held_kw) for pair in self.band}
        # A unit's later pairs are its worse ones.
        self.afrr_prices = {
            "up": {pair.up.code: pair.up_rung.price for pair in self.band},
            "down": {pair.up.code: pair.down_rung.price for pair in self.band},
        }

    def give_up_band(self, code: str) -> None:
        """Once the interval runs. What the unit has delivered keeps its price."""
        if self.half_bands_mw.get(code):
            for ladders in self.ladders.values():
                ladders[code].release()
            self.band = [pair for pair in self.band if pair.up.code != code]
            self.half_bands_mw = {unit: mw for unit, mw in self.half_bands_mw.items() if unit != code}

    def choose_mfrr(
        self, direction: Direction, need_kw: int, smallest_kw: int, bounds: Bounds = AT_FULL_NOTICE
    ) -> Choice:
        """Only the units that the need may reach are ranked: most needs take a few of many."""
        ladders = [ladder for ladder in self.ladders[direction].values() if ladder.mfrr_kw or bounds.most_kw]
        ladders.sort(key=attrgetter("best_rank"))
        count = _FIRST_UNITS
        while True:
            order = _ranked(sorted(ladders[:count], key=attrgetter("code")), "mfrr", bounds, with_held=False)
            shares = accept_feasible(order, need_kw, smallest_kw, bounds.least_kw)
            met = shares and total_kw(shares) == need_kw
            if count >= len(ladders) or (met and shares[-1].pair.rank < ladders[count].best_rank):
                return Choice(shares)
            count = len(ladders)

    def choose_rr(
        self,
        direction: Direction,
        need_kw: int,
        smallest_kw: int,
        mfrr_reserve_kw: int,
        bounds: Bounds = AT_FULL_NOTICE,
    ) -> Choice:
        """Keep the band and the mFRR reserve; failing that the band; failing that neither (Art. 122 and 133)."""

        def reserve() -> KeptReserve | None:
            return KeptReserve(self.ladders[direction].values(), mfrr_reserve_kw) if mfrr_reserve_kw else None

        take = partial(
            accept_feasible, need_kw=need_kw, smallest_kw=smallest_kw, least_kw=bounds.least_kw, cut_back=True
        )
        order = self.merit_order("rr", direction, bounds=bounds)
        choices = [Choice(take(order, new_reserve=reserve))]
        if mfrr_reserve_kw and total_kw(choices[-1].shares) < need_kw:
            choices.append(Choice(take(order), "mfrr_reserve"))
        if self.band and total_kw(choices[-1].shares) < need_kw:
            choices.append(Choice(take(self.merit_order("rr", direction, with_held=True, bounds=bounds)), "afrr_band"))
        return max(choices, key=lambda choice: total_kw(choice.shares))

    def best_price(self, direction: Direction) -> Price | None:
        """The lowest up or highest down price among the valid offers that could be activated."""
        prices = [ladder.rungs[0].price for ladder in self.ladders[direction].values() if ladder.is_deliverable]
        return worst_price(prices, "down" if direction == "up" else "up")

    def clone(self) -> "Stack":
        twin = copy(self)
        twin.ladders = {d: {code: ladder.clone() for code, ladder in self.ladders[d].items()} for d in DIRECTIONS}
        twin.band, twin._afrr_order = [], AfrrOrder()
        for pair in self.band:
            up, down = twin.ladders["up"][pair.up.code], twin.ladders["down"][pair.up.code]
            up_rung, down_rung = up.rung(pair.up_rung.number), down.rung(pair.down_rung.number)
            twin.band.append(EquivalentPair(pair.price, pair.kw, up, up_rung, down, down_rung))
        return twin


def _ranked(by_code: Iterable[Ladder], product: Tertiary, bounds: Bounds, *, with_held: bool) -> list[Candidate]:
    order: list[Candidate] = []
    for ladder in by_code:
        if ladder.qualifies(product):
            order += ladder.free(bounds.limit_kw(ladder, product), with_held=with_held)
    order.sort(key=attrgetter("rank"))
    return order


def worst_price(prices: Iterable[Price], direction: Direction) -> Price | None:
    """The worst for the TSO, which is the best for a provider: the highest up, the lowest down."""
    return (max if direction == "up" else min)(prices, default=None)
