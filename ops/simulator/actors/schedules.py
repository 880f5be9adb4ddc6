"""The BRPs' schedules: what the auctions leave each with spare, or lacking, it trades with other BRPs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime

from ops.simulator.agenda import Actor
from ops.simulator.chance import within
from ops.simulator.fleet import Fleet
from ops.simulator.plan import IntervalPlan
from ops.simulator.world import Day, World
from schemas.calendar import MINUTE
from schemas.quantities import from_kw
from schemas.schedules import EXCHANGE_BRP, Schedule

# Keeps the schedule of a BRP that trades with thousands well within one record.
_TRADES_A_MESSAGE = 20_000


def day_before_schedules(world: World, day: Day) -> Actor:
    """They are due by 16:30 (Order 127/2021, Art. 115)."""
    yield within(world.chance.stream("schedules", day.date), day.eve(15, 30), 30 * MINUTE)
    yield from schedules(world.fleet, day, day.intervals)


def schedules(fleet: Fleet, day: Day, intervals: list[datetime]) -> Iterator[Schedule]:
    """Every BRP's schedule for consecutive intervals, from the plans as they stand."""
    length = max(1, _TRADES_A_MESSAGE // len(fleet.brps))
    for first in range(0, len(intervals), length):
        yield from _schedules(fleet, day, intervals[first : first + length])


def _schedules(fleet: Fleet, day: Day, intervals: list[datetime]) -> Iterator[Schedule]:
    planned = [planned_kw(fleet, day.plans[interval]) for interval in intervals]
    sold_kw: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0] * len(intervals)))
    export_kw: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0] * len(intervals)))
    for place, plans in enumerate(planned):
        auctioned = day.plans[intervals[place]].auctioned
        for brp, kw in auctioned.exchange_kw.items():
            sold_kw[brp][EXCHANGE_BRP][place] = kw
        for brp, by_zone in auctioned.cross_border_kw.items():
            for zone, kw in by_zone.items():
                export_kw[brp][zone][place] = kw
        for seller, buyer, kw in _trades({brp: sum(parts) - auctioned.sold_kw(brp) for brp, parts in plans.items()}):
            sold_kw[seller][buyer][place] = kw
            sold_kw[buyer][seller][place] = -kw
    for brp in fleet.brps:
        yield Schedule(
            brp=brp,
            start=intervals[0],
            trades={other: [from_kw(kw) for kw in series] for other, series in sorted(sold_kw[brp].items())},
            cross_border={zone: [from_kw(kw) for kw in series] for zone, series in sorted(export_kw[brp].items())},
            production_mw=[from_kw(sum(kw for kw in plans[brp] if kw > 0)) for plans in planned],
            consumption_mw=[from_kw(sum(kw for kw in plans[brp] if kw < 0)) for plans in planned],
        )


def planned_kw(fleet: Fleet, plan: IntervalPlan) -> dict[str, list[int]]:
    """The planned net injection of each BRP's units and consumers."""
    planned: dict[str, list[int]] = {brp: [] for brp in fleet.brps}
    for plant, position in plan.positions.items():
        planned[plant.brp].append(position.kw)
    for consumers, kw in zip(fleet.consumers, plan.consumption_kw, strict=True):
        planned[consumers.brp].append(-kw)
    return planned


def _trades(spare_kw: Mapping[str, int]) -> Iterator[tuple[str, str, int]]:
    """Sellers and buyers pair off in a fixed order, so that each keeps to a few partners. The spares add up to 0."""
    buyers = ((brp, -kw) for brp, kw in spare_kw.items() if kw < 0)
    buyer, wanted_kw = "", 0
    for seller, left_kw in spare_kw.items():
        while left_kw > 0:
            if not wanted_kw:
                buyer, wanted_kw = next(buyers)
            kw = min(left_kw, wanted_kw)
            yield seller, buyer, kw
            left_kw -= kw
            wanted_kw -= kw
