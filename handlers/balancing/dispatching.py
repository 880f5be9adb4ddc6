"""Checks of a dispatch message under any terms."""

from datetime import datetime

from handlers.balancing.interval import Interval
from handlers.journal.market import Rejected
from handlers.register.checks import require, whole_kw
from schemas.calendar import stamp
from schemas.quantities import Power, Price, fits, to_kw


def needed_kw(mw: Power) -> int:
    require(mw > 0, f"mw {mw} is not positive")
    whole_kw("mw", mw)
    return to_kw(mw)


def check_compensation(compensation: Price) -> None:
    require(compensation >= 0 and fits(compensation, 2), "compensation is 0 or more, to the ban")


def delivery_start(state: Interval, given: datetime | None, mark: datetime) -> datetime:
    """When an order for the rest of the interval takes effect."""
    if given is None and mark >= state.end:
        raise Rejected("gate_closed", f"the interval ended at {stamp(state.end)}")
    start = given or max(mark, state.start)
    require(state.start <= start < state.end, f"from {stamp(start)} is outside the interval")
    return start
