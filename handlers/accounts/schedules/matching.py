"""What counts of the stated schedules (Order 127/2021, Art. 126-134)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from handlers.accounts.schedules.borders import Borders
from handlers.accounts.schedules.submissions import Submissions
from handlers.register.directory import Directory
from schemas.balancing_results import Transaction
from schemas.codes import SIGN
from schemas.quantities import ZERO, Power, round3
from schemas.schedules import EXCHANGE_BRP, BorderFlow, MatchedSchedule, MatchedTrade

_INTERVALS_PER_HOUR = 4
_Pair = tuple[str, str]  # a party, and its counterparty or zone


def borne_out(
    changes: Mapping[tuple[str, str], tuple[Power, Power]], transactions: Iterable[Transaction], directory: Directory
) -> dict[tuple[str, str], Power]:
    """How far each trade moves to the value agreed. It moves balancing energy, and no imbalance (Art. 134(b) to (d)).

    A unit's net committed energy bears out transfers of a party that operates, answers for or meters it. It is used
    once, by the transfers in the order that they were agreed.
    """
    net_mw: dict[str, Power] = defaultdict(Decimal)
    tied: dict[str, set[str]] = defaultdict(set)
    for t in transactions:
        if t.status == "committed" and (unit := directory.unit[t.unit]):
            net_mw[t.unit] += SIGN[t.direction] * t.mwh * _INTERVALS_PER_HOUR
            tied[t.unit] |= {t.participant, unit.brp, *directory.metering_parties.get(t.unit, ())}
    left_mw = {unit: abs(mw) for unit, mw in sorted(net_mw.items())}
    counted: dict[tuple[str, str], Power] = {}
    for (party, other), (before_mw, agreed_mw) in changes.items():
        if (party, other) not in counted:
            moved_mw, wanted_mw = Decimal(0), abs(agreed_mw - before_mw)
            for unit_code in left_mw:
                if {party, other} & {name for code in tied[unit_code] for name in (code, directory.brp_of[code])}:
                    part_mw = min(left_mw[unit_code], wanted_mw - moved_mw)
                    left_mw[unit_code] -= part_mw
                    moved_mw += part_mw
            counted[party, other] = before_mw + moved_mw.copy_sign(agreed_mw - before_mw)
            counted[other, party] = -counted[party, other]
    return counted


def matched_mw(stated: Power | None, counterparty: Power | None) -> Power:
    """The smaller quantity; nothing if the directions conflict or one side is silent (Art. 128(b) and (c))."""
    if not stated or not counterparty or stated.is_signed() != counterparty.is_signed():
        return ZERO
    return stated if stated == counterparty else min(stated, counterparty, key=abs)


def _standing(inherited: Mapping[tuple[str, str], tuple[Power, Power]], name: tuple[str, str], mw: Power) -> Power:
    ours, published = inherited.get(name, (None, mw))
    return published if mw == ours else mw


class Matching:
    """A view of the submissions and the interval's transactions as they stand. Make a new one when they change."""

    def __init__(self, stated: Submissions, directory: Directory, transactions: Sequence[Transaction] = ()) -> None:
        self.stated = stated
        self.directory = directory
        self.borders = Borders(stated, directory)
        self._transactions = transactions

    @cached_property
    def exchange_mw(self) -> dict[str, Power]:
        """Sales in this platform's day-ahead auction, by the party whose schedule they enter."""
        sold: dict[str, Power] = defaultdict(Decimal)
        for participant, mw in self.stated.exchange.sold_mw.items() if self.stated.exchange else ():
            sold[self.directory.scheduler_of[participant]] += mw
        return dict(sold)

    def parties(self) -> set[str]:
        named = {*self.stated.partners, *self.exchange_mw, *self.borders.parties()} - {EXCHANGE_BRP}
        return named | self.stated.plans.keys()

    def trades(self, party: str) -> Iterator[MatchedTrade]:
        for trade in self._trades(party):
            if self.stated.standing_trades:
                trade.matched_mw = _standing(self.stated.standing_trades, (party, trade.counterparty), trade.matched_mw)
            yield trade

    def cross_border(self, party: str) -> Iterator[BorderFlow]:
        for flow in self.borders.flows(party):
            flow.matched_mw = _standing(self.stated.standing_flows, (party, flow.zone), flow.matched_mw)
            yield flow

    def _trades(self, party: str) -> Iterator[MatchedTrade]:
        stated = self.stated
        ours, theirs = self._sides(party, EXCHANGE_BRP)
        if party != EXCHANGE_BRP and (ours is not None or theirs is not None or party in self.exchange_mw):
            # Under this one name stand the auction here and, if it has that role, an exchange run elsewhere.
            here, elsewhere = self.exchange_mw.get(party), self._counted_mw(party, EXCHANGE_BRP, ours, theirs)
            said = theirs if here is None else here + (theirs or ZERO)
            yield MatchedTrade(EXCHANGE_BRP, ours, said, (here or ZERO) + elsewhere)
        for other in sorted(stated.partners.get(party, ())):
            if other != EXCHANGE_BRP:
                ours, theirs = self._sides(party, other)
                mw = self._counted_mw(party, other, ours, theirs)
                if stated.proposed and (late_mw := self.corrected_mw(party, other)) is not None:
                    ours = theirs = late_mw
                    mw = self._transfers.get((party, other), mw)
                if ours is not None or theirs is not None or mw:
                    yield MatchedTrade(other, ours, theirs, mw)

    def corrected_mw(self, party: str, other: str) -> Power | None:
        """What both sides have agreed since the interval began."""
        return self.stated.agreed.get((party, other), self.stated.upheld.get((party, other)))

    def _sides(self, party: str, other: str) -> tuple[Power | None, Power | None]:
        """The party's sale, as it states it and as the other does."""
        plans = self.stated.plans
        theirs = plans[other].trades.get(party) if other in plans else None
        return plans[party].trades.get(other) if party in plans else None, None if theirs is None else -theirs

    def _counted_mw(self, party: str, other: str, ours: Power | None, theirs: Power | None) -> Power:
        """Before any late transfer."""
        directory, stated = self.directory, self.stated
        # A revoked BRP's trades count as zero (Art. 14), and a provisional one sells to the TSO alone (Art. 153(b)).
        if not (directory.may_trade[party] and directory.may_trade[other]):
            return ZERO
        if stated.upheld and (party, other) in stated.upheld:
            return stated.upheld[party, other]
        # An exchange's value prevails (Art. 128(a)).
        if directory.is_exchange[party] != directory.is_exchange[other]:
            return (ours if directory.is_exchange[party] else theirs) or ZERO
        approved = stated.approved.get((party, other))
        return matched_mw(ours, theirs) if approved is None else approved

    @cached_property
    def _transfers(self) -> dict[tuple[str, str], Power]:
        may_trade = self.directory.may_trade
        changes = {
            (party, other): (self._counted_mw(party, other, *self._sides(party, other)), mw)
            for (party, other), mw in self.stated.agreed.items()
            if may_trade[party] and may_trade[other]
        }
        return borne_out(changes, self._transactions, self.directory)


def keep_published(schedules: Iterable[MatchedSchedule], matching: Matching) -> None:
    """Keeps the trades and flows as an earlier release matched them, until new input changes them."""
    published = list(schedules)
    trades = {(each.participant, t.counterparty): t.matched_mw for each in published for t in each.trades}
    flows = {(each.participant, f.zone): f.matched_mw for each in published for f in each.cross_border}
    parties = matching.parties()
    our_trades = {(party, t.counterparty): t.matched_mw for party in parties for t in matching.trades(party)}
    our_flows = {(party, f.zone): f.matched_mw for party in parties for f in matching.cross_border(party)}
    matching.stated.standing_trades = _differing(our_trades, trades)
    matching.stated.standing_flows = _differing(our_flows, flows)


def _differing(ours: dict[_Pair, Power], published: dict[_Pair, Power]) -> dict[_Pair, tuple[Power, Power]]:
    return {pair: (mw, theirs) for pair, mw in ours.items() if round3(mw) != (theirs := published.get(pair, ZERO))}
