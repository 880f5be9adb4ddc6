"""One interval's contracted reserves, and what is paid and fined for them (Terms, Art. 177-178, 223 and 239-240)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from handlers.journal.market import Rejected
from handlers.register.checks import unit_in_force
from handlers.register.history import Register
from handlers.reserves.auction import awarded_mw, required_mw
from handlers.reserves.provision import provided_kw
from schemas.calendar import INTERVAL
from schemas.codes import DIRECTIONS, ReserveProduct
from schemas.quantities import NO_MONEY, ZERO, Money, Power, from_kw, ratio, round2, to_kw
from schemas.reserves import AwardedPair, FcrEnergy, ReserveAward, ReserveDirection, ReserveResult
from schemas.reserves_journal import ReservesReady, TenderCleared, UnitReady
from schemas.settlement_lines import ReserveLine

_PER_HOUR = 4


class Contract(NamedTuple):
    participant: str
    product: ReserveProduct
    direction: ReserveDirection


def _amount(pair: AwardedPair) -> Money:
    """Paid as bid (Art. 162 and 214)."""
    return ratio(pair.price * pair.mw, _PER_HOUR, 2)


def _total_mw(pairs: list[AwardedPair]) -> Power:
    return sum((pair.mw for pair in pairs), ZERO)


class Contracts:
    """What it is told may come in any order, and twice."""

    def __init__(self, interval: datetime) -> None:
        self._interval = interval
        self._cleared: dict[str, TenderCleared] = {}
        self._ready = ReservesReady(as_of=interval, seq=0, products=[], units=[])
        self.fcr: dict[str, FcrEnergy] = {}  # by unit

    def take(self, message: TenderCleared | ReservesReady) -> None:
        if isinstance(message, TenderCleared):
            self._cleared[message.tender] = message
        elif message.seq >= self._ready.seq:
            self._ready = message

    def take_fcr(self, energy: FcrEnergy, mark: datetime, register: Register) -> None:
        if mark < self._interval + INTERVAL:
            raise Rejected("too_early", "FCR energy is stated once its interval has ended")
        if "fcr" not in unit_in_force(register, energy.unit, self._interval).products:
            raise Rejected("not_qualified", f"unit {energy.unit} is not qualified for fcr")
        self.fcr[energy.unit] = energy

    def results(self) -> Iterator[ReserveResult]:
        """They name nobody (Capacity 8.8.2)."""
        by_reserve: dict[tuple[ReserveProduct, ReserveDirection], list[TenderCleared]] = defaultdict(list)
        for each in self._rounds():
            by_reserve[each.product, each.direction].append(each)
        for (product, direction), rounds in by_reserve.items():
            won, mw = [one for each in rounds for one in each.won], awarded_mw(rounds)
            yield ReserveResult(
                interval=self._interval,
                product=product,
                direction=direction,
                required_mw=required_mw(rounds),
                awarded_mw=mw,
                lowest_price=min((one.price for one in won), default=None),
                mean_price=ratio(sum((one.price * one.mw for one in won), ZERO), mw, 2) if won else None,
                highest_price=max((one.price for one in won), default=None),
                tenders=[each.tender for each in rounds],
            )

    def awards(self, fine_factor: Decimal) -> Iterator[ReserveAward]:
        lines = self.lines(fine_factor)
        for contract, pairs in self._pairs().items():
            award = ReserveAward(
                interval=self._interval,
                product=contract.product,
                direction=contract.direction,
                participant=contract.participant,
                pairs=pairs,
                mw=_total_mw(pairs),
                amount=sum(map(_amount, pairs), NO_MONEY),
            )
            if own := lines.get(contract):
                award.provided_mw = own[0].provided_mw
                award.paid = sum((line.paid for line in own), NO_MONEY)
                award.fine = sum((line.fine for line in own), NO_MONEY)
            yield award

    def lines(self, fine_factor: Decimal) -> dict[Contract, list[ReserveLine]]:
        """Of the contracts whose gates have closed. What is missing is missing from each pair in proportion."""
        pairs = self._pairs()
        lines: dict[Contract, list[ReserveLine]] = defaultdict(list)
        for contract, provided_mw in self._provided_mw(pairs).items():
            contracted_mw = _total_mw(pairs[contract])
            for pair in pairs[contract]:
                amount = _amount(pair)
                paid = ratio(amount * provided_mw, contracted_mw, 2)
                line = ReserveLine(
                    interval=self._interval,
                    product=contract.product,
                    direction=contract.direction,
                    tender=pair.tender,
                    mw=pair.mw,
                    reserve_price=pair.price,
                    awarded_mw=contracted_mw,
                    provided_mw=provided_mw,
                    paid=paid,
                    fine_factor=fine_factor,
                    fine=round2((amount - paid) * fine_factor),
                )
                lines[contract].append(line)
        return dict(lines)

    def unchecked(self) -> list[Contract]:
        """Those of which the balancing book has said nothing yet."""
        return [contract for contract in self._pairs() if contract.product not in self._ready.products]

    def _rounds(self) -> list[TenderCleared]:
        return sorted(self._cleared.values(), key=lambda each: (each.as_of, each.called_at, each.tender))

    def _pairs(self) -> dict[Contract, list[AwardedPair]]:
        pairs: dict[Contract, list[AwardedPair]] = defaultdict(list)
        for each in self._rounds():
            for won in each.won:
                contract = Contract(won.participant, each.product, each.direction)
                pairs[contract].append(AwardedPair(each.tender, won.price, won.mw))
        return dict(sorted(pairs.items()))

    def _provided_mw(self, pairs: dict[Contract, list[AwardedPair]]) -> dict[Contract, Power]:
        """A provider answers with all its units together (Art. 157 and 165)."""
        checked = [contract for contract in pairs if contract.product in self._ready.products]
        provided: dict[Contract, Power] = {}
        for direction in DIRECTIONS if checked else ():
            units: dict[str, list[UnitReady]] = defaultdict(list)
            for unit in self._ready.units:
                if unit.direction == direction:
                    units[unit.participant].append(self._as_it_responded(unit))
            contracts: dict[str, list[Contract]] = defaultdict(list)
            for contract in checked:
                if contract.direction in (direction, "both"):
                    contracts[contract.participant].append(contract)
            for party, own in contracts.items():
                kw = provided_kw({each.product: to_kw(_total_mw(pairs[each])) for each in own}, units[party])
                # FCR comes first, and is the same each way.
                provided |= {each: from_kw(kw[each.product]) for each in own}
        return dict(sorted(provided.items()))

    def _as_it_responded(self, unit: UnitReady) -> UnitReady:
        """FCR that did not answer the frequency was not provided (Art. 240)."""
        energy = self.fcr.get(unit.unit)
        return replace(unit, kw=unit.kw | {"fcr": 0}) if energy and not energy.responded else unit
