"""The gateway's one Kafka producer, made anew after every outage."""

import asyncio
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from aiokafka import AIOKafkaProducer

from infra.kafka.clients import KAFKA_OUTAGE, producer, started
from infra.kafka.records import sender_headers
from infra.kafka.sending import send_input
from infra.settings import Settings
from schemas.access import SentBy
from streams.gateway.refusal import Refused
from streams.outages import despite_outages, wait_for

_PROBE_SECONDS = 2
_ANSWER_SECONDS = 12


class Outgoing(NamedTuple):
    topic: str
    data: bytes


class Place(NamedTuple):
    topic: str
    partition: int
    offset: int


class Writer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._producer: AIOKafkaProducer | None = None
        self._failed = asyncio.Event()

    @property
    def connected(self) -> bool:
        return self._producer is not None

    async def run(self) -> None:
        while True:
            await despite_outages("gateway producer", self._keep_producer)

    async def write(
        self, records: Iterable[Outgoing], timestamp_ms: int | None, sent_by: SentBy | None = None
    ) -> list[Place]:
        client, places, headers = self._producer, [], sender_headers(sent_by)
        if client is None:
            raise Refused(503, "kafka_unavailable", "Kafka cannot be reached; nothing was stored")
        try:
            # Topics have no order between them, so each run of one topic is stored before the next is sent.
            for topic, run in groupby(records, lambda record: record.topic):
                sent = []
                for _, data in run:
                    async with asyncio.timeout(_ANSWER_SECONDS):
                        sent.append(await send_input(client, topic, data, timestamp_ms, headers))
                async with asyncio.timeout(_ANSWER_SECONDS):
                    places += [Place(topic, stored.partition, stored.offset) for stored in await asyncio.gather(*sent)]
        except KAFKA_OUTAGE as error:
            if client is self._producer:
                self._failed.set()
            detail = f"Kafka did not confirm the write ({type(error).__name__}), which may have been stored"
            raise Refused(503, "kafka_unavailable", f"{detail}; it is safe to send the same again") from None
        return places

    async def _keep_producer(self) -> None:
        async with started(producer(self._settings)) as client:
            self._failed.clear()
            self._producer = client
            try:
                while not await wait_for(self._failed, _PROBE_SECONDS):
                    async with asyncio.timeout(_ANSWER_SECONDS):
                        await client.client.fetch_all_metadata()
            finally:
                self._producer = None
