"""Settles one interval: positions, system imbalance, balancing cost, prices and amounts (Order 127/2021)."""

from fractions import Fraction
from functools import cached_property

from msgspec.structs import replace

from handlers.accounts.delivery import orders_by_unit, transaction_amount
from handlers.accounts.facts import Facts
from handlers.accounts.metering.totals import Totals
from handlers.accounts.positions import Contracted, contractual_positions, position
from handlers.accounts.schedules.matching import Matching
from handlers.imbalance.estimate import system_imbalance_mwh
from handlers.register.directory import Directory
from handlers.settlement.runs.prices import Pricing, final_prices, initial_price, published
from handlers.settlement.runs.providers import delivery_line, transaction_line
from schemas.balancing_results import Transaction
from schemas.codes import SIGN, Direction
from schemas.quantities import NO_ENERGY, NO_MONEY, ZERO, Energy, Money, Price, round2, round3
from schemas.settlement_journal import SettleDay
from schemas.settlement_lines import DeliveryLine, ImbalanceLine, TransactionLine
from schemas.settlement_results import FinalPrice, Remainders


class SettledInterval:
    def __init__(self, facts: Facts, directory: Directory, task: SettleDay) -> None:
        self.facts = facts
        self.directory = directory
        self.totals = Totals(facts.interval, directory)
        self.totals.count(facts.readings.best(task.basis))
        self.transactions = [t for t in facts.transactions() if t.status == "committed"]
        self._balancing = [t for t in self.transactions if t.purpose in ("balancing", "replacement")]
        self.orders = orders_by_unit(self.transactions, facts.summary.notified_mw if facts.summary else {})
        self.terms = facts.terms
        components = facts.summary.estimate.components if facts.summary else []
        self._marginal = {(c.product, c.direction): c.price for c in components}
        self.fcr = facts.fcr_energy()
        matching = Matching(facts.stated, directory, self.transactions)
        contracts = contractual_positions(matching, self.transactions, self.fcr)
        brps = sorted(contracts.keys() | self.totals.brp_mwh.keys())
        self.positions = {brp: position(brp, contracts, self.totals, directory) for brp in brps}
        self._imbalances = {brp: measured - contracted.mwh for brp, (measured, contracted) in self.positions.items()}
        self._task = task

    @cached_property
    def trial_price(self) -> Price | None:
        """The day-ahead price, up to 400 lei; a negative one is paid by the producer (Art. 140)."""
        handed = self.facts.exchange_price
        return round2(min(handed.price, self.directory.rules.trial_price_cap)) if handed else None

    def _trial_amount(self, contracted: Contracted) -> Money:
        return round2(contracted.trial_mwh * (self.trial_price or ZERO))

    def _price_without_congestion(self, t: Transaction) -> Price | None:
        """Its product's marginal price, unless the TSO has corrected its own."""
        correction = self.facts.corrections.get(t.id)
        return t.price if correction and correction.price is not None else self._marginal.get((t.product, t.direction))

    def _balancing_amount(self, t: Transaction) -> Money:
        """A replacement's premium over the marginal price is a cost of congestion (Order 61/2020, Art. 144-145)."""
        marginal = self._price_without_congestion(t) if t.purpose == "replacement" else None
        return transaction_amount(t if marginal is None else replace(t, price=marginal), t.mwh)

    def _costs_and_revenues(self) -> tuple[Money, Money]:
        """Balancing transactions as committed, the exchanges, and trial energy (Art. 182-183)."""
        up, down = (
            sum((self._balancing_amount(t) for t in self._balancing if t.direction == direction), NO_MONEY)
            for direction in ("up", "down")
        )
        exchanges = round2(self.facts.exchange_cost or ZERO)
        trial = sum(self._trial_amount(contracted) for _, contracted in self.positions.values() if contracted.trial_mwh)
        return up + max(exchanges, NO_MONEY) + trial, NO_MONEY - down - min(exchanges, NO_MONEY)

    def _mean_price(self, direction: Direction) -> Fraction | None:
        """The products' marginal prices, weighted by their balancing and replacement energy (Art. 189)."""
        mwh = value = ZERO
        for t in self._balancing:
            if t.direction == direction and (price := self._price_without_congestion(t)) is not None:
                mwh += t.mwh
                value += t.mwh * price
        return Fraction(value) / Fraction(mwh) if mwh else None

    def remainders(self, paid: Money, penalties: Money) -> Remainders:
        """Given what the providers get for the interval's transactions, and forfeit."""
        committed = sum((transaction_amount(t, t.mwh) for t in self.transactions), NO_MONEY)
        charged = sum(map(self._balancing_amount, self._balancing), NO_MONEY)
        return Remainders(round2(self.facts.exchange_cost or ZERO), charged - committed, committed - paid, penalties)

    def _pricing(self, balancing_cost: Money) -> Pricing:
        unit_mwh, terms = self.totals.unit_mwh, self.terms
        # The final system imbalance rests on delivered energy (Art. 168-171).
        delivered = sum((o.system_delivered_mwh(unit_mwh.get(unit, ZERO)) for unit, o in self.orders.items()), ZERO)
        estimate = self.facts.summary.estimate if self.facts.summary else None
        return Pricing(
            system_mwh=system_imbalance_mwh(replace(terms, net_committed_mwh=delivered)),
            trial_mwh=sum((contracted.trial_mwh for _, contracted in self.positions.values()), NO_ENERGY),
            consumption_mwh=self.totals.consumption_mwh(),
            regulation_mwh=sum((t.mwh for t in self._balancing), ZERO)
            + abs(terms.frequency_mwh or ZERO)
            + abs(terms.unintended_mwh or ZERO),
            brp_surplus_mwh=sum((mwh for mwh in self._imbalances.values() if mwh > 0), NO_ENERGY),
            brp_deficit_mwh=sum((-mwh for mwh in self._imbalances.values() if mwh < 0), NO_ENERGY),
            balancing_cost=balancing_cost,
            up_mean=self._mean_price("up"),
            down_mean=self._mean_price("down"),
            offer_price=estimate.price if estimate and estimate.rule == "no_activation" else None,
        )

    @cached_property
    def price(self) -> FinalPrice:
        costs, revenues = self._costs_and_revenues()
        pricing = self._pricing(costs - revenues)
        prices, initial, terms = final_prices(pricing, self.directory.rules), initial_price(pricing), self.terms
        deficit_price, surplus_price = (None if p is None else published(p) for p in (prices.deficit, prices.surplus))
        # What the BRPs, the providers and plant on trial put in must be what left the system unscheduled (Art. 213).
        inside_mwh = pricing.brp_surplus_mwh - pricing.brp_deficit_mwh + pricing.trial_mwh
        inside_mwh += sum(SIGN[t.direction] * t.mwh for t in self.transactions)
        inside_mwh += sum(line.up_mwh - line.down_mwh for line in self.fcr)
        left = (terms.unintended_mwh, terms.netting_mwh, terms.frequency_mwh, terms.tso_mwh)
        paid = sum(_amount(mwh, deficit_price, surplus_price) for mwh in self._imbalances.values())
        return FinalPrice(
            interval=self.facts.interval,
            run=self._task.run,
            basis=self._task.basis,
            system_imbalance_mwh=pricing.system_mwh,
            method=prices.method,
            deficit_price=deficit_price,
            surplus_price=surplus_price,
            balancing_cost=pricing.balancing_cost,
            article=prices.article,
            costs=costs,
            revenues=revenues,
            initial_price=None if initial is None else published(initial),
            up_mean_price=published(pricing.up_mean or Fraction(0)),
            down_mean_price=published(pricing.down_mean or Fraction(0)),
            neutrality_component=published(prices.component),
            brp_surplus_mwh=pricing.brp_surplus_mwh,
            brp_deficit_mwh=pricing.brp_deficit_mwh,
            consumption_mwh=round3(pricing.consumption_mwh),
            trial_mwh=pricing.trial_mwh,
            balance_gap_mwh=round3(inside_mwh - sum(mwh or ZERO for mwh in left)),
            residual=pricing.balancing_cost + paid,
        )

    def imbalance_line(self, brp: str) -> ImbalanceLine:
        (measured_mwh, contracted), mwh, price = self.positions[brp], self._imbalances[brp], self.price
        return ImbalanceLine(
            interval=price.interval,
            measured_mwh=measured_mwh,
            trades_mwh=contracted.trades_mwh,
            cross_border_mwh=contracted.cross_border_mwh,
            committed_mwh=contracted.committed_mwh,
            trial_mwh=contracted.trial_mwh,
            imbalance_mwh=mwh,
            system_imbalance_mwh=price.system_imbalance_mwh,
            deficit_price=price.deficit_price,
            surplus_price=price.surplus_price,
            amount=_amount(mwh, price.deficit_price, price.surplus_price),
            trial_price=self.trial_price if contracted.trial_mwh else None,
            trial_amount=self._trial_amount(contracted) if contracted.trial_mwh else NO_MONEY,
        )

    def provider_lines(self, unit: str) -> tuple[list[TransactionLine], DeliveryLine | None]:
        orders, measured_mwh = self.orders[unit], self.totals.unit_mwh.get(unit, ZERO)
        final, rules = orders.final_transactions(measured_mwh), self.directory.rules
        # Committed energy is paid in full and bears no penalty: the BRP's imbalance answers for what is not delivered.
        summary = self.facts.summary
        committed = rules.paid_energy == "committed" or (summary is not None and summary.terms == "2024")
        lines = [transaction_line(t, t.mwh if committed else mwh) for t, mwh in final]
        if not orders.tertiary:
            return lines, None
        return lines, delivery_line(
            orders, measured_mwh, final, self.price, ZERO if committed else rules.penalty_factor
        )


def _amount(imbalance_mwh: Energy, deficit_price: Price | None, surplus_price: Price | None) -> Money:
    """Received positive: a surplus earns a positive price and pays a negative one (Art. 193 and 214-215)."""
    return round2(imbalance_mwh * ((surplus_price if imbalance_mwh > 0 else deficit_price) or ZERO))
