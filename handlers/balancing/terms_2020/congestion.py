"""Relieving the network (Order 61/2020, Art. 143-150). None of it reaches the shadow selection."""

from datetime import datetime

from handlers.balancing.commitments import Cause, Commitment, lowest_kw
from handlers.balancing.dispatching import check_compensation, delivery_start, needed_kw
from handlers.balancing.terms_2020.activation import (
    mfrr_start,
    require_closed_gate,
    standing,
)
from handlers.balancing.terms_2020.merit.acceptance import Share, total_kw
from handlers.balancing.terms_2020.merit.ladder import is_qualified
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.warnings import Outcome
from handlers.journal.legacy import waiver
from handlers.journal.market import Rejected
from handlers.register.checks import require
from schemas.balancing import CongestionCancellation, Redispatch
from schemas.codes import DIRECTIONS, OPPOSITE, SIGN, Tertiary
from schemas.quantities import round2, to_kw
from schemas.register import Unit


def _start(state: IntervalState, given: datetime | None, mark: datetime) -> datetime:
    """Nothing is ordered or voided backwards in time, unless `from` records an order that was given."""
    return delivery_start(state, given, mark) if given in (None, state.start) else mfrr_start(state, given, mark)


def cancel(state: IntervalState, order: CongestionCancellation, mark: datetime) -> Outcome:
    """End a unit's part in an activation, and replace it from the mFRR merit order (Art. 143 and 145)."""
    own = [commitment for commitment in standing(state, order.activation) if commitment.unit == order.unit]
    voided_whole = state.precedent and own and state.precedent.was_voided_by(order.id, own[0])
    moment = state.start if voided_whole else _start(state, order.from_, mark)
    voided = [c for c in own if c.kw_at(max(moment, c.cause.start))]
    require(bool(voided), f"unit {order.unit} has no standing transaction from activation {order.activation}")
    start = max(moment, min(commitment.cause.start for commitment in voided))
    cause = voided[0].cause._replace(
        dispatch_id=order.id, purpose="replacement", start=start, accepted_at=mark, ramped=True
    )
    state.part_from_shadow()
    real, losses = state.real, []
    for direction in DIRECTIONS:
        if lost := [commitment for commitment in voided if commitment.direction == direction]:
            lost += _stranded(state, lost, start)
            revoked_later = sorted(part for c in lost for part in c.revoked if part.since > max(start, c.cause.start))
            losses.append((direction, sum(c.kw_at(max(start, c.cause.start)) for c in lost), revoked_later))
            for commitment in lost:
                real.cancel(commitment, start)
    state.drop_from_band(order.unit)
    taken_kw, too_slow = 0, []
    for direction, lost_kw, revoked_later in losses:
        reach = state.reach(real, direction, start, mark)
        if (shares := state.given(real, order.id, direction)) is None:
            with real.as_of(start):
                shares = real.stack.choose_mfrr(direction, lost_kw, state.smallest_kw, reach.bounds).shares
        too_slow += reach.beyond_ramp(shares)
        replacements = real.commit(shares, cause)
        for since, kw in revoked_later:
            real.revoke(replacements, kw, since, state.precedent.revoked_kw if state.precedent else None)
        taken_kw += total_kw(shares)
    return Outcome(sum(lost_kw for _, lost_kw, _ in losses), taken_kw, None, too_slow)


def _stranded(state: IntervalState, lost: list[Commitment], start: datetime) -> list[Commitment]:
    """The unit's other orders, if without the lost ones they would hold it below its technical minimum."""
    unit, direction = lost[0].unit, lost[0].direction
    others = [
        c for c in state.real.ordered_from(unit, direction) if c not in lost and c.kw_at(max(start, c.cause.start))
    ]
    since = max(start, min((c.cause.start for c in others), default=start))
    if lowest_kw(others, since) >= state.real.stack.ladders[direction][unit].gap_kw:
        return []
    return [c for c in others if not state.precedent or state.precedent.was_ended(c)]


def redispatch(state: IntervalState, order: Redispatch, unit: Unit, mark: datetime) -> Outcome:
    """Move one unit at its own offer (Art. 146) or for compensation (Art. 146¹): as RR if there is time (Art. 150)."""
    need_kw = needed_kw(order.mw)
    require_closed_gate(state)
    start = _start(state, order.from_, mark)
    product: Tertiary = "mfrr" if state.started or start > state.start else "rr"
    with waiver(state.precedent is not None):
        _check_redispatch(state, order, unit, product)
    state.part_from_shadow()
    cause = Cause(order.id, order.id, product, "congestion", start, mark, ramped=product == "mfrr")
    reach = state.reach(state.real, order.direction, start, mark)
    ramp_kw = reach.ramp_kw(unit)
    most_kw = min(need_kw, ramp_kw) if state.rules.strict_ramps else need_kw
    if order.compensation is None:
        taken_kw = sum(c.kw for c in state.real.commit(_from_its_offer(state, order, most_kw, start, reach), cause))
    else:
        price = round2(SIGN[order.direction] * order.compensation)
        if taken_kw := _outside_the_market_kw(state, order, unit, most_kw, reach):
            cause = cause._replace(purpose="compensation")
            state.real.commitments.append(
                Commitment(cause, unit.participant, unit.code, order.direction, taken_kw, price)
            )
            if ladder := state.real.stack.ladders[order.direction].get(unit.code):
                ladder.order_outside(taken_kw)
    if taken_kw:
        # Balancing would undo what the network needs.
        if opposite := state.real.stack.ladders[OPPOSITE[order.direction]].get(unit.code):
            opposite.bar(congested=False)
        state.drop_from_band(unit.code)
    return Outcome(need_kw, taken_kw, None, [unit.code] if taken_kw > ramp_kw else [])


def _check_redispatch(state: IntervalState, order: Redispatch, unit: Unit, product: Tertiary) -> None:
    ladder = state.real.stack.ladders[order.direction].get(unit.code)
    if order.compensation is not None:
        check_compensation(order.compensation)
    if ladder and ladder.congested:
        raise Rejected("unit_barred", f"unit {unit.code} is barred {order.direction} (Order 61/2020, Art. 143)")
    if order.compensation is None and not (ladder.qualifies(product) if ladder else is_qualified(unit, product)):
        raise Rejected(
            "not_qualified",
            f"unit {unit.code} cannot provide {product} in this interval, so it is moved only for compensation "
            "(Order 61/2020, Art. 146¹ and 150)",
        )


def _from_its_offer(
    state: IntervalState, order: Redispatch, most_kw: int, start: datetime, reach: Reach
) -> list[Share]:
    if (given := state.given(state.real, order.id, order.direction)) is not None:
        return given
    ladder = state.real.stack.ladders[order.direction].get(order.unit)
    if ladder is None:
        return []
    with state.real.as_of(start):
        shares = [Share(pair, pair.kw) for pair in ladder.free(most_kw, for_network=True)]
    return shares if total_kw(shares) >= reach.least_kw(ladder) else []


def _outside_the_market_kw(state: IntervalState, order: Redispatch, unit: Unit, most_kw: int, reach: Reach) -> int:
    """As far as the unit can go: to its limit, or to a stop if no other order needs it running."""
    positions, direction = state.positions, order.direction
    if state.precedent:
        given = state.precedent.transaction(order.id, direction, unit.code)
        return to_kw(given.mw) if given else 0
    if (stopping_kw := positions.stopping_kw(unit, direction, most_kw)) and not _is_ordered(state, unit):
        return stopping_kw
    carried_kw = sum(c.kw for c in state.carried if (c.unit, c.direction) == (unit.code, direction))
    kw = min(most_kw, positions.room_kw(unit, direction) - carried_kw - reach.highest_ordered_kw(unit.code))
    return kw if kw > 0 and kw + reach.lowest_ordered_kw(unit.code) >= positions.gap_kw(unit, direction) else 0


def _is_ordered(state: IntervalState, unit: Unit) -> bool:
    here = any(state.real.ordered_from(unit.code, direction) for direction in DIRECTIONS)
    return here or any(commitment.unit == unit.code for commitment in state.carried)
