"""Activation in to revised price out, beside one bare hop."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter

from aiokafka import TopicPartition

from infra.kafka.clients import consumer, producer, started
from infra.settings import Settings
from ops.bench.rig.baselines import HOP_IN, HOP_OUT, baseline, make_hop_topics
from ops.bench.rig.figure import Figure
from ops.bench.rig.market import LiveMarket
from ops.bench.rig.platform import scratch_platform
from ops.local import LocalPlatform
from streams.progress import until_caught_up

_ROUNDS = 10


def run(quick: bool) -> list[Figure]:
    units, count = (20, 1) if quick else (500, 30)
    ours: list[float] = []
    with scratch_platform("live") as platform:
        market = LiveMarket(platform.settings, units)
        asyncio.run(market.open())
        with bare_hop(platform) as hop:
            # In turns, so that a slow spell of the machine falls on both.
            for turn in range(2 if quick else _ROUNDS):
                ours += asyncio.run(market.latencies(count, warm_up=1 if turn else 5))
                hop.measure(count)
    return figures(f"Activation to price, {units} units", ours, hop)


class Hop:
    """Measure it while the platform is idle, so that our own work never slows the baseline."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.seconds: list[float] = []

    def measure(self, count: int) -> None:
        asyncio.run(until_caught_up(self._settings))
        self.seconds += asyncio.run(_hop_latencies(self._settings, count))


@contextmanager
def bare_hop(platform: LocalPlatform) -> Iterator[Hop]:
    asyncio.run(make_hop_topics(platform.settings))
    with baseline(platform, "hop"):
        yield Hop(platform.settings)


def figures(what: str, seconds: list[float], bare: Hop) -> list[Figure]:
    hop = median(bare.seconds)
    middle, slow = median(seconds), sorted(seconds)[-1 - len(seconds) // 100]
    return [
        Figure(
            f"{what}: median of {len(seconds)}",
            f"{middle * 1000:.0f} ms",
            f"one bare hop: {hop * 1000:.1f} ms",
            f"{middle / hop:.1f} times the hop",
            "at most 5 times",
            middle <= 5 * hop,
        ),
        Figure(
            f"{what}: 99 in 100", f"{slow * 1000:.0f} ms", "", f"slowest {max(seconds) * 1000:.0f} ms", "1 s", slow <= 1
        ),
    ]


async def _hop_latencies(settings: Settings, count: int) -> list[float]:
    async with started(producer(settings)) as writer, started(consumer(settings)) as reader:
        reader.assign([TopicPartition(HOP_OUT, 0)])
        await reader.seek_to_end()
        seconds = []
        for _ in range(count + 5):
            await asyncio.sleep(0.15)
            sent = perf_counter()
            await writer.send(HOP_IN, b"x" * 150)
            await asyncio.wait_for(reader.getone(), 60)
            seconds.append(perf_counter() - sent)
    return seconds[5:]
