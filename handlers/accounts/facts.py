"""All that one interval's accounts have been told. The live book and a settlement run both start from it."""

from datetime import datetime
from decimal import Decimal

from msgspec.structs import replace

from handlers.accounts.metering.readings import Readings
from handlers.accounts.schedules.matching import Matching, keep_published
from handlers.accounts.schedules.submissions import Submissions
from handlers.imbalance.estimate import EXCHANGE_TERMS
from handlers.journal.legacy import Legacy, waiver
from handlers.journal.market import Rejected
from handlers.register.checks import require
from handlers.register.directory import Directory
from handlers.reserves.contracts import Contracts
from schemas.balancing import Exchange
from schemas.balancing_results import ImbalanceTerms, IntervalSummary, Transaction
from schemas.calendar import INTERVAL, stamp
from schemas.handover import BorderRights, CoupledBorders, ExchangeTrades
from schemas.journal import Entry, Restate
from schemas.metering import ExchangePrice
from schemas.quantities import ZERO, Money, fits, round2, round3
from schemas.reserves import FcrEnergy
from schemas.reserves_journal import ReservesReady, TenderCleared
from schemas.schedules import (
    BorderConfirmation,
    DeclaredLimits,
    MatchedSchedule,
    Schedule,
    ScheduleCorrection,
    UpheldCorrection,
)
from schemas.settlement import TransactionCorrection
from schemas.settlement_lines import FcrLine


class Facts:
    def __init__(self, interval: datetime) -> None:
        self.interval = interval
        self.readings = Readings()
        self.stated = Submissions(interval)
        self.summary: IntervalSummary | None = None
        self.corrections: dict[str, TransactionCorrection] = {}
        self._prices: dict[bool, ExchangePrice] = {}  # by whether the auction ran elsewhere
        self.final_exchange: dict[str, Decimal] = {}
        self.reserves = Contracts(interval)

    def take(self, entry: Entry, directory: Directory, *, accepted: bool = False) -> None:
        """Take any entry but a batch of readings, or raise `Rejected` unless an earlier release `accepted` it."""
        match message := entry.body:
            case Schedule():
                self.stated.submit(message, entry.mark, directory, accepted=accepted)
            case ScheduleCorrection():
                self.stated.correct(message, entry.mark, directory, accepted=accepted)
            case UpheldCorrection():
                self.stated.propose(message.correction)
            case BorderConfirmation():
                self.stated.confirm(message, directory)
            case Exchange():
                given = {term: getattr(message, term) for term in (*EXCHANGE_TERMS, "cost")}
                self.final_exchange |= {term: value for term, value in given.items() if value is not None}
            case ExchangeTrades() | BorderRights() | CoupledBorders() | DeclaredLimits():
                self.stated.hand_over(message)
            case IntervalSummary() if self.summary is None or self.summary.as_of <= message.as_of:
                self.summary = message
            case ExchangePrice() if self._prices.get(message.elsewhere, message).as_of <= message.as_of:
                self._prices[message.elsewhere] = message
            case TenderCleared() | ReservesReady():
                self.reserves.take(message)
            case FcrEnergy():
                self.reserves.take_fcr(message, entry.mark, directory.register)
            case Restate():
                self.stated.standing_trades, self.stated.standing_flows = {}, {}
            case TransactionCorrection():
                with waiver(accepted):
                    self._check_correction(message, entry.mark)
                self.corrections[message.transaction] = message

    @property
    def exchange_price(self) -> ExchangePrice | None:
        """The day-ahead price: of the auction here, else as another operator published it."""
        return self._prices.get(False) or self._prices.get(True)

    @property
    def terms(self) -> ImbalanceTerms:
        """The estimate's, with each final value in its place."""
        terms = self.summary.estimate.terms if self.summary else ImbalanceTerms(ZERO, None, None, None, None)
        return replace(terms, **{term: round3(mwh) for term, mwh in self.final_exchange.items() if term != "cost"})

    @property
    def exchange_cost(self) -> Money | None:
        return self.final_exchange.get("cost", self.summary.exchange_cost if self.summary else None)

    def inherit(self, legacy: Legacy, directory: Directory) -> None:
        keep_published(legacy.every(MatchedSchedule), Matching(self.stated, directory, self.transactions()))

    def transactions(self) -> list[Transaction]:
        """The real transactions, cancelled ones too, as corrected."""
        real = [t for t in self.summary.transactions if t.purpose != "virtual"] if self.summary else []
        return [self._corrected(t) if t.id in self.corrections else t for t in real]

    def fcr_energy(self) -> list[FcrLine]:
        return [
            FcrLine(self.interval, unit, round3(energy.up_mwh[0]), round3(energy.down_mwh[0]))
            for unit, energy in sorted(self.reserves.fcr.items())
        ]

    def _corrected(self, transaction: Transaction) -> Transaction:
        correction = self.corrections[transaction.id]
        return replace(
            transaction,
            mwh=transaction.mwh if correction.mwh is None else round3(correction.mwh),
            price=transaction.price if correction.price is None else round2(correction.price),
        )

    def _check_correction(self, correction: TransactionCorrection, mark: datetime) -> None:
        """An upheld contest leads to a corrected confirmation (Order 61/2020, Art. 159-160)."""
        if mark <= self.interval + INTERVAL:
            raise Rejected("too_early", "a transaction is corrected after its interval has ended")
        # The summary may still be on its way, so only the id's form is checked. A run lists one that matches nothing.
        require(
            correction.transaction.startswith(f"{stamp(self.interval)}/"),
            f"the ids of this interval's transactions start with {stamp(self.interval)}/",
        )
        mwh, price = correction.mwh, correction.price
        require(mwh is None or (mwh >= 0 and fits(mwh, 3)), "mwh is 0 or more, with at most 3 decimals")
        require(price is None or fits(price, 2), "price has more than 2 decimals")
