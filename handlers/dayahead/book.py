"""One delivery day of the day-ahead market, from the first order to the final result."""

from collections import defaultdict
from datetime import date, datetime
from functools import partial
from typing import Any

from msgspec.structs import replace

from handlers.dayahead.borders import Borders
from handlers.dayahead.earlier_day import reference_day
from handlers.dayahead.handover import hand_over_borders, hand_over_prices, hand_over_rights, hand_over_trades
from handlers.dayahead.orders.guarantee import risk_note
from handlers.dayahead.orders.limits import Order, require_within_limits
from handlers.dayahead.orders.second_auction import require_relief
from handlers.dayahead.orders.standing import Portfolio
from handlers.dayahead.orders.validation import check_block, check_order, periods_of, require_admitted
from handlers.dayahead.terms import GATE, day_book, gate_of, terms_of
from handlers.journal.legacy import Legacy
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import known_participant, require
from handlers.register.history import Register
from schemas.calendar import CET, EARLIEST, MINUTE, local, stamp
from schemas.dayahead import (
    DayaheadBlock,
    DayaheadCancellation,
    DayaheadCapacity,
    DayaheadDecoupling,
    DayaheadOrder,
    DayaheadOutage,
    OrderBookChange,
    ShadowBid,
)
from schemas.dayahead_journal import (
    AtRiskElsewhere,
    AuctionOutcome,
    AuctionTerms,
    DeclarePrices,
    LaterCapacity,
    OrdersAtRisk,
    RunAuction,
)
from schemas.dayahead_results import Breach, DayaheadAuction, Phase
from schemas.journal import Deadline, Entry, FollowUp
from schemas.message import Internal, Message
from schemas.quantities import ZERO, Money


class DayBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._day = date.fromisoformat(key)
        self._out = out
        self._portfolios: dict[str, Portfolio] = defaultdict(Portfolio)
        self._borders = Borders()
        self._terms: AuctionTerms
        self._register_version = -1
        self._phase: Phase = "open"
        self._reopened_until = EARLIEST
        self._attempt = 0  # how often the book has closed; an answer to an earlier closing is stale
        self._zones: set[str] = set()  # of every closing, so that each provisional result gets a final one
        self._coupled = True
        self._notice: str | None = None
        self._breaches: list[Breach] = []
        self._outcome = AuctionOutcome(attempt=0)
        self._announced: DayaheadAuction | None = None
        self._elsewhere: dict[str, Money] = {}  # for each participant's next order
        self._heard: dict[str, int] = {}  # each participant's last message

    def apply(self, entry: Entry, register: Register) -> str | None:
        # The terms follow the register until the book first closes. Art. 147 wants one rate for the whole day.
        if not self._attempt and register.version != self._register_version:
            self._terms, self._register_version = terms_of(self._day, register), register.version
        remark = None
        if isinstance(entry.body, OrderBookChange):
            self._heard[entry.body.participant] = entry.registration
            self._report_risk(entry.body.participant)
        match entry.body:
            case AtRiskElsewhere() as elsewhere:
                self._elsewhere[elsewhere.participant] = elsewhere.lei
                return None
            case DayaheadOrder() | DayaheadBlock() as order:
                remark = self._place(order, entry, register)
            case DayaheadCancellation() as cancellation:
                remark = self._cancel(cancellation, register)
            case DayaheadCapacity() as series:
                self._require_coupling_open()
                self._borders.set_capacity(series, self._terms)
            case LaterCapacity(series) if self._phase == "open":
                self._borders.set_capacity(series, self._terms)
            case ShadowBid() as bid:
                self._require_coupling_open()
                self._borders.take_bid(bid, self._terms, register)
            case DayaheadDecoupling() | DayaheadOutage() as incident:
                self._declare(incident, register)
            case Deadline() if self._phase not in ("clearing", "final"):
                self._close(register)
            case AuctionOutcome() as outcome if self._phase == "clearing" and outcome.attempt == self._attempt:
                self._conclude(outcome, register)
            case body if type(body) is Internal:
                return None  # it stands for a message that an earlier release refused, which announced nothing
        if self._announced or not isinstance(entry.body, Deadline):
            self._announce()
        return remark

    def inherit(self, legacy: Legacy) -> None:
        """A book that has closed once keeps the rate at which it did."""
        if self._attempt and (announced := legacy.get(DayaheadAuction, str(self._day))):
            self._terms = replace(self._terms, ron_per_eur=announced.ron_per_eur)
            self._announce()

    def _report_risk(self, participant: str) -> None:
        self._out.refresh(participant, partial(self._risk, participant, self._out.entry.mark))

    def _risk(self, participant: str, mark: datetime) -> FollowUp:
        standing = self._phase != "final" and participant in self._portfolios
        lei = self._portfolios[participant].exposure.value(self._terms) if standing else ZERO
        report = OrdersAtRisk(note=risk_note(participant), day=self._day, through=self._heard[participant], lei=lei)
        return FollowUp(self._out.book, report, mark)

    @property
    def _closes_at(self) -> datetime:
        return max(gate_of(self._terms), self._reopened_until)

    def _place(self, order: Order, entry: Entry, register: Register) -> str | None:
        terms, elsewhere = self._terms, self._elsewhere.pop(order.participant, ZERO)
        with self._out.unless_accepted():
            require_admitted(order.participant, terms, register, periods_of(order))
            self._require_open()
            if isinstance(order, DayaheadOrder):
                check_order(order, terms)
            else:
                check_block(order, terms)
        portfolio = self._portfolios[order.participant]
        replaced = portfolio.replaced_by(order, terms)
        with self._out.unless_accepted():
            if self._phase == "second_auction" and replaced:
                require_relief([order], replaced, self._breaches, terms)
            require_within_limits(order, replaced, portfolio.exposure, terms, register, elsewhere)
        portfolio.remove(replaced)
        portfolio.add(order, entry, terms)
        return f"replaces {replaced[0].id}" if replaced else None

    def _cancel(self, cancellation: DayaheadCancellation, register: Register) -> str | None:
        known_participant(register, cancellation.participant)
        self._require_open()
        portfolio = self._portfolios[cancellation.participant]
        family = portfolio.family(cancellation.order)
        if self._phase == "second_auction":
            with self._out.unless_accepted():
                require_relief([], family, self._breaches, self._terms)
        portfolio.remove(family)
        return f"also cancels {', '.join(block.id for block in family[1:])}" if family[1:] else None

    def _require_open(self) -> None:
        if self._phase in ("clearing", "final") or self._out.entry.mark > self._closes_at:
            raise Rejected("gate_closed", f"the book of {self._day} is closed (Order 82/2014, Art. 68)")

    def _require_coupling_open(self) -> None:
        if self._phase != "open" or self._out.entry.mark > self._closes_at:
            raise Rejected("gate_closed", f"the borders' capacity for {self._day} is allocated (Art. 115 and 185)")

    def _declare(self, incident: DayaheadDecoupling | DayaheadOutage, register: Register) -> None:
        """Art. 191: at any time before the results are final."""
        if self._phase == "final" or (self._phase == "open" and self._out.entry.mark > self._closes_at):
            raise Rejected("gate_closed", f"the results of {self._day} are final (Order 82/2014, Art. 191)")
        if isinstance(incident, DayaheadOutage):
            self._check_again(register)
            self._declare_earlier_prices(incident.reason)
        elif self._coupled:
            self._decouple(incident.reason, register)
        else:
            raise Rejected("invalid", f"{self._day} is decoupled already")

    def _close(self, register: Register) -> None:
        if self._out.entry.mark < self._closes_at:
            # The gate was put back after this deadline was set.
            self._out.wake(self._closes_at, GATE, awaited=True)
            return
        self._check_again(register)
        if not self._attempt:
            hand_over_borders(self._borders.neighbours, self._terms, self._out)
        if self._attempt or any(portfolio.receipts for portfolio in self._portfolios.values()):
            lines = self._borders.lines(self._terms) if self._coupled else []
            may_reopen = self._terms.second_auction and not self._breaches
            self._out.ask(RunAuction(**self._closed_book(), lines=lines, may_reopen=may_reopen))
        else:
            self._finish()

    def _finish(self) -> None:
        """The day is no longer open, and frees its part of each guarantee."""
        self._phase = "final"
        for participant in self._heard:
            self._report_risk(participant)

    def _check_again(self, register: Register) -> None:
        """Take back the orders of those suspended since, and any that no longer fit the periods' length."""
        for participant, portfolio in sorted(self._portfolios.items()):
            for name, receipt in list(portfolio.receipts.items()):
                check = partial(self._check_standing, receipt.entry.body, receipt.minutes, register)
                if name in portfolio.receipts and (refusal := self._out.second_refusal(receipt.entry, check)):
                    for order in (family := portfolio.family(name)):
                        self._out.ack(portfolio.receipts[order.id].entry, participant, refusal)
                    portfolio.remove(family)

    def _check_standing(self, order: Message, minutes: int, register: Register) -> None:
        assert isinstance(order, DayaheadOrder | DayaheadBlock)
        require_admitted(order.participant, self._terms, register, periods_of(order))
        own = order.minutes if isinstance(order, DayaheadOrder) else None
        fits = minutes == self._terms.minutes if own is None else own >= self._terms.minutes
        require(fits, f"periods now last {self._terms.minutes} minutes")

    def _closed_book(self) -> dict[str, Any]:
        """Shut the book, and give what every task needs of it."""
        self._phase = "clearing"
        self._attempt += 1
        portfolios = [portfolio for _, portfolio in sorted(self._portfolios.items())]
        orders = [order for portfolio in portfolios for order in portfolio.orders.values()]
        blocks = [block for portfolio in portfolios for block in portfolio.parents_first()]
        self._zones |= self._borders.zones | {order.zone for order in orders} | {block.zone for block in blocks}
        zones = sorted(self._zones)
        return {"attempt": self._attempt, "terms": self._terms, "zones": zones, "orders": orders, "blocks": blocks}

    def _conclude(self, outcome: AuctionOutcome, register: Register) -> None:
        if outcome.failure:
            # Art. 178-180 and 192. The public notice leaves out the cause, which may name an order.
            self._alarm("auction_failed", f"attempt {outcome.attempt} gave no valid result: {outcome.failure}")
            fall_back = partial(self._decouple, register=register) if self._coupled else self._declare_earlier_prices
            fall_back("the auction gave no valid result")
            return
        self._outcome = outcome
        for values in (outcome.results, outcome.curves, outcome.flows, outcome.trades, outcome.notes):
            for value in values:
                self._out.publish(replace(value))
        if outcome.breaches:
            self._breaches = outcome.breaches
            self._reopen("second_auction", self._terms.second_auction_minutes)
            return
        self._finish()
        hand_over_trades(outcome, self._terms, self._out)
        hand_over_prices(outcome, self._terms, self._out)

    def _decouple(self, reason: str, register: Register) -> None:
        """Art. 180-190: the shadow auction's results stand, and the book reopens."""
        self._coupled, self._notice = False, reason
        for result, rights in self._borders.shadow_auction(self._terms, register):
            for value in (result, *rights):
                self._out.publish(value)
            hand_over_rights(result, rights, self._terms, self._out)
        self._reopen("decoupled", self._terms.decoupling_minutes)
        self._alarm("decoupled", f"the zones clear apart at {stamp(self._closes_at)}: {reason}")

    def _declare_earlier_prices(self, reason: str) -> None:
        self._notice, earlier = reason, reference_day(self._day)
        self._alarm("market_not_closed", f"nothing trades, and the prices of {earlier} are declared: {reason}")
        self._out.ask(DeclarePrices(**self._closed_book(), reads=[day_book(earlier)]))

    def _reopen(self, phase: Phase, minutes: int) -> None:
        self._phase, self._reopened_until = phase, self._out.entry.mark + minutes * MINUTE
        self._out.wake(self._closes_at, GATE, awaited=True)

    def _alarm(self, kind: str, detail: str) -> None:
        self._out.raise_alarm(kind, str(self._day), local(self._day, zone=CET), detail, "critical")

    def _announce(self) -> None:
        """Art. 47, 99 and 179: everyone learns the price scale, and each turn that the day takes."""
        lowest, highest = self._terms.scale("RON")
        auction = DayaheadAuction(
            day=self._day,
            phase=self._phase,
            closes_at=self._closes_at,
            minutes=self._terms.minutes,
            ron_per_eur=self._terms.ron_per_eur,
            min_price=lowest,
            max_price=highest,
            coupled=self._coupled,
            notice=self._notice,
            breaches=self._breaches,
            search=self._outcome.search,
            indices=self._outcome.indices,
        )
        if auction != self._announced:
            self._announced = auction
            self._out.publish(replace(auction))
