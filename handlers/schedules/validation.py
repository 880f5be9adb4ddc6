"""A BRP's matched schedule, with a warning for each thing it should mend (Order 127/2021, Art. 126-128 and 133)."""

from collections.abc import Iterator

from handlers.schedules.matching import Matching
from schemas.quantities import ZERO, Power, round3
from schemas.schedules import EXCHANGE_BRP, BorderFlow, MatchedSchedule, MatchedTrade, ScheduleWarning


def _shown(mw: Power | None) -> Power | None:
    return None if mw is None else round3(mw)


def matched_schedule(party: str, matching: Matching) -> MatchedSchedule:
    plan = matching.stated.plans.get(party)
    trades = [
        MatchedTrade(t.counterparty, _shown(t.stated_mw), _shown(t.counterparty_mw), round3(t.matched_mw))
        for t in matching.trades(party)
    ]
    flows = [BorderFlow(f.zone, round3(f.stated_mw), round3(f.matched_mw)) for f in matching.cross_border(party)]
    schedule = MatchedSchedule(
        interval=matching.stated.interval,
        participant=party,
        submission="default" if plan is None else "late" if plan.late else "in_time",
        trades=trades,
        cross_border=flows,
        production_mw=_shown(plan.production_mw) if plan else None,
        consumption_mw=_shown(plan.consumption_mw) if plan else None,
        net_sale_mw=round3(sum((t.matched_mw for t in trades), ZERO) + sum(f.matched_mw for f in flows)),
        warnings=[],
    )
    schedule.warnings += _mismatches(schedule, matching)
    if schedule.production_mw is not None or schedule.consumption_mw is not None:
        schedule.warnings += _plan_warnings(schedule, matching)
    return schedule


def _mismatches(schedule: MatchedSchedule, matching: Matching) -> Iterator[ScheduleWarning]:
    party, stated = schedule.participant, matching.stated
    for trade in schedule.trades:
        other, ours, theirs = trade.counterparty, trade.stated_mw, trade.counterparty_mw
        # A BRP need not repeat what the exchange notifies for it.
        if not (ours or 0) == (theirs or 0) == trade.matched_mw and (other != EXCHANGE_BRP or ours is not None):
            said = ["nothing" if mw is None else f"{mw} MW" for mw in (ours, theirs)]
            struck_off = [code for code in (party, other) if not matching.directory.brp_role[code]]
            why = f"{struck_off[0]} is no BRP (Art. 14)" if struck_off and other != EXCHANGE_BRP else "Art. 128"
            detail = f"{party} states {said[0]} and {other} {said[1]}, so {trade.matched_mw} MW counts: {why}"
            yield ScheduleWarning("mismatch", other, detail)
    for other in sorted(stated.partners.get(party, ())) if stated.proposed else ():
        for pair in ((party, other), (other, party)):
            if (mw := stated.proposed.get(pair)) != stated.agreed.get(pair) and mw is not None:
                detail = f"{pair[0]} corrects its sale to {round3(mw)} MW and {pair[1]} has not sent the same: Art. 132"
                yield ScheduleWarning("correction_unmatched", other, detail)
    for flow in schedule.cross_border:
        if flow.matched_mw != flow.stated_mw:
            detail = f"{abs(flow.stated_mw)} MW stated, with capacity for {abs(flow.matched_mw)} MW: Art. 126(d)"
            yield ScheduleWarning("exceeds_rights", flow.zone, detail)


def _plan_warnings(schedule: MatchedSchedule, matching: Matching) -> Iterator[ScheduleWarning]:
    party, directory = schedule.participant, matching.directory
    production_mw, consumption_mw = schedule.production_mw or ZERO, schedule.consumption_mw or ZERO
    # Only dispatchable units declare limits, so a BRP with other places cannot be held to them.
    if (units := directory.units_of.get(party)) and party not in directory.with_other_places:
        limits = [matching.stated.limits.get(unit.code) or unit for unit in units]
        most_mw = sum((max(unit.max_mw, ZERO) for unit in limits), ZERO)
        least_mw = sum((min(unit.min_mw, ZERO) for unit in limits), ZERO)
        if production_mw > most_mw or consumption_mw < least_mw:
            detail = f"the units can run from {round3(least_mw)} to {round3(most_mw)} MW: Art. 126(b) and (c)"
            yield ScheduleWarning("exceeds_availability", None, detail)
    # A provisional BRP schedules its trial programme out of balance (Art. 139).
    if (open_mw := production_mw + consumption_mw - schedule.net_sale_mw) and directory.brp_role[party] != "trial":
        detail = f"the schedule is {abs(open_mw)} MW {'long' if open_mw > 0 else 'short'}: Art. 127"
        yield ScheduleWarning("unbalanced", None, detail)
