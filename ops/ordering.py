"""Sends an operator's order to a running platform under either clock, or plays it a scenario at a chosen speed."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from functools import partial
from time import monotonic

import msgspec

from infra.kafka.clients import producer, started
from infra.kafka.sending import Sender
from infra.postgres.connection import Database
from infra.postgres.platform import market_time, read_platform
from infra.postgres.reads.receipts import acks_of
from infra.settings import Settings
from schemas.calendar import MILLISECOND, stamp, to_ms
from schemas.codec import encode
from schemas.errors import UserError
from schemas.journal import Tick
from schemas.message import Input
from schemas.notices import Ack


async def play(settings: Settings, scenario: Iterable[tuple[datetime, Input]], start: datetime, speed: float) -> None:
    """What comes before `start` is sent at once. From there, a second is `speed` seconds of the market's."""
    began = None
    async with started(producer(settings)) as kafka:
        sender = Sender(kafka)
        for mark, message in scenario:
            if isinstance(message, Tick) and mark >= start:
                began = began or monotonic()
                await asyncio.sleep(began + (mark - start).total_seconds() / speed - monotonic())
            await sender.send(message.topic, encode(message), to_ms(mark))
        await sender.flush()


async def carry_out(
    settings: Settings,
    database: Database,
    order: Input,
    at: datetime | None = None,
    pause: Callable[[], Awaitable[None]] = partial(asyncio.sleep, 0.2),  # noqa: B008
) -> None:
    """Returns once it is accepted. The replay clock is moved to `at`, or on by a millisecond."""
    mark_ms = await _mark_ms(database, at)
    async with started(producer(settings)) as kafka:
        sent = await kafka.send_and_wait(order.topic, encode(order), partition=0, timestamp_ms=mark_ms)
        if mark_ms:
            await kafka.send_and_wait(Tick.topic, encode(Tick()), partition=0, timestamp_ms=mark_ms)
    while not (acks := await acks_of(database, order.topic, sent.partition, sent.offset)):
        await pause()
    if (ack := msgspec.json.decode(acks[0], type=Ack)).status == "rejected":
        raise UserError(f"the {order.type_name().removeprefix('settlement_')} was refused: {ack.detail}")


async def _mark_ms(database: Database, at: datetime | None) -> int | None:
    if (await read_platform(database)).clock == "live":
        if at:
            raise UserError("--at is for the replay clock, and this platform runs on the live one")
        return None
    now = await market_time(database)
    if now is None:
        raise UserError("the replay clock has not started: send a scenario that ends with a tick")
    if at and at <= now:
        raise UserError(f"--at must be after the market's time, {stamp(now)}")
    return to_ms(at or now + MILLISECOND)
