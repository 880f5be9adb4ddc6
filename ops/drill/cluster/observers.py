"""Those who watch while the faults strike: a subscriber of the prices on Kafka, and clients of the gateway's feed."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress

import aiohttp
from aiokafka import TopicPartition

from infra.kafka.clients import KAFKA_OUTAGE, consumer, started
from infra.settings import Settings
from ops.drill.cluster.senders import REQUEST_TIMEOUT_MS
from schemas.balancing_results import ImbalancePrice
from schemas.topics import OUTPUTS
from streams.gateway.feed.events import HEARTBEAT

_PRICES = TopicPartition(ImbalancePrice.topic, 0)
_SILENT_FEED_SECONDS = 5


class Observer:
    """What it saw of its topics, in order."""

    def __init__(self, name: str, topics: Collection[str]) -> None:
        self.name = name
        self.topics = topics
        self.seen: list[tuple[str, bytes]] = []


class PriceSubscriber(Observer):
    def __init__(self) -> None:
        super().__init__("the subscriber of prices", [_PRICES.topic])

    async def follow(self, settings: Settings, notice: Callable[[bytes], None]) -> None:
        # A stale leader may call a good offset out of range, and only newer metadata tells that it is stale.
        options = {"auto_offset_reset": "none", "metadata_max_age_ms": 1000, "request_timeout_ms": REQUEST_TIMEOUT_MS}
        position = 0
        while True:
            with suppress(*KAFKA_OUTAGE):
                async with started(consumer(settings, **options)) as kafka:
                    kafka.assign([_PRICES])
                    kafka.seek(_PRICES, position)
                    async for record in kafka:
                        position = record.offset + 1
                        self.seen.append((record.topic, record.value))
                        notice(record.value)
            await asyncio.sleep(0.1)


class FeedClient(Observer):
    def __init__(self, name: str, topics: Collection[str]) -> None:
        super().__init__(name, topics)
        self.last_id: str | None = None
        self.resumed = 0
        self.refusal: str | None = None

    async def follow(self, gateway: aiohttp.ClientSession) -> None:
        # An earlier release refuses the name of a topic that it lacks, so all of them are asked for by naming none.
        query = {"heartbeat": "true"} | ({} if set(self.topics) == set(OUTPUTS) else {"topics": ",".join(self.topics)})
        patience = aiohttp.ClientTimeout(sock_read=_SILENT_FEED_SECONDS)
        while True:
            headers = {"Last-Event-ID": self.last_id} if self.last_id else {}
            with suppress(aiohttp.ClientError, TimeoutError):
                async with gateway.get("/api/feed", params=query, headers=headers, timeout=patience) as response:
                    if response.ok:
                        self.resumed += bool(headers)
                        await self._read(response)
                    elif response.status < 500:
                        self.refusal = self.refusal or f"{response.status} {await response.text()}"
            await asyncio.sleep(0.25)

    async def _read(self, response: aiohttp.ClientResponse) -> None:
        """An event counts only once it is whole."""
        rest = b""
        async for chunk in response.content.iter_any():
            *events, rest = (rest + chunk).split(b"\n\n")
            for event in events:
                if not event.startswith(b":"):
                    fields = dict(line.split(b": ", 1) for line in event.split(b"\n"))
                    self.last_id, topic = fields[b"id"].decode(), fields[b"event"].decode()
                    if topic != HEARTBEAT:
                        self.seen.append((topic, fields[b"data"]))
