"""What counts of the stated schedules (Order 127/2021, Art. 126-133)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from handlers.register.directory import Directory
from handlers.schedules.submissions import Submissions
from schemas.dayahead import HOME_ZONE
from schemas.quantities import ZERO, Power
from schemas.schedules import EXCHANGE_BRP, BorderFlow, MatchedTrade


def matched_mw(stated: Power | None, counterparty: Power | None) -> Power:
    """The smaller quantity; nothing if the directions conflict or one side is silent (Art. 128(b) and (c))."""
    if not stated or not counterparty or stated.is_signed() != counterparty.is_signed():
        return ZERO
    return stated if stated == counterparty else min(stated, counterparty, key=abs)


def _standing(inherited: Mapping[tuple[str, str], tuple[Power, Power]], name: tuple[str, str], mw: Power) -> Power:
    ours, published = inherited.get(name, (None, mw))
    return published if mw == ours else mw


class Matching:
    """A view of the submissions as they stand. Make a new one when they change."""

    def __init__(self, stated: Submissions, directory: Directory) -> None:
        self.stated = stated
        self.directory = directory

    @cached_property
    def exchange_mw(self) -> dict[str, Power]:
        """Day-ahead sales, by the party whose schedule they enter."""
        sold: dict[str, Power] = defaultdict(Decimal)
        for participant, mw in self.stated.exchange.sold_mw.items() if self.stated.exchange else ():
            sold[self.directory.scheduler_of[participant]] += mw
        return dict(sold)

    def parties(self) -> set[str]:
        return {*self.stated.plans, *self.stated.partners, *self.exchange_mw} - {EXCHANGE_BRP}

    def trades(self, party: str) -> Iterator[MatchedTrade]:
        for trade in self._trades(party):
            if self.stated.standing_trades:
                trade.matched_mw = _standing(self.stated.standing_trades, (party, trade.counterparty), trade.matched_mw)
            yield trade

    def cross_border(self, party: str) -> Iterator[BorderFlow]:
        for flow in self._flows(party):
            flow.matched_mw = _standing(self.stated.standing_flows, (party, flow.zone), flow.matched_mw)
            yield flow

    def _trades(self, party: str) -> Iterator[MatchedTrade]:
        stated, is_brp = self.stated, self.directory.brp_role
        own = stated.plans[party].trades if party in stated.plans else {}
        if EXCHANGE_BRP in own or party in self.exchange_mw:
            # The exchange's value prevails (Art. 128(a)).
            sold_mw = self.exchange_mw.get(party)
            yield MatchedTrade(EXCHANGE_BRP, own.get(EXCHANGE_BRP), sold_mw, sold_mw or ZERO)
        for other in sorted(stated.partners.get(party, ())):
            plan = stated.plans.get(other)
            ours, theirs = own.get(other), plan.trades.get(party) if plan else None
            if theirs is not None:
                theirs = -theirs
            if stated.agreed and (party, other) in stated.agreed:
                ours = theirs = stated.agreed[party, other]
            if other != EXCHANGE_BRP and (ours is not None or theirs is not None):
                # A revoked BRP's trades count as zero (Art. 14).
                both_stand = is_brp[party] and is_brp[other]
                yield MatchedTrade(other, ours, theirs, matched_mw(ours, theirs) if both_stand else ZERO)

    def _flows(self, party: str) -> Iterator[BorderFlow]:
        """Exports and imports stay within the capacity that the BRP holds on that border (Art. 126(d))."""
        plan = self.stated.plans.get(party)
        for zone, mw in sorted(plan.cross_border.items()) if plan else ():
            allowed_mw = self._allowed_mw(party, zone, mw > 0) if self.directory.brp_role[party] else ZERO
            yield BorderFlow(zone, mw, mw if allowed_mw is None else min(abs(mw), allowed_mw).copy_sign(mw))

    def _allowed_mw(self, party: str, zone: str, export: bool) -> Power | None:
        border = self.stated.rights.get((HOME_ZONE, zone) if export else (zone, HOME_ZONE))
        if border is None:
            return None
        brp_of, scheduler_of = self.directory.brp_of, self.directory.scheduler_of
        # Where nobody has nominated through this platform, the rights alone are the bound.
        held = border.nominated_mw or border.rights_mw
        pool_mw = sum((mw for holder, mw in held.items() if brp_of[scheduler_of[holder]] == brp_of[party]), ZERO)
        # The members of one BRP draw on its capacity in the order of their codes.
        for other, plan in self.stated.plans.items():
            if (mw := plan.cross_border.get(zone)) and (mw > 0) == export and other < party:
                pool_mw -= abs(mw) if brp_of[other] == brp_of[party] else 0
        return max(pool_mw, ZERO)
