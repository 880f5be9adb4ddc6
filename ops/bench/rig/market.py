"""A live market for the benchmarks: an interval with closed gate, units with ten pairs each way, and their signals."""

import asyncio
import itertools
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random
from time import perf_counter

import msgspec
from aiokafka import AIOKafkaProducer, TopicPartition

from infra.kafka.clients import consumer, producer, started
from infra.kafka.sending import send_messages
from infra.settings import Settings
from ops.fictional import plain_unit
from schemas.balancing import Activation, Notification, Offer, Pair, RegulatorSignal, Reserve
from schemas.balancing_results import Component
from schemas.calendar import DAY, INTERVAL, MINUTE, ceiling, day_of, stamp
from schemas.codec import encode
from schemas.codes import DIRECTIONS, Direction
from schemas.message import Input
from schemas.register import Participant, Rules
from streams.progress import until_caught_up


class _Imbalance(msgspec.Struct):
    components: list[Component]

    @property
    def mfrr_mwh(self) -> Decimal:
        return sum((component.mwh for component in self.components if component.product == "mfrr"), Decimal(0))


class LiveMarket:
    """It uses the coming interval, for which mFRR can be ordered; the running one's gate closed before we began."""

    def __init__(self, settings: Settings, units: int) -> None:
        self._settings = settings
        self._codes = [f"BENCH-{number}" for number in range(units)]
        self._chance = Random(1)
        self._ids = itertools.count()
        self._mfrr_mwh = Decimal(0)
        self.interval = ceiling(datetime.now(UTC) + MINUTE)

    async def open(self) -> None:
        today = day_of(datetime.now(UTC)) - DAY
        messages: list[Input] = [
            Rules(from_=today, balancing_gate_minutes=0, mfrr_activation_minutes=30),
            Participant(code="BENCH", name="Benchmark", roles=["bsp", "brp"]),
        ]
        messages += [plain_unit(code, "BENCH", ["afrr", "mfrr", "rr"], afrr_band_mw=Decimal(4)) for code in self._codes]
        await self._send(messages)
        messages = [Reserve(id="band", start=self.interval, afrr_band_mw=Decimal(4 * len(self._codes)))]
        for code in self._codes:
            messages.append(Notification(unit=code, start=self.interval, mw=[Decimal(100)]))
            messages += [self._offer(code, direction) for direction in DIRECTIONS]
        await self._send(messages)
        await self._send([Rules(from_=today, balancing_gate_minutes=50)])

    async def latencies(self, count: int, pause_seconds: float = 0.15, warm_up: int = 5) -> list[float]:
        """Seconds from sending each activation to reading, committed, a price that includes it."""
        settings, prices = self._settings, TopicPartition("imbalance-prices", 0)
        async with started(producer(settings)) as writer, started(consumer(settings)) as reader:
            reader.assign([prices])
            await reader.seek_to_end()
            signals = asyncio.create_task(self._signal(writer))
            seconds = []
            for _ in range(count + warm_up):
                await asyncio.sleep(pause_seconds * (0.5 + self._chance.random()))
                number = next(self._ids)
                order = Activation(
                    id=f"activation-{number}",
                    interval=self.interval,
                    product="mfrr",
                    direction=DIRECTIONS[number % 2],
                    mw=Decimal(4),
                )
                sent, before = perf_counter(), self._mfrr_mwh
                await writer.send(order.topic, encode(order))
                while self._mfrr_mwh == before:
                    record = await asyncio.wait_for(reader.getone(), 60)
                    if record.key.decode() == stamp(self.interval):
                        self._mfrr_mwh = msgspec.json.decode(record.value, type=_Imbalance).mfrr_mwh
                seconds.append(perf_counter() - sent)
            signals.cancel()
        # The first ones warm the connections and the broker's code.
        return seconds[warm_up:]

    def _offer(self, code: str, direction: Direction) -> Offer:
        lowest_bani = 20_000 if direction == "up" else -180_000
        prices = sorted(self._chance.sample(range(lowest_bani, lowest_bani + 180_000), 10))
        pairs = [Pair(Decimal(bani) / 100, Decimal(5)) for bani in prices]
        name = f"{code}-{direction}"
        return Offer(id=name, participant="BENCH", unit=code, direction=direction, start=self.interval, pairs=pairs)

    async def _signal(self, writer: AIOKafkaProducer) -> None:
        """Every unit's setpoint, every four seconds, into the same book as the activations."""
        for cycle in itertools.count():
            setpoints = {code: Decimal(self._chance.randint(-2000, 2000)) / 1000 for code in self._codes}
            signal = RegulatorSignal(from_=self.interval + cycle * timedelta(seconds=4) % INTERVAL, setpoints=setpoints)
            await writer.send(signal.topic, encode(signal))
            await asyncio.sleep(4)

    async def _send(self, messages: list[Input]) -> None:
        await send_messages(self._settings, messages)
        await until_caught_up(self._settings)
