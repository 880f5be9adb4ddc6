"""The task that settles one day of a run from the journal of its intervals' accounts."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import localcontext
from functools import cache

from handlers.accounts.facts import Facts
from handlers.accounts.positions import brp_of_unit
from handlers.journal.legacy import Legacy, refusal_in
from handlers.journal.market import Evidence, Rejected
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from handlers.settlement.runs.gaps import Gaps
from handlers.settlement.runs.interval import SettledInterval
from handlers.settlement.runs.tally import Tallies, Tally, added_up
from schemas.balancing_results import IntervalSummary
from schemas.books import accounts_book
from schemas.calendar import INTERVAL, intervals_of, to_ms
from schemas.codec import encode
from schemas.handover import BorderRights, CoupledBorders, ExchangeTrades
from schemas.journal import Entry
from schemas.metering import ExchangePrice, ReadingBatch
from schemas.quantities import NO_MONEY
from schemas.reserves_journal import ReservesReady, TenderCleared
from schemas.schedules import UpheldCorrection
from schemas.settlement_journal import DaySettled, PackedLines, SettleDay
from schemas.settlement_lines import Line, Table
from schemas.settlement_results import FinalPrice, Remainders

_Reserves = TenderCleared | ReservesReady
_Trades = ExchangeTrades | BorderRights | CoupledBorders | ExchangePrice | UpheldCorrection
_HandedOver = IntervalSummary | _Trades | _Reserves

_ROWS_PER_PART = 10_000  # under 8 MB even with the longest ids
_GAPS_IN_REPORT = 300
_SHARE_NOTHING = ("transfer_agent", "exchange")  # in the redistribution (Order 127/2021, Art. 222)
# Enough digits that no product of admissible inputs is rounded or refused.
_PRECISION = 120


def settle_day(task: SettleDay, evidence: Evidence[Register]) -> DaySettled:
    register_at, day = cache(evidence.register.at), _Day(task)
    with localcontext(prec=_PRECISION):
        for interval in intervals_of(task.day):
            if interval + INTERVAL <= task.up_to:
                book = accounts_book(interval)
                facts = _facts(interval, evidence.entries[book], evidence.legacies.get(book), task.up_to, register_at)
                day.add(SettledInterval(facts, directory(evidence.register, interval), task))
        return day.answer()


def _facts(
    interval: datetime,
    entries: Iterable[Entry],
    legacy: Legacy | None,
    up_to: datetime,
    register_at: Callable[[int], Register],
) -> Facts:
    """What was known at the run's time mark, however late it reached the book, and as the book took it."""
    facts = Facts(interval)
    directory_at = cache(lambda version: directory(register_at(version), interval))
    for entry in entries:
        body, answer = entry.body, legacy.answer(entry) if legacy else None
        if isinstance(body, ReadingBatch):
            facts.readings.add(body, to_ms(up_to))
        elif (body.as_of if isinstance(body, _HandedOver) else entry.mark) <= up_to:
            # What is rejected here, the book has rejected too, under the same register.
            with suppress(Rejected):
                if not (entry.refusal or refusal_in(answer)):
                    facts.take(entry, directory_at(entry.register), accepted=answer is not None)
        if legacy and entry.seq == legacy.through:
            facts.inherit(legacy, directory_at(entry.register))
    return facts


class _Day:
    def __init__(self, task: SettleDay) -> None:
        self._task = task
        self._digest = hashlib.sha256()
        self._readings = self._unclosed = 0
        self._receivable = self._payable = NO_MONEY
        self._prices: list[FinalPrice] = []
        self._tallies = Tallies()
        self._lines: dict[tuple[str | None, Table], list[Line]] = defaultdict(list)
        self._gaps = Gaps(task.basis)
        self._enrolled: Directory | None = None
        self._remainders: list[Remainders] = []

    def add(self, settled: SettledInterval) -> None:
        self._gaps.look_at(settled)
        self._enrol(settled.directory)
        self._add_reserves(settled)
        if not (settled.positions or settled.facts.summary or settled.facts.final_exchange):
            return
        price, summary = settled.price, settled.facts.summary
        self._prices.append(price)
        self._unclosed += abs(price.balance_gap_mwh) > settled.directory.rules.balance_tolerance_mwh
        self._readings += len(settled.totals.counted)
        used = (
            price.interval,
            sorted(settled.totals.counted.items()),
            settled.positions,
            sorted(settled.transactions, key=lambda transaction: transaction.id),
            summary and (sorted(summary.notified_mw.items()), summary.estimate, summary.exchange_cost),
            settled.trial_price,
        )
        self._digest.update(encode(used))
        if settled.facts.final_exchange:
            self._digest.update(encode(sorted(settled.facts.final_exchange.items())))
        self._add_brps(settled)
        self._add_providers(settled)

    def _enrol(self, listed: Directory) -> None:
        """Each BRP in its own name and each provider gets a note, even of zeros (Art. 217 of both orders)."""
        if listed is not self._enrolled:
            self._enrolled = listed
            for code, roles in listed.roles.items():
                if "bsp" in roles:
                    self._tallies.setdefault(("bsp", code), Tally("bsp", code))
                if listed.brp_role[code] and listed.brp_of[code] == code:
                    self._tallies["brp", code].sums.shares |= listed.brp_role[code] not in _SHARE_NOTHING

    def _add_brps(self, settled: SettledInterval) -> None:
        for brp in settled.positions:
            line, tally = settled.imbalance_line(brp), self._tallies["brp", brp]
            self._lines[brp, "imbalances"].append(line)
            tally.add_imbalance(line)
            tally.sums.shares |= settled.directory.brp_role[brp] not in _SHARE_NOTHING
            if line.amount > 0:
                self._receivable += line.amount
            else:
                self._payable -= line.amount
        for energy in settled.fcr:
            self._lines[brp_of_unit(energy.unit, settled.directory), "fcr"].append(energy)

    def _add_reserves(self, settled: SettledInterval) -> None:
        """They are the TSO's own cost, and enter no imbalance price (Order 127/2021, Art. 182-184)."""
        for contract, lines in settled.facts.reserves.lines(settled.directory.rules.reserve_fine_factor).items():
            self._digest.update(encode((contract.participant, lines)))
            self._lines[contract.participant, "reserves"] += lines
            self._tallies["bsp", contract.participant].add_reserve(lines)
            self._remainders += [Remainders(NO_MONEY, NO_MONEY, NO_MONEY, line.fine, -line.paid) for line in lines]

    def _add_providers(self, settled: SettledInterval) -> None:
        paid = penalties = NO_MONEY
        for unit in sorted(settled.orders):
            orders, (transactions, delivery) = settled.orders[unit], settled.provider_lines(unit)
            # Each goes to whom it was published for. Release 0.1.0 could name both the seller and the buyer of a unit.
            payees = {t.id: t.participant for t in (*orders.afrr, *orders.tertiary)}
            for line in transactions:
                self._lines[payees[line.transaction], "transactions"].append(line)
                self._tallies["bsp", payees[line.transaction]].add_transaction(line)
                paid += line.amount
            if delivery:
                self._lines[orders.provider, "deliveries"].append(delivery)
                self._tallies["bsp", orders.provider].sums.penalty += delivery.penalty
                penalties += delivery.penalty
        self._remainders.append(settled.remainders(paid, penalties))

    def _packed(self) -> Iterator[PackedLines]:
        for (party, table), lines in self._lines.items():
            for part, first in enumerate(range(0, len(lines), _ROWS_PER_PART), 1):
                rows = encode(lines[first : first + _ROWS_PER_PART])
                yield PackedLines(party, table, part, zlib.compress(rows, level=2))

    def answer(self) -> DaySettled:
        for key, count in self._gaps.missing_readings.items():
            self._tallies[key].sums.missing_readings = count
        for party, own in self._gaps.by_party.items():
            self._lines[party, "missing"] += own
        gaps = [gap for own in self._gaps.by_party.values() for gap in own]
        return DaySettled(
            run=self._task.run,
            day=self._task.day,
            inputs_digest=self._digest.hexdigest(),
            readings=self._readings,
            prices=self._prices,
            unclosed_intervals=self._unclosed,
            brp_receivable=self._receivable,
            brp_payable=self._payable,
            parties=self._tallies.totals(),
            lines=list(self._packed()),
            missing_counts=dict(self._gaps.counts),
            first_gaps=gaps[:_GAPS_IN_REPORT],
            more_gaps=len(gaps) > _GAPS_IN_REPORT,
            remainders=added_up(self._remainders),
        )
