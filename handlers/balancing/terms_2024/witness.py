"""Where every bid stands, for an explanation."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import ClassVar

from handlers.balancing.commitments import Commitment
from handlers.balancing.terms_2024.availability import Obstacle, Standing
from handlers.balancing.terms_2024.fates import line
from handlers.balancing.terms_2024.lots import BidSet, Lot
from handlers.balancing.terms_2024.selection import pro_rata
from handlers.balancing.terms_2024.state import BidInterval
from schemas.balancing import Dispatch
from schemas.codes import DIRECTIONS, PRODUCTS, SIGN, Direction
from schemas.explanation import Line, OfferInForce, PairInForce, Reason
from schemas.quantities import Price, from_kw, to_kw

_ORDER = "Selection 8.1.5.6 and 8.1.6.5.7"
_MEANINGS: dict[Reason, str] = {
    "worse_price": "Better prices met the need (Order 127/2021, annex 1, Art. 64).",
    "need_met": "The need ended within this bid, or at one that tied with it and goes first by its code.",
    "pro_rata": f"Fully divisible bids that tie share the need in steps of 0.1 MW ({_ORDER}).",
    "bid_type": f"At one price: fully divisible, divisible, exclusive, multipart, indivisible ({_ORDER}).",
    "priority": f"At one price and type, priority dispatch goes first upward and last downward ({_ORDER}).",
    "later_offer": f"It tied with a bid that has an earlier time mark ({_ORDER}).",
    "minimum_too_large": "Its minimum was more than was needed, and the order did not overshoot (Selection 8.1.5.7).",
    "behind_a_minimum": f"Selection stopped at a better bid's minimum, since no better bid is skipped ({_ORDER}).",
    "price_limit": "Its price is beyond the demand's limit.",
    "already_taken": "An earlier order took it.",
    "exclusive_group": "At most one bid of an exclusive group is taken (Bids 8.2.2.2).",
    "group_unavailable": "Another bid of its group is unavailable, and so the whole group is (Bids 8.2.2.2).",
    "technical_link": "The same power runs on from a direct activation in the interval before (Bids 8.2.3.1).",
    "condition": "A conditional link to an earlier bid makes it unavailable (Bids 8.2.3.2).",
    "not_direct": "It is for scheduled activation only (Bids 8.2.4).",
    "filtered": "The TSO marked it unavailable because of a congestion (Selection 8.2.1).",
    "unit_out": "Its unit is declared out.",
    "not_qualified": "Since the gate, its unit has lost the qualification or its provider the role (Bids 8.3.1).",
    "withdrawn": "Its provider cancelled it after the gate (Bids 8.4).",
    "rejected_at_gate": "It failed the check at its gate (Bids 8.6).",
    "no_demand": "Nothing has been asked of this product in this direction.",
}


class Witness2024:
    meanings: ClassVar[Mapping[Reason, str]] = _MEANINGS
    congested = False  # a filter does move the marginal prices

    def __init__(self, state: BidInterval) -> None:
        self._state = state

    def watch(self, order: Dispatch, mark: datetime) -> Callable[[list[Commitment]], list[Line]]:
        """An order may clear long after it came, so its lines come in the state's accounts."""
        return lambda made: []

    def band(self) -> None:
        return None

    def remarks(self) -> Iterator[str]:
        state = self._state
        if count := len(state.cycles.starts(state.start)):
            yield f"The aFRR prices are means over {count} cycle{'s' * (count > 1)}, by energy (Selection 8.4.3)."
        if state.carried:
            yield "Direct mFRR that was ordered in the interval before runs on through this one (Selection 8.1.6.1)."
        if state.keep_kw:
            yield "Some bids were left out of the merit orders to relieve the network (Selection 8.2)."

    def bids(self) -> list[Line]:
        state, lines = self._state, []
        for product in PRODUCTS:
            for direction in DIRECTIONS:
                called_kw = self._called_kw(direction) if product == "afrr" else None
                sets = sorted(state.sets[product].items())
                own_lines = [each for _, own in sets for each in self._lines(own, direction, called_kw)]
                own_lines += [
                    line(state, own, lot, lot.offered_kw, Obstacle("rejected_at_gate"))
                    for own in state.rejected_at_gate
                    for lot in own.lots
                    if (own.product, lot.bid.direction) == (product, direction)
                ]
                lines += sorted(own_lines, key=lambda each: SIGN[each.direction] * each.price)
        return lines

    def _called_kw(self, direction: Direction) -> dict[tuple[str, str], int]:
        """By unit and code, the most that any cycle took of each aFRR bid."""
        called_kw: dict[tuple[str, str], int] = defaultdict(int)
        for order, peaks_mw in self._state.cycles.peaks_mw(direction):
            for unit, mw in peaks_mw.items():
                at_price: dict[Price, dict[str, int]] = defaultdict(dict)
                for rung in order.ladders.get((unit, direction), ()):
                    at_price[rung.price][rung.code] = rung.kw
                left_kw = to_kw(mw)
                for sizes_kw in at_price.values():
                    for code, kw in zip(sizes_kw, pro_rata(left_kw, list(sizes_kw.values())), strict=True):
                        called_kw[unit, code] = max(called_kw[unit, code], kw)
                        left_kw -= kw
        return called_kw

    def _lines(
        self, own: BidSet, direction: Direction, called_kw: Mapping[tuple[str, str], int] | None
    ) -> Iterator[Line]:
        state = self._state
        found = {each.lot: each for each in state.standings(own, direction)}
        for lot in (lot for lot in own.lots if lot.bid.direction == direction):
            taken_kw = lot.taken_kw if called_kw is None else called_kw.get((own.unit.code, lot.bid.code), 0)
            parts: list[tuple[int, Obstacle | None]] = [(taken_kw, None)]
            if each := found.get(lot):
                free_kw = max(0, each.free_kw + lot.taken_kw - taken_kw)
                parts.append((free_kw, self._why_left(each, taken_kw)))
                parts.append((max(0, lot.kw - taken_kw - free_kw), state.last_skipped.get(lot) or each.obstacle))
            parts.append((lot.offered_kw - max(lot.kw, taken_kw), Obstacle("withdrawn")))
            yield from (line(state, own, lot, kw, why) for kw, why in parts if kw)

    def _why_left(self, each: Standing, taken_kw: int) -> Obstacle:
        if each.own.product == "afrr" and self._state.cycles.has(each.lot.bid.direction):
            return Obstacle("need_met" if taken_kw else "worse_price")
        return self._state.last_skipped.get(each.lot) or Obstacle("no_demand")

    def offers(self) -> list[OfferInForce]:
        """One for each product that a unit bids."""
        state = self._state
        sets = sorted((own for product in PRODUCTS for own in state.sets[product].values()), key=lambda s: s.unit.code)
        return [
            OfferInForce(
                participant=state.owner(own.unit.code, own.unit.participant),
                unit=own.unit.code,
                id=own.message.id,
                direction=direction,
                products=[own.product],
                barred=state.keep_kw.get((own.unit.code, own.product, direction)) == 0,
                pairs=[_pair(each.lot, each.free_kw) for each in found],
            )
            for direction in DIRECTIONS
            for own in sets
            if (found := state.standings(own, direction))
        ]


def _pair(lot: Lot, free_kw: int) -> PairInForce:
    return PairInForce(
        price=lot.price,
        mw=from_kw(lot.kw),
        taken_mw=from_kw(lot.taken_kw),
        held_mw=from_kw(0),
        trimmed_mw=from_kw(lot.kw - lot.taken_kw - free_kw),
        free_mw=from_kw(free_kw),
        bid=lot.bid.code,
    )
