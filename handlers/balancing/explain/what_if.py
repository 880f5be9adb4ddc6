"""Tries an order on a copy of an interval's book, by the very rules that would take it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Literal, TypeAlias

from msgspec import UNSET
from msgspec.structs import replace

from handlers.balancing.explain.retrace import Retrace
from handlers.balancing.timetable import interval_book
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets, Rejected
from handlers.register.checks import series_intervals
from handlers.register.history import RegisterHistory
from schemas.balancing import Activation
from schemas.balancing_results import Transaction
from schemas.bids import Demand
from schemas.bounds import OutOfBounds, bounds_check
from schemas.codes import SIGN, Direction, Tertiary, Traded
from schemas.explanation import OtherOutcome, WhatIf
from schemas.journal import Deadline, Entry, Refusal
from schemas.message import Internal, Message
from schemas.quantities import ZERO, Money, Power, Price, round2, round3

Kind: TypeAlias = Literal["activation", "demand"]

# No real id holds a control character, so this one meets no transaction of the book.
_TRIAL_ID = "\x00"


class _Copy:
    """The book as it is now, with no wait for the intervals before: they count with what they have activated."""

    def __init__(self, retrace: Retrace, entries: Sequence[Entry], now: datetime, register_version: int) -> None:
        self.retrace = retrace
        retrace.open_book.restore(entries)
        self.mark, self._seq = (max(now, entries[-1].mark), entries[-1].seq) if entries else (now, 0)
        self._register_version = register_version
        retrace.state.neighbours.dispatched.clear()
        self.apply(Internal())
        retrace.book.terms.hear()

    def apply(self, body: Message, refusal: Refusal | None = None, at: datetime | None = None) -> None:
        self._seq += 1
        book = interval_book(self.retrace.state.start)
        self.retrace.apply(Entry(self._seq, at or self.mark, book, body, self._register_version, 0, refusal))

    def clearing(self, product: Tertiary) -> datetime | None:
        """When a demand clears, under terms that have demands."""
        state = self.retrace.state
        lead = self.retrace.book.terms.timetable(state.rules).leads.get(f"{product}_clearing")
        return None if lead is None else state.start - lead

    def clear(self, product: Tertiary) -> None:
        if (clearing := self.clearing(product)) and clearing >= self.mark:
            self.apply(Deadline(f"{product}_clearing"), at=clearing)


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
    *,
    order: Kind | None = None,
    overshoot: bool = False,
    price_limit: Price | None = None,
) -> WhatIf:
    """It names units and shows their offers, so it is for operators.

    Under the terms of 2024 it is by default a demand, and a direct activation once scheduled mFRR has cleared.
    """

    def copy() -> _Copy:
        return _Copy(Retrace(interval, history, markets, legacy), entries, now, history.latest.version)

    before = copy()
    clearing = before.clearing(product)
    kind = order or ("demand" if clearing and (product == "rr" or before.mark < clearing) else "activation")
    message = (Demand if kind == "demand" else Activation)(
        id=_TRIAL_ID, interval=interval, product=product, direction=direction, mw=mw, overshoot=overshoot
    )
    if isinstance(message, Demand):
        message.price_limit = price_limit
    if refusal := _refusal_on_sight(message, price_limit):
        message.mw = ZERO
    trial = _tried(message, refusal, before, copy() if kind == "demand" else before)
    if not clearing:
        return trial
    trial.order = kind
    if any(line.reason == "minimum_too_large" for line in trial.lines) or trial.taken_mw > message.mw:
        after = copy()
        other = _tried(replace(message, overshoot=not overshoot), None, before if kind == "demand" else after, after)
        trial.other_outcome = OtherOutcome(
            overshoot=not overshoot,
            taken_mw=other.taken_mw,
            cost=other.cost,
            marginal_price=other.marginal_price,
            imbalance_price=other.estimate.price,
        )
    return trial


def _tried(order: Activation | Demand, refusal: Refusal | None, before: _Copy, after: _Copy) -> WhatIf:
    """A demand is held against what would clear without it, so it needs two copies. For an activation they are one."""
    direct = isinstance(order, Activation) and after.clearing(order.product) is not None
    traded: Traded = "mfrr_direct" if direct else order.product
    if isinstance(order, Demand):
        before.clear(order.product)
    was = before.retrace.book.publisher
    estimate, marginal, earlier = was.estimate(), was.marginal(traded, order.direction), dict(was.tertiary)
    after.apply(order, refusal)
    if isinstance(order, Demand):
        after.clear(order.product)
    decision, publisher = after.retrace.decisions[-1], after.retrace.book.publisher
    new = [t for t in publisher.tertiary.values() if t.dispatch_id == _TRIAL_ID and t.purpose != "virtual"]
    return WhatIf(
        interval=order.interval,
        time_mark=after.mark,
        product=order.product,
        direction=order.direction,
        status=decision.status,
        reason=decision.reason,
        detail=decision.detail,
        taken_mw=decision.taken_mw,
        taken_mwh=round3(sum((t.mwh for t in new), ZERO)),
        cost=_cost(new),
        repricing_cost=_repricing_cost(earlier, publisher.tertiary),
        marginal_price_before=marginal.price,
        marginal_price=publisher.marginal(traded, order.direction).price,
        estimate_before=estimate,
        estimate=publisher.estimate(),
        lines=decision.lines,
        next_interval_cost=_cost(replace(t, mwh=round3(t.mw / 4)) for t in new) if direct else UNSET,
    )


def _refusal_on_sight(order: Activation | Demand, price_limit: Price | None) -> Refusal | None:
    if price_limit is not None and isinstance(order, Activation):
        return Refusal("invalid", "only a demand has a price limit")
    try:
        bounds_check(type(order))(order)
        series_intervals(order.interval, 1)
    except OutOfBounds as error:
        return Refusal("invalid", str(error))
    except Rejected as rejected:
        return Refusal(rejected.reason, rejected.detail)
    return None


def _cost(transactions: Iterable[Transaction]) -> Money:
    """Up less down, over the transactions that stand."""
    counted = (t for t in transactions if t.status == "committed" and t.purpose != "virtual")
    return round2(sum((round2(SIGN[t.direction] * t.mwh * (t.price or ZERO)) for t in counted), ZERO))


def _repricing_cost(before: Mapping[str, Transaction], after: Mapping[str, Transaction]) -> Money:
    both = before.keys() & after.keys()
    return _cost(after[id] for id in both) - _cost(before[id] for id in both)
