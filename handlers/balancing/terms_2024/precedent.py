"""The orders that an earlier release gave. Units have followed them, so a rebuilt book does not select otherwise."""

from collections.abc import Iterable

from handlers.balancing.terms_2024.availability import Standing
from handlers.balancing.terms_2024.selection import Selection, Share
from handlers.journal.legacy import Legacy
from schemas.balancing_results import Transaction
from schemas.quantities import to_kw


def as_given(legacy: Legacy, dispatch_id: str, found: Iterable[Standing], ours: Selection) -> Selection:
    given_kw = {(t.unit, t.bid): to_kw(t.mw) for t in legacy.every(Transaction) if t.dispatch_id == dispatch_id}
    shares = [Share(each, kw) for each in found if (kw := given_kw.get((each.own.unit.code, each.lot.bid.code)))]
    return ours if shares == ours.shares else Selection(shares)
