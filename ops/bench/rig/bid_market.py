"""A live market under the terms of 2024: units with ten bids each way in every product, and more bids on their way."""

import asyncio
import itertools
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random
from time import perf_counter
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from msgspec.structs import replace

from infra.kafka.sending import send_messages
from infra.settings import Settings
from ops.fictional import plain_unit
from schemas.balancing import Notification
from schemas.balancing_results import AfrrCycle
from schemas.bids import AfrrDemand, Bid, Condition, Demand, EnergyBids
from schemas.calendar import DAY, HOUR, INTERVAL, MINUTE, ceiling, day_of, steps
from schemas.codec import encode
from schemas.codes import DIRECTIONS, PRODUCTS, Direction, Product
from schemas.message import Input
from schemas.register import Participant, Rules
from streams.progress import until_caught_up

CYCLE = timedelta(seconds=4)

_BIDS = 10
_MEAN_BID_MW = 3
_UNITS_A_FILE = 5
_PATIENCE_SECONDS = 120
# For the demands to be in, and the cycles under way, before the first selection.
_LEAD = timedelta(seconds=25)


class Scheduled(NamedTuple):
    demand: Demand
    clears_at: datetime


class BidMarket:
    """The coming interval, the next two and a later one are full of bids. The running one's gate closed too early."""

    def __init__(self, settings: Settings, units: int) -> None:
        self._settings = settings
        self._codes = [f"BENCH-{number}" for number in range(units)]
        self._depth_mw = units * _BIDS * _MEAN_BID_MW  # of each merit order
        self._chance = Random(1)
        self._today = day_of(datetime.now(UTC)) - DAY
        self._first = ceiling(datetime.now(UTC) + 2 * MINUTE)
        self._later = self._first + 2 * HOUR
        self._ids = itertools.count()

    async def open(self) -> None:
        messages: list[Input] = [
            self._timetable(gate=0, mfrr=0, rr=0),
            Participant(code="BENCH", name="Benchmark", roles=["bsp", "brp"]),
            *(plain_unit(code, "BENCH", list(PRODUCTS)) for code in self._codes),
        ]
        await self._send(messages)
        intervals = [*steps(self._first, self._first + 3 * INTERVAL), self._later]
        messages = [Notification(unit=code, start=self._first, mw=[Decimal(100)] * 3) for code in self._codes]
        messages += [bids for interval in intervals for code in self._codes for bids in self._sets(code, interval)]
        await self._send(messages)

    async def demand(self, apart: timedelta) -> list[Scheduled]:
        """Closes the gates, and asks for a quarter of RR up and of mFRR down, to clear at the next whole minutes."""
        # mFRR cannot clear more than an interval ahead.
        rr_at = max(ceiling(datetime.now(UTC) + _LEAD, MINUTE), self._first - INTERVAL - apart)
        mfrr_at, mw = rr_at + apart, Decimal(self._depth_mw // 4)
        rr = Demand(id="RR", interval=self._first + 2 * INTERVAL, product="rr", direction="up", mw=mw, overshoot=True)
        mfrr = replace(rr, id="mFRR", interval=max(self._first, ceiling(mfrr_at)), product="mfrr", direction="down")
        rules = self._timetable(gate=60, mfrr=(mfrr.interval - mfrr_at) // MINUTE, rr=(rr.interval - rr_at) // MINUTE)
        await self._send([rules])
        await self._send([rr, mfrr])
        return [Scheduled(rr, rr_at), Scheduled(mfrr, mfrr_at)]

    async def cycle(self, number: int, writer: AIOKafkaProducer, reader: AIOKafkaConsumer) -> float:
        """Seconds from sending a demand to reading its price. Demands swing through most of the bids each way."""
        share = 0.7 * math.sin((number + 1) / 4) + self._chance.uniform(-0.1, 0.1)
        mw = Decimal(round(10 * share * self._depth_mw) or 1) / 10
        demand = AfrrDemand(from_=self._first + number * CYCLE, mw=mw)
        sent = perf_counter()
        await writer.send(demand.topic, encode(demand))
        while True:
            record = await asyncio.wait_for(reader.getone(), _PATIENCE_SECONDS)
            cycle = msgspec.json.decode(record.value, type=AfrrCycle)
            if cycle.from_ == demand.from_ and cycle.price is not None:
                return perf_counter() - sent

    async def keep_bidding(self, writer: AIOKafkaProducer) -> None:
        """A few units at a time, at random moments, replace their bids for the later interval: all in 15 minutes."""
        pause_seconds = INTERVAL.total_seconds() * _UNITS_A_FILE / len(self._codes)
        while True:
            await asyncio.sleep(self._chance.expovariate(1 / pause_seconds))
            for code in self._chance.sample(self._codes, _UNITS_A_FILE):
                for bids in self._sets(code, self._later):
                    await writer.send(bids.topic, encode(bids))

    def _timetable(self, gate: int, mfrr: int, rr: int) -> Rules:
        """Minutes before an interval. Moving them saves waiting for the real ones."""
        return Rules(
            from_=self._today,
            balancing_terms="2024",
            frr_gate_minutes=gate,
            rr_gate_minutes=gate,
            rr_demand_minutes=rr,
            rr_clearing_minutes=rr,
            mfrr_demand_minutes=mfrr,
            mfrr_congestion_minutes=mfrr,
            mfrr_clearing_minutes=mfrr,
            direct_closing_minutes=0,
        )

    def _sets(self, code: str, interval: datetime) -> Iterator[EnergyBids]:
        for product in PRODUCTS:
            bids = [bid for direction in DIRECTIONS for bid in self._bids(product, direction)]
            name = f"bids-{next(self._ids)}"
            yield EnergyBids(id=name, participant="BENCH", unit=code, product=product, start=interval, bids=bids)

    def _bids(self, product: Product, direction: Direction) -> list[Bid]:
        """Of mFRR and RR, three in ten are plain. The others have a minimum, a group or a condition."""
        lowest_bani = 20_000 if direction == "up" else -180_000
        prices = sorted(
            self._chance.sample(range(lowest_bani, lowest_bani + 180_000), _BIDS), reverse=direction != "up"
        )
        bids = [
            Bid(
                code=f"{direction}-{number}",
                direction=direction,
                price=Decimal(bani) / 100,
                mw=Decimal(_MEAN_BID_MW + self._chance.randint(-1, 1)),
                direct=product == "mfrr",
            )
            for number, bani in enumerate(prices)
        ]
        if product == "afrr":
            return bids
        places = self._chance.sample(range(_BIDS), 7)
        least, whole, linked, *grouped = (bids[place] for place in places)
        changed = [
            replace(least, min_mw=Decimal(1)),
            replace(whole, min_mw=whole.mw),
            replace(linked, conditions=[Condition(linked.code, 1, "A55")]),
            *(replace(bid, exclusive=f"{direction}-either") for bid in grouped[:2]),
            *(replace(bid, multipart=f"{direction}-parts") for bid in grouped[2:]),
        ]
        by_place = dict(zip(places, changed, strict=True))
        return [by_place.get(place, bid) for place, bid in enumerate(bids)]

    async def _send(self, messages: list[Input]) -> None:
        await send_messages(self._settings, messages)
        await until_caught_up(self._settings)
