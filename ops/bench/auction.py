"""Activation in to revised price out, while a large day-ahead book closes, clears and is published."""

import asyncio
from datetime import UTC, datetime, timedelta

from msgspec.structs import replace

from infra.kafka.sending import send_messages
from infra.postgres.connection import connected
from infra.settings import Settings
from ops.bench.latency import bare_hop, figures
from ops.bench.rig.figure import Figure
from ops.bench.rig.market import LiveMarket
from ops.bench.rig.order_books import order_book
from ops.bench.rig.platform import scratch_platform
from schemas.calendar import CET, DAY, MINUTE, ceiling, day_of, local
from schemas.dayahead import DayaheadCapacity, DayaheadRules
from schemas.message import Input
from schemas.register import Participant, Rules
from streams.progress import until_caught_up


def run(quick: bool) -> list[Figure]:
    units, steps, blocks = (20, 1000, 5) if quick else (500, 50_000, 300)
    with scratch_platform("live") as platform:
        market = LiveMarket(platform.settings, units)
        asyncio.run(market.open())
        with bare_hop(platform) as hop:
            hop.measure(10 if quick else 60)
            gate = ceiling(datetime.now(UTC) + timedelta(seconds=15), MINUTE)
            asyncio.run(send_messages(platform.settings, _book(gate, steps, blocks)))
            seconds = asyncio.run(_latencies_until_cleared(platform.settings, market, gate))
            hop.measure(10 if quick else 60)
    return figures(f"Activation to price while {steps:,} steps and {blocks} blocks clear, {units} units", seconds, hop)


def _book(gate: datetime, steps: int, blocks: int) -> list[Input]:
    """The day-ahead benchmark's book, moved to tomorrow, with its gate moved to this minute."""
    book = order_book(0, minutes=15, zones=4, steps=steps, blocks=blocks, pairs=16)
    day, clock = day_of(gate, CET) + DAY, gate.astimezone(CET)
    shift = local(day, zone=CET) - book.terms.periods[0]
    parties = sorted({order.participant for order in book.orders} | {block.participant for block in book.blocks})
    return [
        Rules(from_=day, dayahead_minutes=15),
        DayaheadRules(from_=day, gate_minutes=60 * clock.hour + clock.minute),
        *(Participant(code=code, name=code, roles=["dayahead", "brp"]) for code in parties),
        *(replace(order, start=order.start + shift) for order in book.orders),
        *(replace(block, mw={start + shift: mw for start, mw in block.mw.items()}) for block in book.blocks),
        *(
            DayaheadCapacity(from_zone=line.from_zone, to_zone=line.to_zone, start=line.start + shift, mw=[line.mw])
            for line in book.lines
        ),
    ]


async def _latencies_until_cleared(settings: Settings, market: LiveMarket, gate: datetime) -> list[float]:
    await until_caught_up(settings)
    await market.latencies(5)
    await asyncio.sleep((gate - datetime.now(UTC)).total_seconds() - 1)
    seconds: list[float] = []
    async with asyncio.timeout(300), connected(settings.postgres) as connection:
        while not await connection.fetchval("SELECT EXISTS (SELECT FROM results WHERE topic = 'dayahead-trades')"):
            seconds += await market.latencies(25, warm_up=0)
    return seconds + await market.latencies(10, warm_up=0)
