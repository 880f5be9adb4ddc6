"""A party's totals. They are sums of rounded lines, so days add up to months exactly."""

from collections.abc import Sequence

from msgspec.structs import replace

from schemas.codes import Direction, ReserveProduct, Traded
from schemas.quantities import NO_ENERGY, NO_MONEY, Money, ratio
from schemas.reserves import ReserveDirection
from schemas.settlement import NoteKind
from schemas.settlement_journal import PartyDay
from schemas.settlement_lines import ImbalanceLine, ReserveLine, TransactionLine
from schemas.settlement_results import Imbalances, Remainders, ReserveMonth, UnitEnergy


def added_up(parts: Sequence[Remainders]) -> Remainders:
    """One that no part has stays left out."""
    sums = Remainders(NO_MONEY, NO_MONEY, NO_MONEY, NO_MONEY)
    for name in Remainders.__struct_fields__:
        if amounts := [amount for part in parts if (amount := getattr(part, name)) is not None]:
            setattr(sums, name, sum(amounts, NO_MONEY))
    return sums


class Tally:
    def __init__(self, kind: NoteKind, party: str) -> None:
        self.sums = PartyDay(
            kind=kind,
            party=party,
            receivable=NO_MONEY,
            payable=NO_MONEY,
            penalty=NO_MONEY,
            missing_readings=0,
            imbalances=Imbalances(NO_ENERGY, NO_ENERGY, NO_ENERGY, NO_ENERGY),
            shares=False,
            energy=[],
        )
        self._energy: dict[tuple[str, Traded, Direction], UnitEnergy] = {}
        self._reserves: dict[tuple[ReserveProduct, ReserveDirection], ReserveMonth] = {}

    def add_imbalance(self, line: ImbalanceLine) -> None:
        """Order 127/2021, Art. 141, 216, 222 and 225."""
        self._book(line.amount)
        self._book(line.trial_amount)
        sums, mwh = self.sums.imbalances, line.imbalance_mwh
        match mwh > 0, line.system_imbalance_mwh > 0 if line.system_imbalance_mwh else None:
            case True, None:
                sums.surplus_in_balance_mwh += mwh
            case False, None:
                sums.deficit_in_balance_mwh -= mwh
            case True, True:
                sums.surplus_in_surplus_mwh += mwh
            case True, False:
                sums.surplus_in_deficit_mwh += mwh
            case False, True:
                sums.deficit_in_surplus_mwh -= mwh
            case False, False:
                sums.deficit_in_deficit_mwh -= mwh

    def add_transaction(self, line: TransactionLine) -> None:
        """Order 61/2020, Art. 206 and 212-213."""
        self._book(line.amount)
        self._add_energy(line)

    def add_reserve(self, lines: Sequence[ReserveLine]) -> None:
        """The lines of one award (Terms, Art. 173 and 218)."""
        first = lines[0]
        paid, fine = sum((line.paid for line in lines), NO_MONEY), sum((line.fine for line in lines), NO_MONEY)
        self._book(paid)
        self.sums.penalty += fine
        contracted_mwh, provided_mwh = ratio(first.awarded_mw, 4, 3), ratio(first.provided_mw, 4, 3)
        self._add_reserve(ReserveMonth(first.product, first.direction, contracted_mwh, provided_mwh, paid, fine))

    def add_day(self, day: PartyDay) -> None:
        sums = self.sums
        sums.receivable += day.receivable
        sums.payable += day.payable
        sums.penalty += day.penalty
        sums.missing_readings += day.missing_readings
        sums.shares |= day.shares
        for name in Imbalances.__struct_fields__:
            setattr(sums.imbalances, name, getattr(sums.imbalances, name) + getattr(day.imbalances, name))
        for energy in day.energy:
            self._add_energy(energy)
        for reserve in day.reserves:
            self._add_reserve(reserve)

    def total(self) -> PartyDay:
        return replace(
            self.sums,
            energy=[energy for _, energy in sorted(self._energy.items())],
            reserves=[reserve for _, reserve in sorted(self._reserves.items())],
        )

    def _book(self, amount: Money) -> None:
        if amount > 0:
            self.sums.receivable += amount
        elif amount:
            self.sums.payable -= amount

    def _add_energy(self, line: TransactionLine | UnitEnergy) -> None:
        key = line.unit, line.product, line.direction
        energy = self._energy.get(key) or self._energy.setdefault(key, UnitEnergy(*key, NO_ENERGY, NO_ENERGY, NO_MONEY))
        energy.committed_mwh += line.committed_mwh
        energy.delivered_mwh += line.delivered_mwh
        energy.amount += line.amount

    def _add_reserve(self, part: ReserveMonth) -> None:
        key = part.product, part.direction
        reserve = self._reserves.setdefault(key, ReserveMonth(*key, NO_ENERGY, NO_ENERGY, NO_MONEY, NO_MONEY))
        reserve.contracted_mwh += part.contracted_mwh
        reserve.provided_mwh += part.provided_mwh
        reserve.paid += part.paid
        reserve.fine += part.fine


class Tallies(dict[tuple[NoteKind, str], Tally]):
    def __missing__(self, key: tuple[NoteKind, str]) -> Tally:
        tally = self[key] = Tally(*key)
        return tally

    def totals(self) -> list[PartyDay]:
        return [self[key].total() for key in sorted(self)]
