"""Whether a worker stays the same size and as quick to start as history grows, and how evenly workers share a day."""

import asyncio
from datetime import date
from itertools import groupby
from time import perf_counter

import psutil

from ops.bench.rig.figure import Figure
from ops.bench.rig.platform import cpu_spent_seconds, play_through, scratch_platform
from ops.local import LocalPlatform
from ops.simulator import simulate
from schemas.calendar import DAY, day_of
from schemas.journal import Tick

_FIRST_DAY = date(2026, 5, 1)


def run(quick: bool) -> list[Figure]:
    return [*_history(3 if quick else 30, 5 if quick else 30), *(_sharing(workers, quick) for workers in (1, 2, 4))]


def _history(days: int, units: int) -> list[Figure]:
    scenario = simulate(_FIRST_DAY, 1, units=units, days=days, signal_seconds=60)
    early, last = _FIRST_DAY + days // 6 * DAY, _FIRST_DAY + (days - 1) * DAY
    with scratch_platform("replay", ["sequencer", "worker"]) as platform:
        memory_mb, restart_seconds = {}, {}
        for day, lines in groupby(scenario, lambda line: day_of(line[0])):
            own = list(lines)
            asyncio.run(play_through(platform.settings, [*own, (own[-1][0], Tick())]))
            memory_mb[day] = psutil.Process(platform.roles["worker"].pid).memory_info().rss / 2**20
            if day in (_FIRST_DAY, last):
                restart_seconds[day] = min(_restart_seconds(platform) for _ in range(3))
    growth, slowing = (
        memory_mb[last] / memory_mb[max(early, _FIRST_DAY + DAY)],
        restart_seconds[last] / restart_seconds[_FIRST_DAY],
    )
    return [
        Figure(
            f"A worker's memory after {days} days of {units} units",
            f"{memory_mb[last]:.0f} MB",
            f"after day {max(2, days // 6 + 1)}: {memory_mb[last] / growth:.0f} MB",
            f"{growth:.2f} times",
            "flat: at most 1.15 times",
            growth <= 1.15,
        ),
        Figure(
            f"Restart of sequencer and worker after {days} days",
            f"{restart_seconds[last]:.1f} s",
            f"after day 1: {restart_seconds[_FIRST_DAY]:.1f} s",
            f"{slowing:.2f} times",
            "flat: at most 1.25 times",
            slowing <= 1.25,
        ),
    ]


def _restart_seconds(platform: LocalPlatform) -> float:
    platform.stop_roles()
    began = perf_counter()
    platform.start_roles(*platform.roles)
    return perf_counter() - began


def _sharing(workers: int, quick: bool) -> Figure:
    names = ["worker", *(f"worker-{number}" for number in range(2, workers + 1))]
    scenario = simulate(_FIRST_DAY, 1, units=10, intervals=8) if quick else simulate(_FIRST_DAY, 1)
    with scratch_platform("replay", ["sequencer", *names]) as platform:
        processes = [psutil.Process(platform.roles[name].pid) for name in names]
        before = [cpu_spent_seconds(process) for process in processes]
        asyncio.run(play_through(platform.settings, scenario))
        cpu = [cpu_spent_seconds(process) - earlier for process, earlier in zip(processes, before, strict=True)]
    busiest = max(cpu) / (sum(cpu) / workers)
    return Figure(
        f"CPU time of each of {workers} workers for one day",
        ", ".join(f"{seconds:.1f} s" for seconds in cpu),
        f"an even share: {sum(cpu) / workers:.1f} s",
        f"the busiest has {busiest:.2f} shares",
        "even: at most 1.25",
        busiest <= 1.25,
    )
