"""Under the terms of 2024: an aFRR demand in to its price out, and a selection's deadline to its transactions."""

import asyncio
import itertools
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaConsumer

from infra.kafka.clients import consumer, partitions_of, producer, started
from infra.settings import Settings
from ops.bench.latency import bare_hop, figures
from ops.bench.rig.bid_market import CYCLE, BidMarket, Scheduled
from ops.bench.rig.figure import Figure
from ops.bench.rig.platform import scratch_platform
from schemas.balancing_results import AfrrCycle, Transaction
from schemas.bids import Demand
from schemas.calendar import MINUTE, ceiling

_WARM_UP_CYCLES = 3


class _Selection(NamedTuple):
    demand: Demand
    seconds: float
    transactions: int


def run(quick: bool) -> list[Figure]:
    units, cycles, hops = (20, 3, 10) if quick else (500, 40, 60)
    with scratch_platform("live") as platform:
        market = BidMarket(platform.settings, units)
        asyncio.run(market.open())
        with bare_hop(platform) as hop:
            hop.measure(hops)
            seconds, selections = asyncio.run(
                _measure(platform.settings, market, cycles, 0 * MINUTE if quick else MINUTE)
            )
            hop.measure(hops)
    return [
        *figures(f"aFRR demand to its cycle's price, {units} units", seconds, hop),
        *(
            Figure(
                f"Scheduled {each.demand.id}, {units} units: deadline to last transaction",
                f"{each.seconds * 1000:.0f} ms",
                "",
                f"{each.demand.mw:,} MW in {each.transactions:,} transactions",
                "1 s",
                each.seconds <= 1,
            )
            for each in selections
        ),
    ]


async def _measure(
    settings: Settings, market: BidMarket, cycles: int, apart: timedelta
) -> tuple[list[float], list[_Selection]]:
    """The cycles go on until both selections are done."""
    async with (
        started(producer(settings)) as writer,
        _reading(settings, AfrrCycle.topic) as prices,
        _reading(settings, Transaction.topic) as transactions,
    ):
        scheduled = await market.demand(apart)
        selecting = asyncio.create_task(asyncio.wait_for(_selections(transactions, scheduled), 300))
        bidding = asyncio.create_task(market.keep_bidding(writer))
        seconds: list[float] = []
        # On the clock's own four seconds, as a regulator's are, so that a cycle meets each selection.
        began = ceiling(datetime.now(UTC), CYCLE)
        for number in itertools.count():
            if selecting.done() and number >= _WARM_UP_CYCLES + cycles:
                break
            await asyncio.sleep((began + number * CYCLE - datetime.now(UTC)).total_seconds())
            seconds.append(await market.cycle(number, writer, prices))
        bidding.cancel()
    return seconds[_WARM_UP_CYCLES:], selecting.result()


async def _selections(reader: AIOKafkaConsumer, scheduled: list[Scheduled]) -> list[_Selection]:
    """Each is done when the transactions that have been read add up to its demand."""
    waiting, done = {each.demand.id: each for each in scheduled}, []
    taken_mw: dict[str, dict[str, Decimal]] = {name: {} for name in waiting}
    decode = msgspec.json.Decoder(Transaction).decode
    while waiting:
        fetched = await reader.getmany(timeout_ms=1000)
        for transaction in (decode(record.value) for records in fetched.values() for record in records):
            if transaction.dispatch_id in waiting:
                taken_mw[transaction.dispatch_id][transaction.id] = transaction.mw
        for name, (demand, clears_at) in list(waiting.items()):
            if sum(taken_mw[name].values()) >= demand.mw:
                late = datetime.now(UTC) - clears_at
                done.append(_Selection(waiting.pop(name).demand, late.total_seconds(), len(taken_mw[name])))
    return done


@asynccontextmanager
async def _reading(settings: Settings, topic: str) -> AsyncIterator[AIOKafkaConsumer]:
    async with started(consumer(settings)) as reader:
        reader.assign(await partitions_of(settings, [topic]))
        await reader.seek_to_end()
        yield reader
