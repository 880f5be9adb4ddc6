"""aiokafka's connections, changed so that one broker that hangs or is cut off holds nothing up.

As it comes, it asks one broker after another where the leaders are, waits out a frozen one each time, and believes one
that the cluster has given up. This module extends its private parts.
"""

import asyncio
import logging
import random
from collections.abc import Awaitable, Iterable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

from aiokafka.client import AIOKafkaClient
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError, KafkaError
from aiokafka.protocol.metadata import MetadataRequest

# Questions about the cluster have connections of their own, so that none waits behind a fetch or a write.
_ASKING = 2
_SLOW_SECONDS = 1.0
_PULSE_SECONDS = 0.5
_RETRY_SECONDS = 0.1
_CONNECTION_OPTIONS = (
    "client_id",
    "request_timeout_ms",
    "ssl_context",
    "security_protocol",
    "sasl_mechanism",
    "sasl_plain_username",
    "sasl_plain_password",
)

log = logging.getLogger("aiokafka")


def with_failover(client: AIOKafkaClient) -> "FailoverClient":
    """aiokafka's producers and consumers make their own client, so it is changed in place."""
    client.__class__ = FailoverClient
    client._opening, client._answering = {}, []
    changed: FailoverClient = client
    return changed


class FailoverClient(AIOKafkaClient):  # type: ignore[misc]
    _opening: dict[tuple[int, int], asyncio.Task[None]]
    _answering: list[int]
    _last_answer: Any = None
    _rest_until = 0.0
    _in_flight = 0
    _has_sent = False
    _pulse: asyncio.Task[None] | None = None
    _sync_task: asyncio.Task[None] | None

    async def bootstrap(self) -> None:
        if not (metadata := await self._ask_addresses()):
            raise KafkaConnectionError(f"Unable to bootstrap from {self._bootstrap_servers}")
        self.cluster_id = metadata.cluster_id
        self.cluster.update_metadata(metadata)
        if len(metadata.brokers) > 1:
            await self.ask_cluster(MetadataRequest([]))
        self._sync_task = self._sync_task or asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        for task in filter(None, [self._pulse, *self._opening.values()]):
            task.cancel()
        await super().close()

    def get_random_node(self) -> int | None:
        known = [broker.nodeId for broker in self.cluster.brokers()]
        return random.choice([node for node in self._answering if node in known] or known or [None])

    async def send(self, node_id: int, request: Any, *, group: int = 0) -> Any:
        self._in_flight, self._has_sent = self._in_flight + 1, True
        if self._pulse is None or self._pulse.done():
            self._pulse = asyncio.create_task(self._count_brokers())
        try:
            return await super().send(node_id, request, group=group)
        finally:
            self._in_flight -= 1

    async def _count_brokers(self) -> None:
        """While it is in use. A broker that has been given up does not say so: it hangs, or answers "try again"."""
        while self._sync_task and (self._in_flight or self._has_sent):
            self._has_sent = False
            await asyncio.sleep(_PULSE_SECONDS)
            with suppress(KafkaConnectionError):
                counted = (await self.ask_cluster(MetadataRequest([]))).brokers
                if {broker[0] for broker in counted} == {broker.nodeId for broker in self.cluster.brokers()}:
                    continue
            self.force_metadata_update()

    async def ask_cluster(self, request: Any) -> Any:
        """Ask every broker for metadata, and once most have answered, believe one whom the others count."""
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        answers = await _first({node: self._ask(node, request) for node in nodes}, len(nodes) // 2 + 1)
        if not answers:
            raise KafkaConnectionError("no broker answers")
        counted = [broker[0] for answer in answers.values() for broker in answer.brokers]
        most = max(map(counted.count, answers))
        self._answering = [node for node in answers if counted.count(node) == most]
        return answers[self._answering[0]]

    async def silent_addresses(self, seconds: float) -> list[str]:
        """Those that the client was given at which no broker answers."""
        asked = {
            f"{host}:{port}": asyncio.wait_for(self._ask_address(host, port), seconds) for host, port, _ in self.hosts
        }
        answers = await asyncio.gather(*asked.values(), return_exceptions=True)
        return [address for address, answer in zip(asked, answers, strict=True) if not _is_answer(answer)]

    async def _metadata_update(self, cluster_metadata: Any, topics: Iterable[str] | None) -> bool:
        # Its callers ask again at once while a partition has no leader.
        await asyncio.sleep(self._rest_until - monotonic())
        try:
            metadata = await self.ask_cluster(MetadataRequest(list(topics) if topics else None, False))
        except KafkaConnectionError:
            # The brokers that it knew are gone, and others may have come.
            found = await self._ask_addresses()
            known = {broker[:3] for broker in self.cluster.brokers()}
            if found and found.cluster_id == self.cluster_id and {broker[:3] for broker in found.brokers} != known:
                self.cluster.update_metadata(found)
            return False
        if metadata == self._last_answer:
            self._rest_until = monotonic() + _RETRY_SECONDS * _lacks_a_leader(metadata)
        self._last_answer = metadata
        cluster_metadata.update_metadata(metadata)
        self._hang_up_on_all_but({broker.nodeId for broker in self.cluster.brokers()})
        return True

    def _hang_up_on_all_but(self, nodes: set[int]) -> None:
        """What waits for a broker that the cluster has given up then fails, and is sent to the new leader."""
        for (node, _), opening in self._opening.items():
            if node not in nodes:
                opening.cancel()
        for (node, _), connection in self._conns.items():
            if node not in nodes and connection.connected():
                connection.close()

    async def _get_conn(self, node_id: int, *, group: int = 0, no_hint: bool = False) -> Any:
        key = node_id, group
        if not (key in self._conns and self._conns[key].connected()):
            if key not in self._opening or self._opening[key].done():
                self._opening[key] = asyncio.create_task(self._open(node_id, group))
            await asyncio.wait([self._opening[key]])
        return self._conns[key] if key in self._conns and self._conns[key].connected() else None

    async def _open(self, node: int, group: int) -> None:
        if broker := self.cluster.broker_metadata(node):
            try:
                self._conns[node, group] = await self._connect(broker.host, broker.port, self._on_connection_closed)
                return
            except (OSError, KafkaError) as error:
                log.error("Unable to connect to broker %s: %s", node, error)
        if group != _ASKING:
            self.force_metadata_update()
        await asyncio.sleep(_RETRY_SECONDS)

    async def _connect(self, host: str, port: int, on_close: Any = None) -> Any:
        options = {name: getattr(self, f"_{name}") for name in _CONNECTION_OPTIONS}
        return await create_conn(host, port, on_close=on_close, max_idle_ms=self._connections_max_idle_ms, **options)

    async def _ask(self, node: int, request: Any) -> Any:
        connection = await self._get_conn(node, group=_ASKING)
        try:
            return connection and await connection.send(request)
        except (OSError, KafkaError):
            connection.close()
            return None

    async def _ask_addresses(self) -> Any:
        answers = await _first({(host, port): self._ask_address(host, port) for host, port, _ in self.hosts}, 1)
        return next(iter(answers.values()), None)

    async def _ask_address(self, host: str, port: int) -> Any:
        try:
            connection = await self._connect(host, port)
            try:
                return await connection.send(MetadataRequest([]))
            finally:
                connection.close()
        except (OSError, KafkaError) as error:
            log.error('Unable connect to "%s:%s": %s', host, port, error)
            return None


def _is_answer(metadata: Any) -> bool:
    """A broker that is starting may know of none, not even itself."""
    return bool(getattr(metadata, "brokers", None))


def _lacks_a_leader(metadata: Any) -> bool:
    return any(topic[0] or any(partition[2] < 0 for partition in topic[3]) for topic in metadata.topics)


async def _first(questions: Mapping[Any, Awaitable[Any]], enough: int) -> dict[Any, Any]:
    """That many answers, in the order that they came; fewer if the others fail, or are slow to follow."""
    pending = {asyncio.ensure_future(question): asked for asked, question in questions.items()}
    answers: dict[Any, Any] = {}
    try:
        while pending and len(answers) < enough:
            patience = _SLOW_SECONDS if answers else None
            done, _ = await asyncio.wait(pending, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            if not done:
                break
            for task in done:
                asked = pending.pop(task)
                if _is_answer(task.result()):
                    answers[asked] = task.result()
    finally:
        for task in pending:
            task.cancel()
    return answers
