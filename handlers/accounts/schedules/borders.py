"""An export or import counts as far as rights or the TSO confirm it (Order 127/2021, Art. 126(d))."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from handlers.accounts.schedules.submissions import Submissions
from handlers.register.directory import Directory
from handlers.register.standing import capacity_standing
from schemas.dayahead import HOME_ZONE
from schemas.handover import BorderRights
from schemas.quantities import ZERO, Power
from schemas.schedules import BorderFlow


class Borders:
    def __init__(self, stated: Submissions, directory: Directory) -> None:
        self._stated = stated
        self._directory = directory

    def parties(self) -> set[str]:
        """Those with a flow whatever they schedule."""
        return set(self.bound_mw)

    def is_unchecked(self, zone: str) -> bool:
        """A real border of which the operator has told this platform nothing. Schedules on it are taken as stated."""
        stated = self._stated
        coupled = zone in stated.coupled or (stated.exchange and zone in stated.exchange.coupled_export_mw)
        set_up = coupled or zone in stated.confirmed or any(zone in direction for direction in stated.rights)
        return zone in self._directory.rules.borders and not set_up

    def flows(self, party: str) -> Iterator[BorderFlow]:
        plan, bound = self._stated.plans.get(party), self.bound_mw.get(party, {})
        own = plan.cross_border if plan else {}
        for zone in sorted(own.keys() | bound.keys()) if own or bound else ():
            mw = own.get(zone, ZERO)
            yield BorderFlow(zone, mw, self._counted_mw(party, zone, mw) if self._directory.may_trade[party] else ZERO)

    @cached_property
    def bound_mw(self) -> dict[str, dict[str, Power]]:
        """By party and zone: matched nominations from the cut-off on, or in their place what the TSO has confirmed."""
        bound: dict[str, dict[str, Power]] = defaultdict(lambda: defaultdict(Decimal))
        for (from_zone, to_zone), border in self._stated.rights.items():
            zone, sign = (to_zone, 1) if from_zone == HOME_ZONE else (from_zone, -1)
            for party, mw in (border.nominated_mw or {}).items():
                if firm_mw := mw - border.optional_mw.get(party, ZERO):
                    bound[self._directory.scheduler_of[party]][zone] += sign * firm_mw
        for zone, confirmed in self._stated.confirmed.items():
            for party, mw in confirmed.items():
                bound[party][zone] = mw
        return {party: dict(zones) for party, zones in bound.items()}

    def _counted_mw(self, party: str, zone: str, stated_mw: Power) -> Power:
        if self.is_unchecked(zone):
            return stated_mw
        bound_mw = self._bound(party, zone)
        if party in self._stated.confirmed.get(zone, ()) or stated_mw == bound_mw:
            return bound_mw
        more_mw = stated_mw - bound_mw
        return bound_mw + min(abs(more_mw), self._spare_mw(party, zone, more_mw > 0)).copy_sign(more_mw)

    def _bound(self, party: str, zone: str) -> Power:
        return self.bound_mw.get(party, {}).get(zone, ZERO)

    def _spare_mw(self, party: str, zone: str, export: bool) -> Power:
        """The rights that the party may still use or leave."""
        border = self._stated.rights.get((HOME_ZONE, zone) if export else (zone, HOME_ZONE))
        if border is None:
            return ZERO
        brp_of, scheduler_of = self._directory.brp_of, self._directory.scheduler_of
        held = self._unbound_rights(border, zone).items()
        pool_mw = sum((mw for holder, mw in held if brp_of[scheduler_of[holder]] == brp_of[party]), ZERO)
        # The members of one BRP draw on its capacity in the order of their codes.
        for other, plan in self._stated.plans.items():
            if other < party and zone in plan.cross_border and brp_of[other] == brp_of[party]:
                more_mw = plan.cross_border[zone] - self._bound(other, zone)
                pool_mw -= abs(more_mw) if (more_mw > 0) == export else 0
        return max(pool_mw, ZERO)

    def _unbound_rights(self, border: BorderRights, zone: str) -> Mapping[str, Power]:
        """All rights until the cut-off, when those not nominated are lost; then shadow rights alone."""
        held = border.rights_mw if border.nominated_mw is None else border.optional_mw
        then, interval = self._directory.then, self._stated.interval
        return {
            holder: mw for holder, mw in held.items() if capacity_standing(then, holder, zone, interval) == "lifted"
        }
