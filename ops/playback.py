"""Plays a scenario into a platform on the replay clock, at a chosen speed."""

import asyncio
from collections.abc import Iterable
from datetime import datetime
from time import monotonic

from infra.kafka.clients import producer, started
from infra.kafka.sending import Sender
from infra.settings import Settings
from schemas.calendar import to_ms
from schemas.codec import encode
from schemas.journal import Tick
from schemas.message import Input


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
