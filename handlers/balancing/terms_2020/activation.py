"""Activating and revoking tertiary energy (Order 61/2020, Art. 95-141)."""

from datetime import datetime

from handlers.balancing.commitments import Cause, Commitment
from handlers.balancing.dispatching import delivery_start, needed_kw
from handlers.balancing.terms_2020.merit.acceptance import accept, total_kw
from handlers.balancing.terms_2020.merit.ladder import Candidate
from handlers.balancing.terms_2020.merit.stack import AT_FULL_NOTICE, Choice
from handlers.balancing.terms_2020.reach import Reach
from handlers.balancing.terms_2020.selection import Selection
from handlers.balancing.terms_2020.state import IntervalState
from handlers.balancing.warnings import Outcome
from handlers.journal.market import Rejected
from handlers.register.checks import require
from schemas.balancing import Activation, CounterActivation, Revocation
from schemas.calendar import MINUTE, stamp
from schemas.codes import DIRECTIONS, Direction
from schemas.quantities import from_kw, to_kw


def require_closed_gate(state: IntervalState) -> None:
    if not state.gate_closed:
        raise Rejected("gate_open", f"offers are open until {stamp(state.gate)} (Order 61/2020, Art. 72)")


def mfrr_start(state: IntervalState, given: datetime | None, mark: datetime) -> datetime:
    """mFRR starts at most 15 minutes after it is ordered (Art. 96 and 108)."""
    start = delivery_start(state, given, mark)
    minutes = state.rules.mfrr_activation_minutes
    if start > mark + minutes * MINUTE:
        raise Rejected(
            "too_early", f"mFRR from {stamp(start)} is more than {minutes} minutes away (Order 61/2020, Art. 96)"
        )
    return start


def choose(state: IntervalState, selection: Selection, activation: Activation, reach: Reach | None = None) -> Choice:
    need_kw, direction, stack = to_kw(activation.mw), activation.direction, selection.stack
    if (given := state.given(selection, activation.id, direction)) is not None:
        return Choice(given)
    bounds = reach.bounds if reach else AT_FULL_NOTICE
    if activation.product == "mfrr":
        return stack.choose_mfrr(direction, need_kw, state.smallest_kw, bounds)
    return stack.choose_rr(direction, need_kw, state.smallest_kw, state.required_mfrr_kw.get(direction, 0), bounds)


def activate(state: IntervalState, activation: Activation, mark: datetime) -> Outcome:
    if activation.overshoot:
        raise Rejected("other_terms", "overshoot belongs to the terms of 2024, and this interval is under 2020's")
    need_kw = needed_kw(activation.mw)
    require_closed_gate(state)
    fast = activation.product == "mfrr"
    if fast:
        start = mfrr_start(state, activation.from_, mark)
    elif state.started:
        raise Rejected("gate_closed", "RR is ordered before its interval starts (Order 61/2020, Art. 119 and 130)")
    else:
        start = state.start
        require(activation.from_ in (None, start), "RR covers the whole interval (Order 61/2020, Art. 120 and 131)")
    cause = Cause(activation.id, activation.id, activation.product, "balancing", start, mark, ramped=fast)
    for selection in state.selections:
        reach = state.reach(selection, activation.direction, start, mark)
        with selection.as_of(start):
            choice = choose(state, selection, activation, reach)
        if selection is state.real:
            real, too_slow = choice, reach.beyond_ramp(choice.shares)
        selection.commit(choice.shares, cause)
    if not fast:
        state.select_band()
    gave_up = {None: None, "mfrr_reserve": "the mFRR reserve", "afrr_band": "the aFRR band"}[real.gave_up]
    warning = gave_up and f"RR had to draw on {gave_up} (Order 61/2020, Art. 122 and 133)"
    return Outcome(need_kw, total_kw(real.shares), warning, too_slow)


def _divisible(selection: Selection, direction: Direction, reach: Reach) -> list[Candidate]:
    """The mFRR merit order without loads and units at rest, which cannot be taken in just any amount."""
    order = selection.stack.merit_order("mfrr", direction, bounds=reach.bounds)
    return [pair for pair in order if not (pair.indivisible or reach.least_kw(pair.ladder))]


def _crossing_kw(state: IntervalState, start: datetime, mark: datetime) -> int:
    """How far the mFRR up pairs are cheaper than the down pairs."""
    ups, downs = (_divisible(state.real, d, state.reach(state.real, d, start, mark)) for d in DIRECTIONS)
    crossing_kw = up_kw = 0
    for up in ups:
        down_kw = sum(down.kw for down in downs if down.rung.price > up.rung.price)
        up_kw += up.kw
        crossing_kw = max(crossing_kw, min(up_kw, down_kw))
        if down_kw <= up_kw:
            break
    return crossing_kw


def counter_activate(state: IntervalState, order: CounterActivation, mark: datetime) -> Outcome:
    """Accept up and down pairs against each other while the up pair is the cheaper (Art. 141)."""
    limit_kw = None if order.mw is None else needed_kw(order.mw)
    require_closed_gate(state)
    start = mfrr_start(state, order.from_, mark)
    with state.real.as_of(start):
        given = state.given(state.real, order.id, "up")
        kw = _crossing_kw(state, start, mark) if given is None else total_kw(given)
    if not kw:
        raise Rejected("no_crossing", "no up pair is cheaper than a down pair (Order 61/2020, Art. 141)")
    kw = min(kw, limit_kw or kw)
    cause = Cause(order.id, order.id, "mfrr", "balancing", start, mark, ramped=True)
    too_slow = []
    for selection in state.selections:
        for direction in DIRECTIONS:
            reach = state.reach(selection, direction, start, mark)
            if (shares := state.given(selection, order.id, direction)) is None:
                with selection.as_of(start):
                    shares = accept(_divisible(selection, direction, reach), kw, state.smallest_kw)
            too_slow += reach.beyond_ramp(shares) if selection is state.real else []
            selection.commit(shares, cause)
    return Outcome(kw, kw, None, too_slow)


def standing(state: IntervalState, activation_id: str) -> list[Commitment]:
    commitments = state.real.serving(activation_id)
    if not commitments:
        raise Rejected("unknown_activation", f"nothing stands of an activation {activation_id} in this interval")
    return commitments


def revoke(state: IntervalState, order: Revocation, mark: datetime) -> Outcome:
    """End part of an activation for the rest of the interval (Art. 141). Its pairs still set the marginal price."""
    activation_id = standing(state, order.activation)[0].cause.activation_id
    commitments = state.real.serving(activation_id)
    moment = delivery_start(state, order.from_, mark)
    require(
        moment > commitments[0].cause.start,
        "only the remainder of a running activation can be revoked (Order 61/2020, Art. 141)",
    )
    running_kw = _running_kw(commitments)
    kw = running_kw if order.mw is None else needed_kw(order.mw)
    require(0 < kw <= running_kw, f"activation {order.activation} has {from_kw(running_kw)} MW still running")
    for selection in state.selections:
        for direction in DIRECTIONS:
            serving = selection.serving(activation_id)
            as_given = state.precedent.revoked_kw if state.precedent and selection is state.real else None
            selection.revoke([c for c in serving if c.direction == direction], kw, moment, as_given)
    return Outcome(kw, running_kw - _running_kw(commitments))


def _running_kw(commitments: list[Commitment]) -> int:
    # A counter-activation runs the same power in both directions.
    return max(sum(c.running_kw for c in commitments if c.direction == d) for d in DIRECTIONS)
