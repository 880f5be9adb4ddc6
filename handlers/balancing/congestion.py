"""Relieving the network (Order 61/2020, Art. 143-150). None of it reaches the shadow selection."""

from datetime import datetime

from handlers.balancing.acceptance import Share, total_kw
from handlers.balancing.activation import Outcome, delivery_start, needed_kw, require_closed_gate, standing
from handlers.balancing.commitments import Cause, Commitment
from handlers.balancing.state import IntervalState
from handlers.journal.market import Rejected
from handlers.register.checks import require
from schemas.balancing import CongestionCancellation, Redispatch
from schemas.codes import DIRECTIONS, SIGN, Tertiary
from schemas.quantities import fits, from_kw, round2
from schemas.register import Unit


def cancel(state: IntervalState, order: CongestionCancellation, mark: datetime) -> Outcome:
    """Void a unit's part in an activation, and replace it from the mFRR merit order (Art. 143 and 145)."""
    voided = [commitment for commitment in standing(state, order.activation) if commitment.unit == order.unit]
    require(bool(voided), f"unit {order.unit} has no standing transaction from activation {order.activation}")
    state.part_from_shadow()
    real = state.real
    cause = voided[0].cause._replace(dispatch_id=order.id, purpose="replacement", accepted_at=mark, ramped=True)
    need_kw = taken_kw = 0
    for commitment in voided:
        real.cancel(commitment)
    for direction in DIRECTIONS:
        lost = [commitment for commitment in voided if commitment.direction == direction]
        lost_kw = sum(commitment.kw for commitment in lost)
        with real.as_of(cause.start):
            shares = real.stack.choose_mfrr(direction, lost_kw, state.smallest_kw).shares if lost else []
        if (given := state.given(real, order.id, direction)) is not None:
            shares = given
        replacements = real.commit(shares, cause)
        for moment, kw in sorted(revocation for commitment in lost for revocation in commitment.revoked):
            real.revoke(replacements, kw, moment)
        need_kw += lost_kw
        taken_kw += total_kw(shares)
    return Outcome(need_kw, taken_kw)


def redispatch(state: IntervalState, order: Redispatch, unit: Unit, mark: datetime) -> Outcome:
    """Move one unit at its own offer (Art. 146) or for compensation (Art. 146¹): as RR if there is time (Art. 150)."""
    need_kw = needed_kw(order.mw)
    require_closed_gate(state)
    start = delivery_start(state, None, mark)
    product: Tertiary = "mfrr" if state.started else "rr"
    cause = Cause(order.id, order.id, product, "congestion", start, mark, ramped=state.started)
    if order.compensation is not None:
        require(order.compensation >= 0 and fits(order.compensation, 2), "compensation is 0 or more, to the ban")
        state.part_from_shadow()
        price = round2(SIGN[order.direction] * order.compensation)
        commitment = Commitment(
            cause._replace(purpose="compensation"), unit.participant, unit.code, order.direction, need_kw, price
        )
        return Outcome(need_kw, need_kw, _order_outside_market(state, commitment, unit))
    ladder = state.real.stack.ladders[order.direction].get(unit.code)
    if ladder and ladder.barred:
        raise Rejected("unit_barred", f"unit {unit.code} is barred {order.direction} (Order 61/2020, Art. 143)")
    state.part_from_shadow()
    with state.real.as_of(start):
        shares: list[Share] = [(candidate, candidate[1]) for candidate in ladder.free(need_kw)] if ladder else []
    if (given := state.given(state.real, order.id, order.direction)) is not None:
        shares = given
    state.real.commit(shares, cause)
    return Outcome(need_kw, total_kw(shares))


def _order_outside_market(state: IntervalState, commitment: Commitment, unit: Unit) -> str | None:
    """The order stands even beyond the unit's room or bar, since the TSO has given it. That draws a warning."""
    direction = commitment.direction
    state.real.commitments.append(commitment)
    if ladder := state.real.stack.ladders[direction].get(unit.code):
        ladder.order_outside(commitment.kw)
    ordered_kw = sum(c.running_kw for c in state.real.commitments if (c.unit, c.direction) == (unit.code, direction))
    room_kw = state.positions.room_kw(unit, direction) - (ladder.held_kw if ladder else 0)
    if ladder and ladder.barred:
        return f"unit {unit.code} is ordered {direction}, in which a congestion has barred it"
    if ordered_kw > room_kw:
        return (
            f"unit {unit.code} is ordered {from_kw(ordered_kw)} MW {direction} and has room for {from_kw(room_kw)} MW"
        )
    return None
