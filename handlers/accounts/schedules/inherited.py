"""Keeps the trades and flows as an earlier release matched them, until new input changes them."""

from collections.abc import Iterable

from handlers.accounts.schedules.matching import Matching
from schemas.quantities import ZERO, Power, round3
from schemas.schedules import MatchedSchedule

_Pair = tuple[str, str]  # a party, and its counterparty or zone


def keep_published(schedules: Iterable[MatchedSchedule], matching: Matching) -> None:
    published = list(schedules)
    trades = {(each.participant, t.counterparty): t.matched_mw for each in published for t in each.trades}
    flows = {(each.participant, f.zone): f.matched_mw for each in published for f in each.cross_border}
    parties = matching.parties()
    our_trades = {(party, t.counterparty): t.matched_mw for party in parties for t in matching.trades(party)}
    our_flows = {(party, f.zone): f.matched_mw for party in parties for f in matching.cross_border(party)}
    matching.stated.standing_trades = _differing(our_trades, trades)
    matching.stated.standing_flows = _differing(our_flows, flows)


def _differing(ours: dict[_Pair, Power], published: dict[_Pair, Power]) -> dict[_Pair, tuple[Power, Power]]:
    return {pair: (mw, theirs) for pair, mw in ours.items() if round3(mw) != (theirs := published.get(pair, ZERO))}
