"""The book of one border and CET delivery day. It holds both directions, since netting couples them."""

from datetime import date, datetime
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from handlers.capacity.day import auction, curtailment, nominations, views
from handlers.capacity.day.contests import Contests
from handlers.capacity.day.direction import Direction
from handlers.capacity.day.publisher import Publisher
from handlers.capacity.day.state import Exchange, Hour, LongTermUse, Nominated
from handlers.capacity.eligibility import require_balance_responsibility, require_eligible, require_not_barred, standing
from handlers.capacity.names import parse_border
from handlers.capacity.rules import BorderRules, Timetable, border_rules, timetable_under
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_participant, require, require_role
from handlers.register.history import Register
from schemas.calendar import MINUTE, stamp, steps
from schemas.capacity import (
    HOME,
    CapacityBid,
    CapacityCancellation,
    CapacityContest,
    CapacityContestAnswer,
    CapacityCurtailment,
    CapacityNomination,
    CapacityNtc,
    CapacityOffer,
    CapacitySpread,
    Cause,
    FurtherDay,
    LongTermNomination,
    NeighbourNomination,
    OnBorder,
)
from schemas.capacity_billing import BorderPrices
from schemas.capacity_register import CapacitySuspension
from schemas.capacity_results import CapacityCurtailed, CapacityLongTermSchedule, CapacityResult, CapacitySchedule
from schemas.handover import ShadowAllocation
from schemas.journal import Deadline, Entry, Refusal, Restate
from schemas.quantities import Power

AUCTION = "auction"
CUT_OFF = "cut-off"


class BorderBook:
    """The TSO's series were checked as they were routed, since one may span several days."""

    def __init__(self, key: str, out: Outbox) -> None:
        border, _, day = key.partition("/")
        self._border = parse_border(border)
        self._day = date.fromisoformat(day)
        self._out = out
        export, import_ = Direction(HOME, border, self._day), Direction(border, HOME, self._day)
        self._from = {HOME: export, border: import_}
        self._delivery = export.hours[0].start
        self._contests = Contests(out)
        self._publisher = Publisher(self._border, self._day, (export, import_), out)

    def apply(self, entry: Entry, register: Register) -> str | None:
        rules = border_rules(register, self._border, self._day)
        times = timetable_under(rules, self._day)
        self._follow_bars(register, times)
        match entry.body.series if isinstance(entry.body, FurtherDay) else entry.body:
            case CapacityOffer() | CapacityNtc() | LongTermNomination() as series:
                return self._set_capacity(series, register, times)
            case CapacityBid() as file:
                with self._out.unless_accepted():
                    auction.require_bidding_period(times, entry.mark)
                    self._check_file(file, register, rules)
                self._from[file.from_zone].take_file(file, entry)
            case CapacityCancellation() as cancellation:
                return self._cancel(cancellation, rules, times)
            case CapacityContest() as contest:
                self._contests.lodge(contest, self._from[contest.from_zone], register)
            case CapacityContestAnswer() as answer:
                self._contests.answer(answer)
            case CapacityNomination() | NeighbourNomination() as nomination:
                return self._nominate(nomination, register, times)
            case CapacityCurtailment() as order:
                self._curtail(order, rules, times)
            case CapacitySpread() as spreads:
                for hour, spread in self._from[spreads.from_zone].series(spreads.start, spreads.spread_eur):
                    hour.stated_spread = spread
                self._publisher.allocation()
            case BorderPrices() as prices:
                self._take_prices(prices)
            case ShadowAllocation() as shadow:
                self._publisher.add_shadow_rights(self._from[shadow.from_zone], shadow)
            case Restate():
                self._publisher.hand_over_again()
            case Deadline(name) if name == AUCTION:
                self._hold_auctions(register, rules, times)
            case Deadline(name) if name == CUT_OFF:
                for direction in self._from.values():
                    direction.cut_off()
                self._publisher.allocation()
        return None

    def _follow_bars(self, register: Register, times: Timetable) -> None:
        if not next(register.every(CapacitySuspension), None):
            return
        # What an earlier release let a holder schedule, it has scheduled.
        uses: list[CapacitySchedule | CapacityLongTermSchedule] = []
        if precedent := self._out.precedent:
            uses = [*precedent.every(CapacitySchedule), *precedent.every(CapacityLongTermSchedule)]
        scheduled = {(use.holder, use.start) for use in uses if use.mw}

        def is_barred(holder: str, start: datetime) -> bool:
            return standing(register, holder, self._border, start) != "lifted" and (holder, start) not in scheduled

        if sum(direction.follow_bars(is_barred, self._out.entry.mark) for direction in self._from.values()):
            self._publisher.offered(times)
            self._publisher.allocation()

    def _set_capacity(
        self, series: CapacityOffer | CapacityNtc | LongTermNomination, register: Register, times: Timetable
    ) -> str | None:
        for hour, mw in self._from[series.from_zone].series(series.start, series.mw):
            match series:
                case CapacityOffer():
                    hour.offer_mw = mw
                case CapacityNtc():
                    hour.ntc_mw = mw
                case LongTermNomination():
                    use = LongTermUse(series.holder, series.romanian_party or series.holder)
                    hour.long_term_nominated_mw[use] = hour.long_term_mw[use] = int(mw)
        self._follow_bars(register, times)
        self._publisher.offered(times)
        if (
            isinstance(series, LongTermNomination)
            and standing(register, series.holder, self._border, series.start) != "lifted"
        ):
            return f"it does not count while {series.holder} is barred (RS 34, BG 34)"
        return None

    def _check_file(self, file: CapacityBid, register: Register, rules: BorderRules) -> None:
        direction = self._from[file.from_zone]
        require_eligible(register, file.participant, self._border, self._out.entry.mark, self._delivery)
        if any(bid.hour == len(direction.hours) for bid in file.bids):
            # Roles run on Romanian days, so the last hour belongs to the next.
            require_role(register, file.participant, "capacity", direction.hours[-1].start)
        self._require_not_cancelled(file)
        auction.check_file(file, direction.offered_mw(self._from[file.to_zone]), rules.max_bids)

    def _require_not_cancelled(self, message: OnBorder) -> None:
        if (reason := self._from[message.from_zone].cancelled_for) is not None:
            raise Rejected("auction_cancelled", f"this auction was cancelled: {reason}")

    def _hold_auctions(self, register: Register, rules: BorderRules, times: Timetable) -> None:
        """Files are checked again, since the capacity or a bidder's standing may have changed (RS 22 and 74)."""
        for direction in self._from.values():
            offered_mw = direction.offered_mw(self._from[direction.to_zone])
            for file, entry in list(direction.files.values()):
                void = auction.hours_over_the_offer(file, offered_mw)
                left = replace(file, bids=[bid for bid in file.bids if bid.hour not in void] or file.bids)
                refusal = self._out.second_refusal(entry, partial(self._check_file, left, register, rules))
                # An earlier release's last word on the file may be that of a cancellation which is still to come.
                if refusal and refusal.reason != "auction_cancelled":
                    del direction.files[file.participant]
                    self._out.ack(entry, file.participant, refusal)
                elif void:
                    hours = ", ".join(map(str, void))
                    remark = f"void in hours {hours}, whose offer has been cut below its bids (RS 70, BG 67)"
                    self._out.ack(entry, file.participant, None, remark)
            direction.hold_auction(offered_mw, times.contest_until)
        self._follow_bars(register, times)
        self._publisher.allocation()

    def _cancel(self, cancellation: CapacityCancellation, rules: BorderRules, times: Timetable) -> str | None:
        now, direction = self._out.entry.mark, self._from[cancellation.from_zone]
        if now > times.cut_off:
            raise Rejected("gate_closed", f"schedules were fixed at {stamp(times.cut_off)}: curtail them instead")
        require(bool(cancellation.reason.strip()), "reason is empty")
        self._require_not_cancelled(cancellation)
        if direction.closed and now > times.firmness_deadline and not self._was_voided(direction):
            basis = curtailment.compensation_basis(rules, times, "emergency", now)
            for hour in (hour for hour in direction.hours if hour.clearing):
                before = curtailment.committed_mw(hour)
                curtailment.cut_daily(hour, lambda mw: 0, basis)
                self._report_cut(cancellation, "emergency", hour, Decimal(curtailment.committed_mw(hour)), before)
            self._publisher.allocation()
            return f"the rights have been firm since {stamp(times.firmness_deadline)}, so they are curtailed to 0"
        void = Refusal("auction_cancelled", f"this auction was cancelled: {cancellation.reason}")
        for file, entry in direction.files.values():
            self._out.ack(entry, file.participant, void)
        direction.cancel(cancellation.reason)
        self._publisher.allocation()
        return None

    def _was_voided(self, direction: Direction) -> bool:
        """By an earlier release."""
        results = self._out.precedent.every(CapacityResult) if self._out.precedent else []
        return any(result.from_zone == direction.from_zone and result.status == "cancelled" for result in results)

    def _nominate(
        self, nomination: CapacityNomination | NeighbourNomination, register: Register, times: Timetable
    ) -> str | None:
        now, direction = self._out.entry.mark, self._from[nomination.from_zone]
        at_home = isinstance(nomination, CapacityNomination)
        party = nomination.participant if isinstance(nomination, CapacityNomination) else nomination.romanian_party
        exchange = Exchange(party, nomination.counterparty, nomination.holder or party)
        known_participant(register, party)
        nominations.require_nomination_period(times, now)
        require(
            exchange.holder in (party, exchange.counterparty),
            f"holder {exchange.holder} is no party to this exchange, and rights are not transferable (RS 90, BG 87)",
        )
        with self._out.unless_accepted():
            used = [hour.start for hour, mw in direction.series(nomination.start, nomination.mw) if mw] or [
                self._delivery
            ]
            for start in (used[0], used[-1]):
                require_eligible(register, exchange.holder, self._border, now, start)
                if at_home:
                    require_not_barred(register, party, self._border, now)
                    require_balance_responsibility(register, party, start)
        changes = []
        for hour, mw in direction.series(nomination.start, [int(mw) for mw in nomination.mw]):
            sides = hour.nominated.get(exchange, Nominated())
            if mw != ((sides.home_mw if at_home else sides.neighbour_mw) or 0):
                if now > times.nomination_gate:
                    nominations.require_mismatch(hour, exchange, times)
                if at_home:
                    nominations.require_own_rights(hour, exchange, mw)
                changes.append((hour, sides._replace(home_mw=mw) if at_home else sides._replace(neighbour_mw=mw)))
        for hour, sides in changes:
            hour.nominated[exchange] = sides
        self._publisher.schedules(direction)
        mismatched = sum(not nominations.is_settled(hour, exchange) for hour in direction.hours)
        return (
            f"hours that do not match yet: {mismatched}; the cut-off is {stamp(times.cut_off)}" if mismatched else None
        )

    def _curtail(self, order: CapacityCurtailment, rules: BorderRules, times: Timetable) -> None:
        now, direction = self._out.entry.mark, self._from[order.from_zone]
        basis = curtailment.compensation_basis(rules, times, order.cause, now)
        for hour, limit_mw in direction.series(order.start, order.mw):
            before = curtailment.committed_mw(hour)
            curtailment.curtail(hour, limit_mw, basis)
            self._report_cut(order, order.cause, hour, limit_mw, before)
        self._publisher.allocation()

    def _report_cut(
        self, order: CapacityCurtailment | CapacityCancellation, cause: Cause, hour: Hour, limit_mw: Power, before: int
    ) -> None:
        self._out.publish(
            CapacityCurtailed(
                **views.place(self._from[order.from_zone], hour),
                id=order.id,
                time_mark=self._out.entry.mark,
                cause=cause,
                reason=order.reason,
                applied_to="rights" if hour.scheduled_mw is None else "schedules",
                limit_mw=views.power(limit_mw),
                before_mw=views.power(before),
                after_mw=views.power(curtailment.committed_mw(hour)),
            )
        )

    def _take_prices(self, prices: BorderPrices) -> None:
        period = prices.period_minutes * MINUTE
        self._publisher.prices = {
            zone: {quarter: price for start, price in by_start.items() for quarter in steps(start, start + period)}
            for zone, by_start in prices.price_eur.items()
        }
        self._publisher.allocation()
