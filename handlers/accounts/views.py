"""An interval's accounts as they stand on the readings so far. They are indicative: only a settlement run binds."""

from collections import defaultdict
from decimal import Decimal
from functools import cached_property

from handlers.accounts.delivery import Orders, orders_by_unit, transaction_amount
from handlers.accounts.facts import Facts
from handlers.accounts.metering.totals import Totals
from handlers.accounts.positions import Contracted, contractual_positions, position
from handlers.accounts.schedules.matching import Matching
from handlers.register.directory import Directory
from schemas.balancing_results import Transaction
from schemas.metering import Deliveries, IndicativeImbalance, UnitDelivery
from schemas.quantities import Money, Price, round2, round3
from schemas.settlement_accounts import ConfirmedBand, ConfirmedTransaction
from schemas.settlement_journal import UnitTransactions


class Views:
    """It follows the readings by itself, and must be made anew when any other fact changes."""

    def __init__(self, facts: Facts, totals: Totals, directory: Directory) -> None:
        self._facts = facts
        self._totals = totals
        self._directory = directory

    @cached_property
    def transactions(self) -> list[Transaction]:
        return self._facts.transactions()

    @cached_property
    def matching(self) -> Matching:
        return Matching(self._facts.stated, self._directory, self.transactions)

    @cached_property
    def contracts(self) -> dict[str, Contracted]:
        return contractual_positions(self.matching, self.transactions, self._facts.fcr_energy())

    @cached_property
    def orders(self) -> dict[str, dict[str, Orders]]:
        """By provider and unit. A provider whose transactions were all cancelled has none."""
        by_provider: dict[str, dict[str, Orders]] = {t.participant: {} for t in self.transactions}
        notified_mw = self._facts.summary.notified_mw if self._facts.summary else {}
        for unit, orders in sorted(orders_by_unit(self.transactions, notified_mw).items()):
            by_provider[orders.provider][unit] = orders
        return by_provider

    @cached_property
    def _owed_by_providers(self) -> dict[str, Money]:
        owed: dict[str, Money] = defaultdict(Decimal)
        for transaction in self.transactions:
            if transaction.status == "committed":
                owed[transaction.participant] -= transaction_amount(transaction, transaction.mwh)
        for contract, lines in self._facts.reserves.lines(self._directory.rules.reserve_fine_factor).items():
            owed[contract.participant] += sum(line.fine - line.paid for line in lines)
        return owed

    @property
    def price(self) -> Price | None:
        return self._facts.summary.estimate.price if self._facts.summary else None

    def imbalance(self, brp: str) -> IndicativeImbalance:
        measured_mwh, contracted = position(brp, self.contracts, self._totals, self._directory)
        contractual_mwh, price = contracted.mwh, self.price
        return IndicativeImbalance(
            interval=self._facts.interval,
            participant=brp,
            measured_mwh=measured_mwh,
            contractual_mwh=contractual_mwh,
            imbalance_mwh=measured_mwh - contractual_mwh,
            price=price,
            amount=None if price is None else round2((measured_mwh - contractual_mwh) * price),
            missing_readings=self._totals.missing_readings(brp),
        )

    def positioned(self) -> set[str]:
        """The BRPs whose imbalance can be told: those with a reading and, once there is a price, pure traders."""
        read = set(self._totals.brp_mwh)
        return read | (self.contracts.keys() - self._directory.awaited_points.keys()) if self._facts.summary else read

    def deliveries(self, provider: str) -> Deliveries:
        units = []
        for unit, orders in self.orders.get(provider, {}).items():
            measured_mwh, ordered_mwh = self._totals.unit_mwh.get(unit), round3(orders.ordered_mwh)
            line = UnitDelivery(
                unit, round3(orders.notified_mwh), round3(orders.afrr_mwh), ordered_mwh, None, None, None
            )
            if measured_mwh is not None:
                line.measured_mwh = round3(measured_mwh)
                line.delivered_mwh = orders.tertiary_delivered_mwh(measured_mwh)
                line.undelivered_mwh = abs(ordered_mwh - line.delivered_mwh)
            units.append(line)
        return Deliveries(interval=self._facts.interval, participant=provider, units=units)

    def owed(self) -> dict[str, Money]:
        """Net, by party: its committed transactions, its reserves, and its imbalance once any of its points is read."""
        owed = defaultdict(Decimal, self._owed_by_providers)
        for brp in self.positioned():
            owed[brp] -= self.imbalance(brp).amount or 0
        return {party: amount for party, amount in sorted(owed.items()) if amount}

    def unread(self) -> dict[str, int]:
        """How many readings each of those imbalances lacks, and counts as 0."""
        return {brp: count for brp in sorted(self.positioned()) if (count := self._totals.missing_readings(brp))}

    def to_confirm(self) -> list[UnitTransactions]:
        """Order 61/2020, Art. 154."""
        summary = self._facts.summary
        if summary is None:
            return []
        bands = {band.unit: band for band in summary.bands}
        units = {
            (band.participant, code): UnitTransactions(
                band.participant, code, [], ConfirmedBand(summary.interval, band.mw, band.accepted_at)
            )
            for code, band in bands.items()
        }
        for t in self.transactions:
            from_offer = t.offer_price is not None and summary.offers.get(t.unit, {}).get(t.direction)
            bid_set = summary.afrr_sets.get(t.unit) if t.product == "afrr" else t.offer_registration
            offer, registration = from_offer or (summary.bid_sets.get(bid_set or 0), bid_set)
            accepted_at = t.accepted_at or (bands[t.unit].accepted_at if t.unit in bands else t.start)
            line = ConfirmedTransaction(
                t.id, t.start, t.product, t.direction, t.purpose, t.status, t.mw, t.mwh, t.price,
                offer, registration, t.offer_price, accepted_at,
            )  # fmt: skip
            own = units.setdefault((t.participant, t.unit), UnitTransactions(t.participant, t.unit, []))
            own.transactions.append(line)
        return list(units.values())
