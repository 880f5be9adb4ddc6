"""Keeps the trades and flows as an earlier release matched them, until new input changes them."""

from collections.abc import Iterable

from handlers.accounts.schedules.matching import Matching
from schemas.quantities import ZERO, Power, round3
from schemas.schedules import MatchedSchedule


def keep_published(schedules: Iterable[MatchedSchedule], matching: Matching) -> None:
    published = {schedule.participant: schedule for schedule in schedules}
    trades: dict[tuple[str, str], tuple[Power, Power]] = {}
    flows: dict[tuple[str, str], tuple[Power, Power]] = {}
    for party in matching.parties():
        schedule = published.get(party)
        trades |= _differing(
            party,
            {trade.counterparty: trade.matched_mw for trade in matching.trades(party)},
            {trade.counterparty: trade.matched_mw for trade in schedule.trades} if schedule else {},
        )
        flows |= _differing(
            party,
            {flow.zone: flow.matched_mw for flow in matching.cross_border(party)},
            {flow.zone: flow.matched_mw for flow in schedule.cross_border} if schedule else {},
        )
    matching.stated.standing_trades, matching.stated.standing_flows = trades, flows


def _differing(
    party: str, ours: dict[str, Power], published: dict[str, Power]
) -> dict[tuple[str, str], tuple[Power, Power]]:
    both = {other: (mw, published.get(other, ZERO)) for other, mw in ours.items()}
    return {(party, other): (mw, theirs) for other, (mw, theirs) in both.items() if round3(mw) != theirs}
