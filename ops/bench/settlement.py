"""A 31-day month settles on the live clock, while activations keep turning into prices."""

import asyncio
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import psutil

from infra.postgres.connection import connected
from ops.bench.latency import bare_hop, figures
from ops.bench.rig.figure import Figure
from ops.bench.rig.market import LiveMarket
from ops.bench.rig.past_month import PastMonth, last_long_month
from ops.bench.rig.platform import cpu_spent_seconds, scratch_platform
from ops.local import LocalPlatform
from ops.settling import settle
from schemas.settlement_results import RunOutcome

_GIGABYTE = 10**9


class _Measured(NamedTuple):
    outcome: RunOutcome
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    latencies: list[float]


def run(quick: bool) -> list[Figure]:
    units, brps, live_units = (15, 15, 20) if quick else (150, 100, 500)
    month = last_long_month()
    with scratch_platform("live", roles=()) as platform:
        asyncio.run(PastMonth(month, units, brps).store(platform.settings))
        platform.start_roles("sequencer", "worker")
        market = LiveMarket(platform.settings, live_units)
        asyncio.run(market.open())
        asyncio.run(market.latencies(5))
        with bare_hop(platform) as hop:
            hop.measure(10 if quick else 60)
            measured = asyncio.run(_settle_beside(market, platform, month))
            hop.measure(10 if quick else 60)
    outcome = measured.outcome
    neutral = outcome.totals.extra_cost + outcome.totals.redistributed == 0
    what = f"Settling 31 days, {units} units and {brps} BRPs"
    return [
        Figure(
            f"{what}: time",
            f"{measured.seconds:.1f} s",
            "",
            f"{outcome.readings:,} readings; {measured.cpu_seconds:.1f} s of CPU in the worker and its task",
            "under 60 s, and neutral to the ban",
            measured.seconds < 60 and neutral,
        ),
        Figure(
            f"{what}: peak memory",
            f"{measured.peak_bytes / 10**6:.0f} MB",
            "",
            "the worker and its task together",
            "under 1 GB",
            measured.peak_bytes < _GIGABYTE,
        ),
        *figures(f"Activation to price meanwhile, {live_units} units", measured.latencies, hop),
    ]


async def _settle_beside(market: LiveMarket, platform: LocalPlatform, month: str) -> _Measured:
    worker = psutil.Process(platform.roles["worker"].pid)
    cpu_before, cpu_seconds, peak_bytes = cpu_spent_seconds(worker), {}, 0
    latencies: list[float] = []

    async def watch() -> None:
        nonlocal peak_bytes
        while True:
            with suppress(psutil.NoSuchProcess):
                processes = [worker, *worker.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(process.memory_info().rss for process in processes))
                cpu_seconds.update({process.pid: cpu_spent_seconds(process) for process in processes})
            await asyncio.sleep(0.2)

    async def timed_run() -> tuple[RunOutcome, float]:
        async with connected(platform.settings.postgres) as connection:
            began = perf_counter()
            _, outcome = await settle(platform.settings, connection, month, "measured", None, lambda report: None)
            return outcome, perf_counter() - began

    watching, settling = asyncio.create_task(watch()), asyncio.create_task(timed_run())
    while not settling.done():
        latencies += await market.latencies(25)
    watching.cancel()
    return _Measured(*settling.result(), sum(cpu_seconds.values()) - cpu_before, peak_bytes, latencies)
