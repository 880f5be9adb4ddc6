"""Asks each broker on a connection of its own.

The roles' clients want a whole answer or none. An examination wants what each broker will say, and who was silent.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from aiokafka.conn import AIOKafkaConnection, collect_hosts
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

from infra.kafka.clients import KAFKA_OUTAGE, client_options
from infra.settings import Settings
from schemas.errors import UserError

_T = TypeVar("_T")

_FIRST_ANSWER_SECONDS = 5


class Partition(NamedTuple):
    topic: str
    number: int
    leader: int  # -1 if it has none
    replicas: tuple[int, ...]
    in_sync: tuple[int, ...]


class Brokers:
    """The cluster as the first broker to answer described it. Get one from `connected_brokers`."""

    first: AIOKafkaConnection
    cluster_id: str
    addresses: dict[int, tuple[str, int]]  # of those that are up
    partitions: list[Partition]
    topic_errors: dict[str, int]

    def __init__(self, settings: Settings, patience_seconds: float) -> None:
        options = client_options(settings)
        self._security = {
            name: value for name, value in options.items() if name.startswith(("security", "ssl", "sasl"))
        }
        self._patience_seconds = patience_seconds
        self._opened: list[AIOKafkaConnection] = []
        self._connections: dict[int, AIOKafkaConnection] = {}
        self._silent: set[int] = set()

    async def each(self, ask: Callable[[int, AIOKafkaConnection], Awaitable[_T]]) -> dict[int, _T]:
        """The answers that come within the patience after the first. A silent broker is not waited for again."""
        answers: dict[int, _T] = {}

        async def one(node: int) -> None:
            with suppress(*KAFKA_OUTAGE):
                if node not in self._connections:
                    self._connections[node] = await self._connect(*self.addresses[node])
                answers[node] = await ask(node, self._connections[node])
                if len(answers) == 1 and not limit.expired():
                    limit.reschedule(asyncio.get_running_loop().time() + self._patience_seconds)

        with suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_ANSWER_SECONDS) as limit:
                await asyncio.gather(*map(one, self.addresses.keys() - self._silent))
        self._silent = self.addresses.keys() - answers.keys()
        return dict(sorted(answers.items()))

    def led_by(self, node: int) -> list[Partition]:
        return [partition for partition in self.partitions if partition.leader == node]

    async def describe(self, bootstrap: str, topics: list[str]) -> None:
        hosts = []
        with suppress(ValueError):
            hosts = [(host, port) for host, port, _ in collect_hosts(bootstrap, randomize=False) if host]
        if not hosts:
            raise UserError(f"CUMPANA_KAFKA is {bootstrap!r}; it must be host:port, or several with commas")
        failures: list[str] = []
        attempts = [asyncio.create_task(self._metadata(host, port, topics, failures)) for host, port in hosts]
        try:
            for attempt in asyncio.as_completed(attempts):
                if answer := await attempt:
                    self.first, metadata = answer
                    return self._take(metadata)
        finally:
            for attempt in attempts:
                attempt.cancel()
            await asyncio.gather(*attempts, return_exceptions=True)
        raise KafkaConnectionError("; ".join(sorted(failures)))

    def close(self) -> None:
        for connection in self._opened:
            connection.close()

    async def _metadata(
        self, host: str, port: int, topics: list[str], failures: list[str]
    ) -> tuple[AIOKafkaConnection, Any] | None:
        try:
            async with asyncio.timeout(_FIRST_ANSWER_SECONDS):
                connection = await self._connect(host, port)
                metadata = await connection.send(MetadataRequest(topics, allow_auto_topic_creation=False))
            if metadata.brokers:
                return connection, metadata
            failures.append(f"{host}:{port} is still starting")
        except TimeoutError:
            failures.append(f"{host}:{port} gave no answer in {_FIRST_ANSWER_SECONDS} s")
        except (*KAFKA_OUTAGE, UnicodeError, OverflowError) as error:
            failures.append(f"{host}:{port}: {error}")
        return None

    async def _connect(self, host: str, port: int) -> AIOKafkaConnection:
        connection = AIOKafkaConnection(
            host, port, client_id="cumpana-doctor", request_timeout_ms=_FIRST_ANSWER_SECONDS * 1000, **self._security
        )
        self._opened.append(connection)
        await connection.connect()
        return connection

    def _take(self, metadata: Any) -> None:
        self.cluster_id = metadata.cluster_id
        self.addresses = {node: (host, port) for node, host, port, _ in metadata.brokers}
        self.topic_errors = {topic: code for code, topic, _, _ in metadata.topics if code}
        self.partitions = [
            Partition(topic, number, leader, tuple(replicas), tuple(in_sync))
            for _, topic, _, partitions in metadata.topics
            for _, number, leader, replicas, in_sync, *_ in partitions
        ]


@asynccontextmanager
async def connected_brokers(
    settings: Settings, topics: Iterable[str], patience_seconds: float
) -> AsyncIterator[Brokers]:
    """Raises one of KAFKA_OUTAGE if no broker answers. It makes none of the topics."""
    brokers = Brokers(settings, patience_seconds)
    try:
        await brokers.describe(settings.kafka, list(topics))
        yield brokers
    finally:
        brokers.close()
