"""Tries an activation on a copy of an interval's book, by the very rules that would take it."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from handlers.balancing.explain.retrace import Retrace
from handlers.balancing.timetable import interval_book
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets, Rejected
from handlers.register.checks import series_intervals
from handlers.register.history import RegisterHistory
from schemas.balancing import Activation
from schemas.balancing_results import Transaction
from schemas.bounds import OutOfBounds, bounds_check
from schemas.codes import SIGN, Direction, Tertiary
from schemas.explanation import WhatIf
from schemas.journal import Entry, Refusal
from schemas.quantities import ZERO, Money, Power, round2, round3

# No real id holds a control character, so this one meets no transaction of the book.
_TRIAL_ID = "\x00"


def what_if(
    interval: datetime,
    entries: Sequence[Entry],
    history: RegisterHistory,
    markets: Markets,
    now: datetime,
    product: Tertiary,
    direction: Direction,
    mw: Power,
    legacy: Legacy | None = None,
) -> WhatIf:
    """It names units and shows their offers, so it is for operators."""
    retrace = Retrace(interval, history, markets, legacy)
    retrace.open_book.restore(entries)
    order = Activation(id=_TRIAL_ID, interval=interval, product=product, direction=direction, mw=mw)
    if refusal := _refusal_on_sight(order):
        order.mw = ZERO
    mark, seq = (max(now, entries[-1].mark), entries[-1].seq) if entries else (now, 0)
    entry = Entry(seq + 1, mark, interval_book(interval), order, history.latest.version, 0, refusal)
    retrace.advance(entry)
    publisher = retrace.book.publisher
    estimate, marginal = publisher.estimate(), publisher.marginal(product, direction)
    earlier_cost = _cost(publisher.tertiary.values())
    decision = retrace.decide(entry, order)
    new = [t for t in publisher.tertiary.values() if t.dispatch_id == _TRIAL_ID and t.purpose != "virtual"]
    return WhatIf(
        interval=interval,
        time_mark=mark,
        product=product,
        direction=direction,
        status=decision.status,
        reason=decision.reason,
        detail=decision.detail,
        taken_mw=decision.taken_mw,
        taken_mwh=round3(sum((t.mwh for t in new), ZERO)),
        cost=_cost(new),
        repricing_cost=_cost(publisher.tertiary.values()) - _cost(new) - earlier_cost,
        marginal_price_before=marginal.price,
        marginal_price=publisher.marginal(product, direction).price,
        estimate_before=estimate,
        estimate=publisher.estimate(),
        lines=decision.lines,
    )


def _refusal_on_sight(order: Activation) -> Refusal | None:
    try:
        bounds_check(Activation)(order)
        series_intervals(order.interval, 1)
    except OutOfBounds as error:
        return Refusal("invalid", str(error))
    except Rejected as rejected:
        return Refusal(rejected.reason, rejected.detail)
    return None


def _cost(transactions: Iterable[Transaction]) -> Money:
    """Up less down, over the balancing and replacement transactions that stand."""
    counted = (t for t in transactions if t.status == "committed" and t.purpose in ("balancing", "replacement"))
    return round2(sum((round2(SIGN[t.direction] * t.mwh * (t.price or ZERO)) for t in counted), ZERO))
