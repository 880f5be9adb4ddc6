"""Exactly what a run lacked. It goes ahead all the same, and counts each such figure as 0."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from handlers.imbalance.estimate import EXCHANGE_TERMS
from handlers.settlement.runs.interval import SettledInterval
from schemas.calendar import INTERVAL
from schemas.settlement import Basis, NoteKind
from schemas.settlement_lines import Gap, Lack


class Gaps:
    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        self.by_party: dict[str | None, list[Gap]] = {}
        self.counts: Counter[Lack] = Counter()
        self.missing_readings: Counter[tuple[NoteKind, str]] = Counter()
        self._latest: dict[tuple[Lack, str, str | None], Gap] = {}

    def look_at(self, settled: SettledInterval) -> None:
        for lack, subject, parties in self._lacks(settled):
            self.counts[lack] += 1
            for party in dict.fromkeys(parties) or (None,):
                self._note(lack, subject, party, settled.facts.interval)

    def _lacks(self, settled: SettledInterval) -> Iterator[tuple[Lack, str, list[str]]]:
        """Each with the parties whose notes it bears on."""
        facts, directory, counted = settled.facts, settled.directory, settled.totals.counted

        def notes_on(point: str) -> list[tuple[NoteKind, str]]:
            place = directory.places[point]
            notes: list[tuple[NoteKind, str]] = [("brp", brp) for brp in place.brps]
            return [*notes, ("bsp", settled.orders[place.unit].provider)] if place.unit in settled.orders else notes

        for code in sorted(directory.places.keys() - counted.keys()):
            self.missing_readings.update(notes := notes_on(code))
            yield "reading", code, [party for _, party in notes]
        if self._basis == "approved":
            for code in sorted(counted.keys() - facts.readings.approved.keys()):
                yield "approved_reading", code, [party for _, party in notes_on(code)]
        for code in sorted(settled.totals.unknown_points):
            yield "unknown_point", code, []
        for unit in sorted(settled.orders.keys() - directory.metered_units):
            self.missing_readings["bsp", settled.orders[unit].provider] += 1
            yield "unit_without_point", unit, [settled.orders[unit].provider]
        for term in EXCHANGE_TERMS:
            if getattr(settled.terms, term) is None:
                yield "exchange_term", term, []
        if facts.exchange_cost is None:
            yield "exchange_term", "cost", []
        if settled.trial_price is None:
            yield from (("dayahead_price", brp, [brp]) for brp, (_, c) in settled.positions.items() if c.trial_mwh)
        yield from (("transaction_price", t.id, [t.participant]) for t in settled.transactions if t.price is None)
        for contract in facts.reserves.unchecked():
            yield "reserve_check", "/".join(contract), [contract.participant]
        if facts.corrections:
            for unmatched in sorted(facts.corrections.keys() - {t.id for t in settled.transactions}):
                yield "corrected_transaction", unmatched, []

    def _note(self, lack: Lack, subject: str, party: str | None, interval: datetime) -> None:
        gap = self._latest.get((lack, subject, party))
        if gap is None or gap.end != interval:
            gap = self._latest[lack, subject, party] = Gap(lack, subject, interval, interval)
            self.by_party.setdefault(party, []).append(gap)
        gap.end = interval + INTERVAL
