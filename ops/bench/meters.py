"""Meter readings stored and totalled, beside an ordinary Faust agent and a bare upsert of the same records."""

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from random import Random
from time import perf_counter, sleep

from infra.kafka.sending import send_messages
from ops.bench.rig.baselines import baseline
from ops.bench.rig.figure import Figure
from ops.bench.rig.platform import scratch_platform
from ops.local import LocalPlatform
from schemas.calendar import INTERVAL
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.register import MeteringPoint, Participant
from streams.progress import until_caught_up

_BRPS = 100


def run(quick: bool) -> list[Figure]:
    points, intervals = (500, 4) if quick else (20_000, 24)
    count = points * intervals
    with scratch_platform("live", ["sequencer", "worker"]) as platform:
        settings, worker = platform.settings, platform.roles["worker"]
        asyncio.run(send_messages(settings, _register(points)))
        asyncio.run(until_caught_up(settings))
        worker.stop()
        asyncio.run(send_messages(settings, _readings(points, intervals)))
        platform.start_roles("worker", wait=False)
        while not worker.metrics().get("cumpana_meter_records_total"):
            sleep(0.05)
        began = perf_counter()
        asyncio.run(until_caught_up(settings))
        ours = count / (perf_counter() - began)
        platform.stop_roles()
        agent_count = count // 4
        agent = agent_count / _seconds(platform, "faust-agent", agent_count)
        upsert = count / _seconds(platform, "upsert", count)
    what, measured = f"{count:,} one-value meter records stored, totalled and published", f"{ours:,.0f} a second"
    return [
        Figure(what, measured, f"Faust agent: {agent:,.0f}", f"{ours / agent:.1f} times", "5 times", ours >= 5 * agent),
        Figure(what, measured, f"bare upsert: {upsert:,.0f}", f"{ours / upsert:.2f} times", "half", ours >= upsert / 2),
    ]


def _register(points: int) -> Iterable[Input]:
    for number in range(_BRPS):
        yield Participant(code=f"BRP-{number}", name=f"Benchmark {number}", roles=["brp"])
    for number in range(points):
        yield MeteringPoint(code=f"POINT-{number}", brp=f"BRP-{number % _BRPS}")


def _readings(points: int, intervals: int) -> Iterable[Input]:
    chance, first = Random(1), datetime(2026, 5, 4, tzinfo=UTC)
    for interval in range(intervals):
        for number in range(points):
            mwh = Decimal(chance.randint(-9000, 9000)) / 1000
            yield MeterReading(point=f"POINT-{number}", start=first + interval * INTERVAL, mwh=[mwh])


def _seconds(platform: LocalPlatform, name: str, count: int) -> float:
    with baseline(platform, name, count) as child:
        child.wait()
    assert child.log is not None
    return float(child.log.read_text().split()[-1])
