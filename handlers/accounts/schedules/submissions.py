"""What is stated about one interval, and until when it may be (Order 127/2021, Art. 115-122 and 134)."""

from collections import defaultdict
from datetime import datetime, time
from typing import NamedTuple

from msgspec import Struct

from handlers.journal.legacy import waiver
from handlers.journal.market import Rejected
from handlers.register.checks import require, require_brp
from handlers.register.directory import Directory
from handlers.register.rules import RulesInForce, months_after, term_end
from schemas.calendar import DAY, INTERVAL, MINUTE, day_of, local, stamp
from schemas.handover import BorderRights, CoupledBorders, ExchangeTrades
from schemas.quantities import ZERO, Power
from schemas.schedules import EXCHANGE_BRP, BorderConfirmation, BrpSeries, DeclaredLimits, Schedule, ScheduleCorrection


class Deadlines(NamedTuple):
    opening: datetime  # Art. 116
    first_submission: datetime  # Art. 115
    plan: datetime  # production and consumption, Art. 115(a)
    trades: datetime  # Art. 115(b)
    outage: datetime  # Art. 134(e)
    transfers: datetime  # Art. 134(b) to (d)


def deadlines(interval: datetime, rules: RulesInForce) -> Deadlines:
    day = day_of(interval)
    return Deadlines(
        opening=local(day - rules.schedule_opening_days * DAY),
        first_submission=local(day - DAY, time(*divmod(rules.schedule_day_before_minutes, 60))),
        plan=interval - rules.schedule_plan_minutes * MINUTE,
        trades=interval,
        outage=interval + INTERVAL,
        transfers=term_end(months_after(day.replace(day=1), 1) - DAY, rules.schedule_correction_days),
    )


class Plan(Struct):
    """One BRP's standing schedule."""

    late: bool
    trades: dict[str, Power] = {}
    cross_border: dict[str, Power] = {}
    production_mw: Power | None = None
    consumption_mw: Power | None = None


def _sides(party: str, other: str) -> tuple[tuple[str, str], tuple[str, str]]:
    return (party, other), (other, party)


def _planned(message: BrpSeries) -> tuple[Power | None, Power | None]:
    production, consumption = message.production_mw, message.consumption_mw
    return production[0] if production else None, -abs(consumption[0]) if consumption else None


class Submissions:
    def __init__(self, interval: datetime) -> None:
        self.interval = interval
        self.plans: dict[str, Plan] = {}
        # For each party, those with which either side has ever stated a trade.
        self.partners: dict[str, set[str]] = defaultdict(set)
        # All by (party, counterparty). What both sides last stated alike before the interval began:
        self.approved: dict[tuple[str, str], Power] = {}
        # Late corrections: each side's latest, and what both have agreed, in the order that they did.
        self.proposed: dict[tuple[str, str], Power] = {}
        self.agreed: dict[tuple[str, str], Power] = {}
        self.upheld: dict[tuple[str, str], Power] = {}  # after an upheld contest; a later transfer starts from it
        self.exchange: ExchangeTrades | None = None
        self.coupled: set[str] = set()
        self.confirmed: dict[str, dict[str, Power]] = {}  # by zone and BRP
        self.rights: dict[tuple[str, str], BorderRights] = {}
        self.limits: dict[str, DeclaredLimits] = {}
        # By party and counterparty or zone: what the present rules count, and what an earlier release published.
        self.standing_trades: dict[tuple[str, str], tuple[Power, Power]] = {}
        self.standing_flows: dict[tuple[str, str], tuple[Power, Power]] = {}
        self._rules: RulesInForce | None = None
        self._closes: Deadlines  # under those rules

    def submit(self, schedule: Schedule, mark: datetime, directory: Directory, *, accepted: bool = False) -> None:
        """A later schedule replaces the earlier; a refused one leaves it in force (Order 127/2021, Art. 115-122)."""
        closes, planned = self._deadlines(directory), _planned(schedule)
        earlier = self.plans.get(schedule.brp) or Plan(late=mark > closes.first_submission)
        standing = earlier.production_mw, earlier.consumption_mw
        replans = any(new is not None and new != (old or 0) for new, old in zip(planned, standing, strict=True))
        with waiver(accepted):
            self._require_party(schedule, directory)
            _require_open(mark, closes, replans=replans)
        trades = {other: mw[0] for other, mw in schedule.trades.items()}
        borders = {zone: mw[0] for zone, mw in schedule.cross_border.items()}
        kept = mark > closes.plan and not replans
        self.plans[schedule.brp] = Plan(earlier.late, trades, borders, *(standing if kept else planned))
        self._introduce(schedule)
        for other in trades.keys() | earlier.trades.keys():
            self._approve(schedule.brp, other)

    def _approve(self, party: str, other: str) -> None:
        """A value that both sides have stated stands until both state another (Art. 130-132)."""
        ours, theirs = (self.plans[a].trades.get(b) if a in self.plans else None for a, b in _sides(party, other))
        if (ours or ZERO) == -(theirs or ZERO):
            for pair, mw in zip(_sides(party, other), (ours, theirs), strict=True):
                self.standing_trades.pop(pair, None)
                if ours is None or theirs is None:
                    self.approved.pop(pair, None)  # withdrawn by both
                else:
                    self.approved[pair] = mw or ZERO

    def correct(
        self, correction: ScheduleCorrection, mark: datetime, directory: Directory, *, accepted: bool = False
    ) -> None:
        """The changes that are still allowed once a schedule has closed (Art. 134)."""
        with waiver(accepted):
            self._require_party(correction, directory)
            _check_correction(correction, mark, self._deadlines(directory))
        if correction.ground == "outage":
            plan = self.plans.setdefault(correction.brp, Plan(late=True))
            production_mw, consumption_mw = _planned(correction)
            plan.production_mw = plan.production_mw if production_mw is None else production_mw
            plan.consumption_mw = plan.consumption_mw if consumption_mw is None else consumption_mw
            return
        self.propose(correction)

    def propose(self, correction: ScheduleCorrection) -> None:
        """Until both sides say the same, the approved value stands (Art. 132)."""
        for other, (mw,) in correction.trades.items():
            ours, theirs = _sides(correction.brp, other)
            upheld = correction.ground == "upheld_request"
            self.proposed[ours] = mw
            if self.proposed.get(theirs) == -mw and (upheld or self.agreed.get(ours, self.upheld.get(ours)) != mw):
                for pair, value in ((ours, mw), (theirs, -mw)):
                    self.standing_trades.pop(pair, None)
                    self.agreed.pop(pair, None)
                    (self.upheld if upheld else self.agreed)[pair] = value
        self._introduce(correction)

    def confirm(self, confirmation: BorderConfirmation, directory: Directory) -> None:
        zone, borders = confirmation.zone, directory.rules.borders
        require(zone in borders, f"{zone} is not a border: the rule `borders` names {', '.join(borders) or 'none'}")
        for brp in confirmation.flows:
            require_brp(directory.register, brp, self.interval)
        self.confirmed[zone] = {brp: mw for brp, (mw,) in confirmation.flows.items()}
        self.standing_flows = {(brp, to): both for (brp, to), both in self.standing_flows.items() if to != zone}

    def hand_over(self, message: ExchangeTrades | BorderRights | CoupledBorders | DeclaredLimits) -> None:
        match message:
            case CoupledBorders():
                self.coupled.update(message.zones)
            case ExchangeTrades() if self.exchange is None or self.exchange.as_of <= message.as_of:
                self.exchange = message
            case BorderRights():
                earlier = self.rights.get((message.from_zone, message.to_zone))
                if earlier is None or earlier.as_of <= message.as_of:
                    self.rights[message.from_zone, message.to_zone] = message
            case DeclaredLimits():
                self.limits[message.unit] = message

    def _require_party(self, message: BrpSeries, directory: Directory) -> None:
        if not directory.brp_role[message.brp]:
            require_brp(directory.register, message.brp, self.interval)

    def _deadlines(self, directory: Directory) -> Deadlines:
        if self._rules is not directory.rules:
            self._rules, self._closes = directory.rules, deadlines(self.interval, directory.rules)
        return self._closes

    def _introduce(self, message: BrpSeries) -> None:
        self.partners[message.brp].update(message.trades)
        for other in message.trades:
            self.partners[other].add(message.brp)


def _require_open(mark: datetime, closes: Deadlines, *, replans: bool) -> None:
    if mark < closes.opening:
        raise Rejected("too_early", f"schedules are taken from {stamp(closes.opening)} (Order 127/2021, Art. 116)")
    if mark > closes.trades:
        raise Rejected("gate_closed", f"schedules closed at {stamp(closes.trades)} (Order 127/2021, Art. 115(b))")
    if mark > closes.plan and replans:
        raise Rejected(
            "gate_closed",
            f"production and consumption closed at {stamp(closes.plan)}: leave them out or unchanged "
            "(Order 127/2021, Art. 115(a))",
        )


def _check_correction(correction: ScheduleCorrection, mark: datetime, closes: Deadlines) -> None:
    if correction.ground == "outage":
        require(not correction.trades, "an outage changes production or consumption only (Art. 134(e))")
        _require_between(mark, closes.plan, closes.outage)
        return
    require_trades_only(correction)
    _require_between(mark, closes.trades, closes.transfers)


def require_trades_only(correction: ScheduleCorrection) -> None:
    require(_planned(correction) == (None, None), "a transfer of energy changes trades only (Art. 134(b) to (d))")
    require(
        EXCHANGE_BRP not in (correction.brp, *correction.trades), "day-ahead trades cannot be corrected (Art. 128(a))"
    )


def _require_between(mark: datetime, opens: datetime, closes: datetime) -> None:
    if mark <= opens:
        raise Rejected("gate_open", f"until {stamp(opens)}, send a schedule instead (Order 127/2021, Art. 115)")
    if mark > closes:
        raise Rejected("gate_closed", f"this correction was allowed until {stamp(closes)} (Order 127/2021, Art. 134)")
