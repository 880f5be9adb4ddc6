"""The use of daily rights: nominations and their matching (RS 82-87, BG 79-84)."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Protocol, TypeVar

from handlers.capacity.day.state import Exchange, Hour, Nominated
from handlers.capacity.rules import Timetable
from handlers.journal.market import Rejected
from schemas.calendar import stamp
from schemas.quantities import apportion


class Held(Protocol):
    @property
    def holder(self) -> str: ...


_H = TypeVar("_H", bound=Held)


def by_holder(uses: Mapping[_H, int]) -> dict[str, dict[_H, int]]:
    """Each holder's uses, in the order of their parties' codes."""
    grouped: dict[str, dict[_H, int]] = defaultdict(dict)
    for use in sorted(uses, key=str):
        grouped[use.holder][use] = uses[use]
    return grouped


def within(limit_mw: int, uses: Mapping[_H, int]) -> dict[_H, int]:
    """A holder's uses, shrunk pro rata if they are over its limit."""
    if sum(uses.values()) <= limit_mw:
        return dict(uses)
    return dict(zip(uses, apportion(limit_mw, list(uses.values())), strict=True))


def match(hour: Hour) -> dict[Exchange, int]:
    """The lower of two values, and 0 if a side is silent or names the other direction (RS 86, BG 83)."""
    lower = {exchange: min(sides.home_mw or 0, sides.neighbour_mw or 0) for exchange, sides in hour.nominated.items()}
    matched: dict[Exchange, int] = {}
    for holder, uses in by_holder(lower).items():
        matched |= within(0 if holder in hour.barred else hour.rights_mw.get(holder, 0), uses)
    return matched


def is_matched(sides: Nominated, matched_mw: int) -> bool:
    return (sides.home_mw or 0) == (sides.neighbour_mw or 0) == matched_mw


def is_settled(hour: Hour, exchange: Exchange) -> bool:
    """Whether the exchange needs no correction in that hour."""
    return exchange not in hour.nominated or is_matched(hour.nominated[exchange], match(hour)[exchange])


def require_nomination_period(times: Timetable, now: datetime) -> None:
    if now <= times.bids_close:
        raise Rejected("too_early", f"nominations are taken after the results of {stamp(times.bids_close)}")
    if now > times.cut_off:
        raise Rejected("gate_closed", f"the cut-off was at {stamp(times.cut_off)} (RS 85, BG 82)")


def require_mismatch(hour: Hour, exchange: Exchange, times: Timetable) -> None:
    """Between the gate and the cut-off, only what does not match may change (RS 84-85, BG 81-82)."""
    if is_settled(hour, exchange):
        raise Rejected(
            "gate_closed",
            f"the gate closed at {stamp(times.nomination_gate)}, and {stamp(hour.start)} has no mismatch to correct"
            " (RS 85, BG 82)",
        )


def require_own_rights(hour: Hour, exchange: Exchange, mw: int) -> None:
    """A holder raises its schedules no further than its rights. A partner's rights are applied in matching."""
    holder = exchange.holder
    own = {
        other: sides.home_mw or 0
        for other, sides in hour.nominated.items()
        if other.holder == other.romanian_party == holder
    }
    if holder != exchange.romanian_party or mw <= own.get(exchange, 0):
        return
    total, rights = sum((own | {exchange: mw}).values()), hour.rights_mw.get(holder, 0)
    if total > rights:
        raise Rejected(
            "exceeds_capacity", f"{stamp(hour.start)}: nominations total {total} MW on rights of {rights} MW"
        )
