"""Sends an operator's order to a running platform, under either clock."""

from datetime import datetime

from infra.kafka.clients import producer, started
from infra.postgres.connection import Database
from infra.postgres.platform import market_time, read_platform
from infra.settings import Settings
from schemas.calendar import MILLISECOND, stamp, to_ms
from schemas.codec import encode
from schemas.errors import UserError
from schemas.journal import Tick
from schemas.message import Input


async def send_now(
    settings: Settings, database: Database, order: Input, at: datetime | None = None
) -> tuple[str, int, int]:
    """Returns its topic, partition and offset. The replay clock is moved to `at`, or on by a millisecond."""
    mark_ms = await _mark_ms(database, at)
    async with started(producer(settings)) as kafka:
        sent = await kafka.send_and_wait(order.topic, encode(order), partition=0, timestamp_ms=mark_ms)
        if mark_ms:
            await kafka.send_and_wait(Tick.topic, encode(Tick()), partition=0, timestamp_ms=mark_ms)
    return order.topic, sent.partition, sent.offset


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
