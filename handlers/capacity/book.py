"""The book of one border and CET delivery day. It holds both directions, since netting couples them."""

from datetime import date

from handlers.capacity import auction, curtailment, nominations, views
from handlers.capacity.contests import Contests
from handlers.capacity.direction import Direction
from handlers.capacity.eligibility import require_balance_responsibility, require_eligible, require_not_barred
from handlers.capacity.names import parse_border
from handlers.capacity.publisher import Publisher
from handlers.capacity.rules import BorderRules, Timetable, border_rules, timetable_under
from handlers.capacity.state import Exchange, LongTermUse, Nominated
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_participant, require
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
    FurtherDay,
    LongTermNomination,
    NeighbourNomination,
    OnBorder,
)
from schemas.capacity_billing import BorderPrices
from schemas.capacity_results import CapacityCurtailed
from schemas.handover import ShadowAllocation
from schemas.journal import Deadline, Entry, Refusal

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
        match entry.body.series if isinstance(entry.body, FurtherDay) else entry.body:
            case CapacityOffer() | CapacityNtc() | LongTermNomination() as series:
                self._set_capacity(series, times)
            case CapacityBid() as file:
                auction.require_bidding_period(times, entry.mark)
                self._check_file(file, register, rules)
                self._from[file.from_zone].take_file(file, entry)
            case CapacityCancellation() as cancellation:
                self._cancel(cancellation, times)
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
            case Deadline(name) if name == AUCTION:
                self._hold_auctions(register, rules, times)
            case Deadline(name) if name == CUT_OFF:
                for direction in self._from.values():
                    direction.cut_off()
                self._publisher.allocation()
        return None

    def _set_capacity(self, series: CapacityOffer | CapacityNtc | LongTermNomination, times: Timetable) -> None:
        for hour, mw in self._from[series.from_zone].series(series.start, series.mw):
            match series:
                case CapacityOffer():
                    hour.offer_mw = mw
                case CapacityNtc():
                    hour.ntc_mw = mw
                case LongTermNomination():
                    use = LongTermUse(series.holder, series.romanian_party or series.holder)
                    hour.long_term_nominated_mw[use] = hour.long_term_mw[use] = int(mw)
        self._publisher.offered(times)

    def _check_file(self, file: CapacityBid, register: Register, rules: BorderRules) -> None:
        direction = self._from[file.from_zone]
        require_eligible(register, file.participant, self._border, self._out.entry.mark, self._delivery)
        self._require_not_cancelled(file)
        auction.check_file(file, direction.offered_mw(self._from[file.to_zone]), rules.max_bids)

    def _require_not_cancelled(self, message: OnBorder) -> None:
        if (reason := self._from[message.from_zone].cancelled_for) is not None:
            raise Rejected("auction_cancelled", f"this auction was cancelled: {reason}")

    def _hold_auctions(self, register: Register, rules: BorderRules, times: Timetable) -> None:
        """Files are checked again, since the capacity or a bidder's standing may have changed (RS 22 and 74)."""
        for direction in self._from.values():
            for file, entry in list(direction.files.values()):
                try:
                    self._check_file(file, register, rules)
                except Rejected as rejected:
                    del direction.files[file.participant]
                    self._out.ack(entry, file.participant, Refusal(rejected.reason, rejected.detail))
            direction.hold_auction(direction.offered_mw(self._from[direction.to_zone]), times.contest_until)
        self._publisher.allocation()

    def _cancel(self, cancellation: CapacityCancellation, times: Timetable) -> None:
        if self._out.entry.mark > times.cut_off:
            raise Rejected("gate_closed", f"schedules were fixed at {stamp(times.cut_off)}: curtail them instead")
        require(bool(cancellation.reason.strip()), "reason is empty")
        self._require_not_cancelled(cancellation)
        direction = self._from[cancellation.from_zone]
        void = Refusal("auction_cancelled", f"this auction was cancelled: {cancellation.reason}")
        for file, entry in direction.files.values():
            self._out.ack(entry, file.participant, void)
        direction.cancel(cancellation.reason)
        self._publisher.allocation()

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
        require_eligible(register, exchange.holder, self._border, now, self._delivery)
        if at_home:
            require_not_barred(register, party, self._border, now)
            require_balance_responsibility(register, party, self._delivery)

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
            self._out.publish(
                CapacityCurtailed(
                    **views.place(direction, hour),
                    id=order.id,
                    time_mark=now,
                    cause=order.cause,
                    reason=order.reason,
                    applied_to="rights" if hour.scheduled_mw is None else "schedules",
                    limit_mw=views.power(limit_mw),
                    before_mw=views.power(before),
                    after_mw=views.power(curtailment.committed_mw(hour)),
                )
            )
        self._publisher.allocation()

    def _take_prices(self, prices: BorderPrices) -> None:
        period = prices.period_minutes * MINUTE
        self._publisher.prices = {
            zone: {quarter: price for start, price in by_start.items() for quarter in steps(start, start + period)}
            for zone, by_start in prices.price_eur.items()
        }
        self._publisher.allocation()
