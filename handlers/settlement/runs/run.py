"""One settlement run: it gathers its days, and adds them up to the month."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime

from msgspec import UNSET
from msgspec.structs import astuple, replace

from handlers.register.history import Register
from handlers.settlement.runs.prices import CAP, FLOOR
from handlers.settlement.runs.redistribution import redistribute
from handlers.settlement.runs.tally import Tallies, Tally, added_up
from schemas import settlement_results as results
from schemas.books import accounts_book
from schemas.calendar import DAY, INTERVAL, day_of, floor, intervals_of, month_span
from schemas.journal import Entry
from schemas.quantities import NO_MONEY, Money
from schemas.register import Participant
from schemas.settlement import NoteKind, SettlementRun
from schemas.settlement_journal import DaySettled, PartyDay, SettleDay
from schemas.settlement_lines import Gap, Lack, merged

_GAPS_IN_REPORT = 1000
NO_AMOUNTS = results.Amounts(NO_MONEY, NO_MONEY, NO_MONEY, NO_MONEY, NO_MONEY)


def amounts(note: results.PartyMonth) -> results.Amounts:
    return results.Amounts(
        note.receivable, note.payable, note.redistribution or NO_MONEY, note.penalty or NO_MONEY, note.net
    )


def _total(values: Iterable[Money | None]) -> Money:
    return sum((value for value in values if value), NO_MONEY)


class Run:
    def __init__(self, number: int, order: SettlementRun, entry: Entry, register: Register) -> None:
        start, self._end = month_span(order.month)
        first, last = day_of(start), day_of(min(entry.mark, self._end) - INTERVAL)
        self.tasks = [
            SettleDay(
                reads=[accounts_book(interval) for interval in intervals_of(day)],
                run=number,
                basis=order.basis,
                day=day,
                up_to=entry.mark,
            )
            for day in (first + n * DAY for n in range((last - first).days + 1))
        ]
        self.report = results.RunReport(
            month=order.month,
            run=number,
            id=order.id,
            basis=order.basis,
            inputs_up_to=entry.mark,
            register_version=entry.register,
            provisional=entry.mark < self._end,
            days=len(self.tasks),
            days_done=0,
            outcome=None,
            draft=order.draft,
            draft_reason="it was ordered as one" if order.draft else None,
        )
        self.prices: list[results.FinalPrice] = []
        self.statements: dict[tuple[NoteKind, str], results.Statement] = {}
        self._register = register
        self._days: dict[date, DaySettled] = {}

    @property
    def complete(self) -> bool:
        return self.report.days_done == self.report.days

    @property
    def binds(self) -> bool:
        return self.report.outcome is not None and not (self.report.provisional or self.report.draft)

    def take(self, day: DaySettled) -> bool:
        """Whether the day is new."""
        if self.complete or day.day in self._days:
            return False
        self._days[day.day] = replace(day, lines=[])
        self.report = replace(self.report, days_done=len(self._days))
        return True

    def unsound(self, *, after_approved: bool) -> str | None:
        """Why a complete run must not bind until an operator has seen it."""
        readings = sum(day.readings for day in self._days.values())
        awaited = readings + sum(day.missing_counts.get("reading", 0) for day in self._days.values())
        share = self._register.rules(day_of(self._end - INTERVAL)).binding_readings_share
        if not readings:
            return "it found no readings"
        if readings < share * awaited:
            return f"it found {readings} of {awaited} readings, and binding_readings_share is {share}"
        if after_approved and self.report.basis == "measured":
            return "it is on measured values, and a run on approved ones binds"
        return None

    def close(
        self, before: "Run | None", issued_at: datetime, listed: Iterable[tuple[NoteKind, str]] = ()
    ) -> results.RunOutcome:
        """Add up the month (Order 127/2021, Art. 216-227). Whoever is `listed`, or was before, gets a statement."""
        days = [self._days.pop(day) for day in sorted(self._days)]
        self.prices = [price for day in days for price in day.prices]
        tallies = Tallies({key: Tally(*key) for key in (*listed, *(before.statements if before else ()))})
        for day in days:
            for party in day.parties:
                tallies[party.kind, party.party].add_day(party)
        parties = tallies.totals()
        extra_cost = _total(price.residual for price in self.prices)
        shares = redistribute(extra_cost, {party.party: party.imbalances for party in parties if party.shares})
        for party in parties:
            self.statements[party.kind, party.party] = self._statement(party, shares)
        self.report = replace(self.report, outcome=self._outcome(days, issued_at))
        return self.compare(before)

    def compare(self, before: "Run | None") -> results.RunOutcome:
        """State the differences from that run (Art. 227)."""
        assert self.report.outcome is not None
        if before is None:
            return self.report.outcome
        for kind, party in sorted(before.statements.keys() - self.statements.keys()):
            self.statements[kind, party] = self._statement(Tally(kind, party).total(), {})
        for key, statement in self.statements.items():
            earlier = amounts(before.statements[key]) if key in before.statements else NO_AMOUNTS
            pairs = zip(astuple(amounts(statement)), astuple(earlier), strict=True)
            self.statements[key] = replace(statement, differences=results.Amounts(*(now - then for now, then in pairs)))
        charged = {price.interval: _charged(price) for price in before.prices}
        outcome = replace(
            self.report.outcome,
            changed_prices=sum(_charged(price) != charged.get(price.interval) for price in self.prices),
            changed_notes=sum(note.differences != NO_AMOUNTS for note in self.statements.values()),
        )
        self.report = replace(self.report, outcome=outcome)
        return outcome

    def _statement(self, sums: PartyDay, shares: Mapping[str, tuple[Money, results.Share]]) -> results.Statement:
        redistribution, share = shares.get(sums.party, (NO_MONEY, None)) if sums.kind == "brp" else (None, None)
        participant = self._register.nearest(Participant, sums.party, self._end - INTERVAL)
        return results.Statement(
            month=self.report.month,
            kind=sums.kind,
            party=sums.party,
            name=participant.name if participant else sums.party,
            run=self.report.run,
            basis=self.report.basis,
            receivable=sums.receivable,
            payable=sums.payable,
            redistribution=redistribution,
            penalty=sums.penalty if sums.kind == "bsp" else None,
            net=sums.receivable - sums.payable + (redistribution or 0) - sums.penalty,
            differences=None,
            missing_readings=sums.missing_readings,
            imbalances=sums.imbalances if sums.kind == "brp" else None,
            share=share,
            energy=sums.energy,
            reserves=sums.reserves or UNSET,
        )

    def _outcome(self, days: list[DaySettled], issued_at: datetime) -> results.RunOutcome:
        prices, notes = self.prices, self.statements.values()
        gaps = merged(gap for day in days for gap in day.first_gaps)
        counts: Counter[Lack] = sum((Counter(day.missing_counts) for day in days), Counter())
        if self.report.provisional:
            running = floor(self.report.inputs_up_to)
            gaps.insert(0, Gap("interval_not_ended", self.report.month, running, self._end))
            counts["interval_not_ended"] = (self._end - running) // INTERVAL
        remainders = [day.remainders for day in days if day.remainders]
        return results.RunOutcome(
            issued_at=issued_at,
            inputs_digest=hashlib.sha256("".join(day.inputs_digest for day in days).encode()).hexdigest(),
            readings=sum(day.readings for day in days),
            intervals=len(prices),
            dual_intervals=sum(price.method == "dual" for price in prices),
            unclosed_intervals=sum(day.unclosed_intervals for day in days),
            totals=results.MonthTotals(
                costs=_total(price.costs for price in prices),
                revenues=_total(price.revenues for price in prices),
                balancing_cost=_total(price.balancing_cost for price in prices),
                brp_receivable=_total(day.brp_receivable for day in days),
                brp_payable=_total(day.brp_payable for day in days),
                extra_cost=_total(price.residual for price in prices),
                redistributed=_total(note.redistribution for note in notes),
                floor_and_cap_cost=_total(price.residual for price in prices if price.article in (FLOOR, CAP)),
                remainders=added_up(remainders) if len(remainders) == len(days) else None,
            ),
            bsp_receivable=_total(note.receivable for note in notes if note.kind == "bsp"),
            bsp_payable=_total(note.payable for note in notes if note.kind == "bsp"),
            penalties=_total(note.penalty for note in notes),
            changed_prices=None,
            changed_notes=None,
            missing_counts=dict(sorted(counts.items())),
            missing=[results.Missing(*astuple(gap)) for gap in gaps[:_GAPS_IN_REPORT]],
            missing_is_whole=len(gaps) <= _GAPS_IN_REPORT and not any(day.more_gaps for day in days),
        )


def _charged(price: results.FinalPrice) -> tuple[object, ...]:
    return price.method, price.deficit_price, price.surplus_price
