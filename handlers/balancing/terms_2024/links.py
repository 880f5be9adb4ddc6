"""Conditional links: whether a bid is available, given what became of earlier ones (Bids 8.2.3)."""

from collections.abc import Callable, Sequence, Set
from typing import NamedTuple, TypeAlias

from schemas.bids import Bid, Condition, ConditionCode
from schemas.quantities import ZERO, Power

# How an earlier bid was activated: the set has True if directly, and False if as scheduled.
Ways: TypeAlias = Set[bool]
_EVERY_WAY: tuple[Ways, ...] = (frozenset(), frozenset({False}), frozenset({True}), frozenset({False, True}))
# Far more than any real set of bids needs. One beyond it counts as if all could be activated together.
_MOST_TRIALS = 2000


class Link(NamedTuple):
    makes_available: bool
    words: str
    holds: Callable[[Ways], bool]
    direct_only: bool = False  # it binds direct activation only


_ACTIVATED = "was activated", bool
_IDLE = "was not activated", lambda ways: not ways
_SCHEDULED = "was activated as scheduled", lambda ways: False in ways
_DIRECT = "was activated directly", lambda ways: True in ways

# Bids 8.2.3.2.4
LINKS: dict[ConditionCode, Link] = {
    "A55": Link(False, *_ACTIVATED),
    "A56": Link(False, *_IDLE),
    "A57": Link(False, *_DIRECT, direct_only=True),
    "A58": Link(False, *_SCHEDULED, direct_only=True),
    "A59": Link(False, *_SCHEDULED),
    "A60": Link(False, *_DIRECT),
    "A67": Link(True, *_ACTIVATED),
    "A68": Link(True, *_IDLE),
    "A69": Link(True, *_SCHEDULED),
    "A70": Link(True, *_DIRECT),
    "A71": Link(True, *_DIRECT, direct_only=True),
    "A72": Link(True, *_SCHEDULED, direct_only=True),
}


def _holds(condition: Condition, ways: Ways, direct: bool) -> bool:
    link = LINKS[condition.condition]
    return link.holds(ways) and (direct or not link.direct_only)


def _in_words(condition: Condition) -> str:
    when = "the interval before" if condition.back == 1 else f"{condition.back} intervals before"
    return f"bid {condition.bid} of {when} {LINKS[condition.condition].words} ({condition.condition})"


def ruled_out(bid: Bid, ways_of: Callable[[Condition], Ways], direct: bool) -> str | None:
    """One condition that holds turns a bid from its first state to the other. Returns why it is unavailable."""
    holding = next((each for each in bid.conditions if _holds(each, ways_of(each), direct)), None)
    if not LINKS[bid.conditions[0].condition].makes_available:
        return _in_words(holding) if holding else None
    return None if holding else f"available only if {', or '.join(map(_in_words, bid.conditions))}"


def is_available_at_rest(bid: Bid) -> bool:
    """If none of the earlier bids that it is linked to was activated."""
    return not bid.conditions or ruled_out(bid, lambda _: frozenset(), direct=False) is None


def together_mw(bids: Sequence[Bid]) -> Power:
    """What could be taken of them all: of an exclusive group, only its largest."""
    largest: dict[str, Power] = {}
    for bid in bids:
        if bid.exclusive:
            largest[bid.exclusive] = max(bid.mw, largest.get(bid.exclusive, ZERO))
    return sum((bid.mw for bid in bids if not bid.exclusive), ZERO) + sum(largest.values(), ZERO)


def _may_be_available(bid: Bid, known: dict[tuple[str, int], Ways]) -> bool:
    """For either kind of activation, whatever became of the earlier bids that are not in `known`."""
    if not bid.conditions:
        return True
    decided = [(each, known[each.bid, each.back]) for each in bid.conditions if (each.bid, each.back) in known]
    if not LINKS[bid.conditions[0].condition].makes_available:
        return not any(_holds(each, ways, False) for each, ways in decided)
    return len(decided) < len(bid.conditions) or any(_holds(each, ways, bid.direct) for each, ways in decided)


def most_together_mw(bids: Sequence[Bid], limit_mw: Power) -> Power | None:
    """More than the limit that could be activated together, after some course of the earlier intervals; or None."""
    earlier = list(dict.fromkeys((each.bid, each.back) for bid in bids for each in bid.conditions))
    courses: list[dict[tuple[str, int], Ways]] = [{}]
    for _ in range(_MOST_TRIALS):
        if not courses:
            return None
        known = courses.pop()
        if (mw := together_mw([bid for bid in bids if _may_be_available(bid, known)])) > limit_mw:
            if len(known) == len(earlier):
                return mw
            courses += [known | {earlier[len(known)]: ways} for ways in _EVERY_WAY]
    return together_mw(bids)
