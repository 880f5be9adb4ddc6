"""An interval's aFRR: each cycle's energy at that cycle's price (Selection 8.4.3)."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from operator import itemgetter

from handlers.balancing.signals import Signals, seconds_in
from handlers.balancing.terms_2024.afrr import AfrrOrder, Cycle
from schemas.balancing_results import AfrrCycle
from schemas.calendar import INTERVAL
from schemas.codes import Direction
from schemas.quantities import ZERO, Power, Price, ratio, round3

_NO_BIDS = AfrrOrder({})


class Cycles(Signals[Cycle]):
    """A cycle meets the bids as they stood when it began, however early or late its message comes."""

    def __init__(self, interval: datetime) -> None:
        super().__init__(interval)
        self._orders: list[tuple[datetime, AfrrOrder]] = []  # each with the moment from which it stands
        # By direction and unit, of the cycles that have a price: their MW-seconds, and those times the price.
        self._priced: dict[Direction, dict[str, Decimal]] = {"up": defaultdict(Decimal), "down": defaultdict(Decimal)}
        self._value: dict[Direction, dict[str, Decimal]] = {"up": defaultdict(Decimal), "down": defaultdict(Decimal)}

    def order_at(self, start: datetime) -> AfrrOrder:
        """Before the gate there are no bids to meet."""
        place = bisect_right(self._orders, max(start, self._start), key=itemgetter(0))
        return self._orders[place - 1][1] if place else _NO_BIDS

    def reorder(self, since: datetime, order: AfrrOrder) -> None:
        """From the next cycle on these are the bids (Bids 8.4). The first stand for the whole interval."""
        since = max(since, self._start) if self._orders else self._start
        self._orders = [*(each for each in self._orders if each[0] < since), (since, order)]
        if ahead := [start for start in self._cycles if max(start, self._start) >= since]:
            self._count_between(since - self._start, INTERVAL, -1)
            for start in ahead:
                self._cycles[start] = [
                    (order.lay(cycle) if cycle.demand_mw is None else order.clear(cycle.demand_mw), end)
                    for cycle, end in self._cycles[start]
                ]
                self._note_total(start, self._totals[start][1])
            self._count_between(since - self._start, INTERVAL, 1)

    def _left_by(self, earlier: Cycle, later: Cycle) -> Cycle:
        """A demand speaks for all units, so nothing is left of one, or beside one."""
        whole = earlier.demand_mw is not None or later.demand_mw is not None
        kept = {} if whole else {unit: mw for unit, mw in earlier.items() if unit not in later}
        return Cycle(kept, {unit: reach for unit, reach in earlier.reached.items() if unit in kept})

    def _together(self, groups: Iterable[Cycle]) -> Cycle:
        together = Cycle({}, {})
        for cycle in groups:
            left = self._left_by(together, cycle)
            together = Cycle(left | cycle, {**left.reached, **cycle.reached}) if left else cycle
        return together

    def _count(self, setpoints: Cycle, seconds: Decimal) -> None:
        super()._count(setpoints, seconds)
        for direction, price in setpoints.prices.items():
            if price is not None:
                priced, value = self._priced[direction], self._value[direction]
                signed = seconds if direction == "up" else -seconds
                for unit, mw in setpoints.items():
                    if mw and (mw > ZERO) == (direction == "up"):
                        priced[unit] += (area := mw * signed)
                        value[unit] += area * price

    def mean_price(self, direction: Direction, unit: str | None = None) -> Price | None:
        """Of one unit's energy or of all, over the cycles that have a price."""
        priced, value = self._priced[direction], self._value[direction]
        if unit is None:
            area, amount = sum(priced.values(), ZERO), sum(value.values(), ZERO)
        else:
            area, amount = priced.get(unit, ZERO), value.get(unit, ZERO)
        return ratio(amount, area, 2) if area else None

    def peaks_mw(self, direction: Direction) -> Iterator[tuple[AfrrOrder, Mapping[str, Power]]]:
        """For each merit order that has stood, the most that it was asked of each unit."""
        peaks: dict[AfrrOrder, dict[str, Power]] = defaultdict(dict)
        for start, parts in self._cycles.items():
            own = peaks[self.order_at(start)]
            for unit, mw in (setpoint for cycle, _ in parts for setpoint in cycle.items()):
                own[unit] = max(own.get(unit, ZERO), mw if direction == "up" else -mw)
        yield from peaks.items()

    def starts(self, since: datetime) -> list[datetime]:
        """Where cycles begin in this interval, from that moment on."""
        return sorted({max(start, self._start) for start in self._cycles if max(start, self._start) >= since})

    def shown(self, start: datetime) -> AfrrCycle:
        """All that holds at the moment at which a cycle begins."""
        first = start - self._start
        if self.is_apart(start):
            holding = [(start, cycle, end) for cycle, end in self._cycles[start]]
        else:
            begun = sorted(each for each in self._cycles if each <= start)
            holding = [(each, cycle, end) for each in begun for cycle, end in self._cycles[each] if end > first]
        cycle = self._together(cycle for _, cycle, _ in holding)
        span = max((end - first for each, _, end in holding if each == holding[-1][0]), default=timedelta())
        up, down = cycle.prices["up"], cycle.prices["down"]
        leading, other = (up, down) if cycle.requested_mw >= 0 else (down, up)
        return AfrrCycle(
            interval=self._start,
            from_=start,
            seconds=round3(seconds_in(span)),
            source="setpoints" if cycle.demand_mw is None else "demand",
            requested_mw=round3(cycle.requested_mw),
            covered_mw=round3(cycle.covered_mw),
            price=other if leading is None else leading,
            up_price=up,
            down_price=down,
        )
