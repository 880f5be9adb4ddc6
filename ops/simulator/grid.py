"""The power system's balance at a moment, before the regulator acts on it."""

from datetime import datetime

from handlers.balancing.commitments import Commitment
from handlers.balancing.interval import Interval
from ops.simulator.chance import clamp
from ops.simulator.world import Day
from schemas.codes import SIGN


def ordered_kw(commitment: Commitment, moment: datetime) -> int:
    """The net injection that a commitment asks for at that moment."""
    return SIGN[commitment.direction] * commitment.kw_at(moment)


def moved_mw(day: Day, state: Interval, moment: datetime) -> float:
    """How far the dispatcher's orders and any outage have moved the units from their notifications."""
    outage = day.outage_at(moment)
    failed = outage.plant.code if outage else None
    kw = sum(ordered_kw(commitment, moment) for commitment in state.commitments if commitment.unit != failed)
    if outage:
        kw += outage.left_kw - day.plans[state.start].positions[outage.plant].kw
    return kw / 1000


def netted_mw(surplus_mw: float) -> float:
    """What neighbours with the opposite imbalance take off the regulator's hands. Export is positive."""
    return clamp(0.25 * surplus_mw, -50, 50)
