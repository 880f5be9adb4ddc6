"""The drill's two ways in, straight to Kafka and through the gateway. Each notes what was confirmed to it."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from typing import NamedTuple

import aiohttp
import msgspec

from infra.kafka.clients import KAFKA_OUTAGE, producer, started
from infra.kafka.sending import Sender
from infra.settings import Settings
from schemas.codec import encode
from schemas.message import Input

# Shorter than the roles', so that the drill's own clients are never the last to give up on a silent broker.
REQUEST_TIMEOUT_MS = 2000
_NEW_PRODUCER_SECONDS = 20
_AT_ONCE = 1000
_ANSWER_SECONDS = 30


class Outgoing(NamedTuple):
    topic: str
    data: bytes
    mark_ms: int | None = None


class Courier:
    """Sends until Kafka confirms. A new producer may store a message again, which its id makes harmless."""

    def __init__(self, settings: Settings, confirmed: list[bytes]) -> None:
        self._settings = settings
        self._confirmed = confirmed
        self._exits = AsyncExitStack()
        self._sender: Sender | None = None

    async def deliver(self, records: Sequence[Outgoing]) -> None:
        while records:
            try:
                async with asyncio.timeout(_NEW_PRODUCER_SECONDS):
                    await self._send(records[:_AT_ONCE])
            except KAFKA_OUTAGE:
                await self.aclose()
                await asyncio.sleep(0.1)
            else:
                self._confirmed += [record.data for record in records[:_AT_ONCE]]
                records = records[_AT_ONCE:]

    async def aclose(self) -> None:
        self._sender = None
        await self._exits.aclose()

    async def _send(self, records: Sequence[Outgoing]) -> None:
        if self._sender is None:
            kafka = producer(self._settings, request_timeout_ms=REQUEST_TIMEOUT_MS, retry_backoff_ms=50)
            self._sender = Sender(await self._exits.enter_async_context(started(kafka)))
        for record in records:
            await self._sender.send(*record)
        await self._sender.flush()


class _Answer(msgspec.Struct):
    items: list[msgspec.Raw]


class Submitter:
    """Sends each message once. One that the gateway did not confirm may or may not be stored."""

    def __init__(self) -> None:
        self.sent: set[bytes] = set()
        self.confirmed: list[bytes] = []
        self.acks: list[bytes] = []

    async def submit(self, gateway: aiohttp.ClientSession, message: Input) -> None:
        self.sent.add(data := encode(message))
        with suppress(aiohttp.ClientError, TimeoutError):
            async with asyncio.timeout(_ANSWER_SECONDS), gateway.post(f"/api/{message.topic}", data=data) as response:
                if response.status in (200, 202):
                    self.confirmed.append(data)
                    self.acks += map(bytes, msgspec.json.decode(await response.read(), type=_Answer).items)
