"""Who wins an interval of a tender (Terms, Art. 161-162 and 213-214, as Order 18/2024 amends them)."""

from collections.abc import Iterable
from typing import NamedTuple

from schemas.quantities import ZERO, Power, round2, round3
from schemas.reserves import ReservePrice
from schemas.reserves_journal import TenderCleared, Won


class Candidate(NamedTuple):
    participant: str
    price: ReservePrice
    mw: Power
    whole: bool
    received: int  # its bid's place in the order of time marks


def winners(candidates: Iterable[Candidate], need_mw: Power) -> list[Won]:
    """By price, then time mark, each at its own price. The last is cut to the need, or else taken whole."""
    won = []
    for pair in sorted(candidates, key=lambda pair: (pair.price, pair.received)):
        if need_mw <= 0:
            break
        mw = pair.mw if pair.whole else min(pair.mw, need_mw)
        won.append(Won(pair.participant, round2(pair.price), round3(mw)))
        need_mw -= mw
    return won


def awarded_mw(rounds: Iterable[TenderCleared]) -> Power:
    return round3(sum((won.mw for each in rounds for won in each.won), ZERO))


def required_mw(rounds: Iterable[TenderCleared]) -> Power:
    """A round that follows a shortfall first calls again for that (Capacity 8.7.6; Terms, Art. 208)."""
    required = called_again = ZERO
    in_order = sorted(rounds, key=lambda each: (each.called_at, each.tender))
    for each in in_order:
        closed = (earlier for earlier in in_order if earlier.as_of <= each.called_at)
        uncovered = sum((max(earlier.required_mw - awarded_mw([earlier]), ZERO) for earlier in closed), ZERO)
        again = min(each.required_mw, uncovered - called_again)
        called_again += again
        required += each.required_mw - again
    return round3(required)
