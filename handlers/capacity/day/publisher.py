"""Says what changed in a border's day: to users, to the intervals' accounts and to the month's invoices."""

from collections.abc import Iterator
from datetime import date, datetime

from msgspec.structs import replace

from handlers.capacity.day import views
from handlers.capacity.day.direction import Direction
from handlers.capacity.names import month_book
from handlers.capacity.rules import Timetable
from handlers.journal.outbox import Changes, Outbox
from schemas.books import accounts_book
from schemas.calendar import HOUR, steps
from schemas.capacity import Border
from schemas.capacity_billing import CapacityCharges
from schemas.capacity_results import CapacityRight
from schemas.handover import BorderRights, ShadowAllocation
from schemas.quantities import Power, Price


class Publisher:
    def __init__(self, border: Border, day: date, directions: tuple[Direction, Direction], out: Outbox) -> None:
        self.prices: dict[str, dict[datetime, Price]] = {}  # day-ahead, by zone and quarter-hour
        self._border = border
        self._day = day
        self._directions = directions
        self._out = out
        self._changes = Changes(out)
        # Both by the sending zone and the interval.
        self._shadow_mw: dict[tuple[str, datetime], dict[str, Power]] = {}
        self._handed_over: dict[tuple[str, datetime], BorderRights] = {}
        self._charged = CapacityCharges(day=day, awarded={}, curtailed={})

    def offered(self, times: Timetable) -> None:
        for direction, opposite in self._both_ways():
            self._changes.publish(views.offered(direction, opposite, times))
            self._changes.publish(views.long_term(direction))
            self._hand_over(direction)

    def schedules(self, direction: Direction) -> None:
        self._changes.publish(views.schedules(direction))

    def allocation(self) -> None:
        """Results, rights and all that hangs on them."""
        for direction, opposite in self._both_ways():
            self._changes.publish(views.results(direction, opposite))
            self._changes.publish(views.long_term(direction))
            self.schedules(direction)
            self._hand_over(direction)
        rights = [right for direction in self._directions for right in views.rights(direction, self.prices)]
        self._changes.publish(rights)
        rights = self._out.all_as_published(CapacityRight, rights)
        charges = CapacityCharges(
            day=self._day,
            awarded=views.money_lines(self._day, [(r, r.awarded_mw, r.amount_eur) for r in rights]),
            curtailed=views.money_lines(self._day, [(r, r.curtailed_mw, r.compensation_eur) for r in rights]),
        )
        if charges != self._charged:
            self._charged = charges
            self._out.send(month_book(self._border, f"{self._day:%Y-%m}"), charges)

    def hand_over_again(self) -> None:
        self._handed_over, self._charged = {}, CapacityCharges(day=self._day, awarded={}, curtailed={})
        self.allocation()

    def add_shadow_rights(self, direction: Direction, shadow: ShadowAllocation) -> None:
        for interval in shadow.intervals:
            self._shadow_mw[direction.from_zone, interval] = shadow.rights_mw
        self._hand_over(direction)

    def _both_ways(self) -> Iterator[tuple[Direction, Direction]]:
        return zip(self._directions, reversed(self._directions), strict=True)

    def _hand_over(self, direction: Direction) -> None:
        """From its auction on, a day for which the TSO has stated any capacity is bounded in all hours, both ways."""
        hours = (hour for either in self._directions for hour in either.hours)
        auctioned = direction.closed and any(h.offer_mw is not None or h.ntc_mw is not None for h in hours)
        for hour in direction.hours:
            stated = auctioned or hour.long_term_mw
            daily = views.border_rights(direction, hour)
            for interval in steps(hour.start, hour.start + HOUR):
                name = (direction.from_zone, interval)
                rights = views.with_shadow_rights(daily, self._shadow_mw[name]) if name in self._shadow_mw else daily
                if (stated or name in self._shadow_mw) and self._handed_over.get(name) != rights:
                    self._handed_over[name] = rights
                    self._out.send(accounts_book(interval), replace(rights, as_of=self._out.entry.mark))
