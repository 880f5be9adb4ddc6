"""A BRP's matched schedule, with a warning for each thing it should mend (Order 127/2021, Art. 126-128 and 133)."""

from collections.abc import Iterator

from handlers.accounts.schedules.borders import Borders
from handlers.accounts.schedules.matching import Matching
from schemas.quantities import ZERO, known_mw, round3
from schemas.schedules import EXCHANGE_BRP, BorderFlow, MatchedSchedule, MatchedTrade, ScheduleWarning


def matched_schedule(party: str, matching: Matching) -> MatchedSchedule:
    plan = matching.stated.plans.get(party)
    trades = [
        MatchedTrade(t.counterparty, known_mw(t.stated_mw), known_mw(t.counterparty_mw), round3(t.matched_mw))
        for t in matching.trades(party)
    ]
    flows = [BorderFlow(f.zone, round3(f.stated_mw), round3(f.matched_mw)) for f in matching.cross_border(party)]
    schedule = MatchedSchedule(
        interval=matching.stated.interval,
        participant=party,
        submission="default" if plan is None else "late" if plan.late else "in_time",
        trades=trades,
        cross_border=flows,
        production_mw=known_mw(plan.production_mw) if plan else None,
        consumption_mw=known_mw(plan.consumption_mw) if plan else None,
        net_sale_mw=round3(sum((t.matched_mw for t in trades), ZERO) + sum(f.matched_mw for f in flows)),
        warnings=[],
    )
    schedule.warnings += _mismatches(schedule, matching)
    if schedule.production_mw is not None or schedule.consumption_mw is not None:
        schedule.warnings += _plan_warnings(schedule, matching)
    return schedule


def _mismatches(schedule: MatchedSchedule, matching: Matching) -> Iterator[ScheduleWarning]:
    party, stated, directory = schedule.participant, matching.stated, matching.directory
    for trade in schedule.trades:
        other, ours, theirs = trade.counterparty, trade.stated_mw, trade.counterparty_mw
        # A BRP need not repeat what an exchange notifies for it.
        by_exchange = other == EXCHANGE_BRP or directory.is_exchange[other]
        silent = (by_exchange and ours is None) or (directory.is_exchange[party] and theirs is None)
        if (ours or 0) == (theirs or 0) == trade.matched_mw or (silent and (ours or theirs or 0) == trade.matched_mw):
            continue
        we_say, they_say = ("nothing" if mw is None else f"{mw} MW" for mw in (ours, theirs))
        detail = f"{party} states {we_say} and {other} {they_say}, so {trade.matched_mw} MW counts"
        if unfit := [code for code in (party, other) if code != EXCHANGE_BRP and not directory.may_trade[code]]:
            why = "is on trial (Art. 153(b))" if directory.brp_role[unfit[0]] else "is no BRP (Art. 14)"
            yield ScheduleWarning("mismatch", other, f"{detail}: {unfit[0]} {why}")
        elif (party, other) in stated.agreed:
            yield ScheduleWarning(
                "correction_unfounded", other, f"{detail}: no more balancing energy bears it out: Art. 134"
            )
        else:
            approved = stated.approved.get((party, other)) is not None and not by_exchange
            yield ScheduleWarning("mismatch", other, f"{detail}: {'as approved, Art. 132' if approved else 'Art. 128'}")
    for other in sorted(stated.partners.get(party, ())) if stated.proposed else ():
        for seller, buyer in ((party, other), (other, party)):
            if (mw := stated.proposed.get((seller, buyer))) != matching.corrected_mw(seller, buyer) and mw is not None:
                detail = f"{seller} corrects its sale to {round3(mw)} MW and {buyer} has not sent the same: Art. 132"
                yield ScheduleWarning("correction_unmatched", other, detail)
    for flow in schedule.cross_border:
        yield from _border_warnings(party, flow, matching.borders)


def _border_warnings(party: str, flow: BorderFlow, borders: Borders) -> Iterator[ScheduleWarning]:
    stated_mw, counted_mw = flow.stated_mw, flow.matched_mw
    if counted_mw == stated_mw:
        if stated_mw and borders.is_unchecked(flow.zone):
            detail = f"{stated_mw} MW counts as stated, with no rights and no confirmation by the TSO: Art. 126(d)"
            yield ScheduleWarning("unconfirmed_border", flow.zone, detail)
    elif flow.zone in borders.bound_mw.get(party, ()) and not 0 <= counted_mw * stated_mw < stated_mw**2:
        detail = f"{stated_mw} MW stated, and {counted_mw} MW counts as nominated or confirmed: Art. 131"
        yield ScheduleWarning("bound_flow", flow.zone, detail)
    else:
        detail = f"{abs(stated_mw)} MW stated, with capacity for {abs(counted_mw)} MW: Art. 126(d)"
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
