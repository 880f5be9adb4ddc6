"""Three Kafka brokers and their controller."""

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from infra.embedded.cluster.network import Network
from infra.embedded.cluster.nodes import CONTROLLER_LINK, NUMBERS, Broker, Controller, cluster_settings
from infra.embedded.cluster.waiting import answer_of, side_by_side, wait_until
from infra.embedded.kafka import new_id
from infra.embedded.ports import LOOPBACK
from infra.embedded.processes.startup import silent

SESSION_TIMEOUT_MS = 4000
_ANSWER_S = 2


class Brokers:
    """`brokers[2]` is one of them, a `KafkaServer`. The controller is a node of its own, so any of them can serve.

    `start` starts those that `running` numbers. `settings` override every node's. A broker that is silent for
    `session_timeout_ms` loses its partitions to the others.
    """

    name = "Kafka"
    address: str
    """Every broker's host:port, with commas, known once started."""

    def __init__(
        self,
        data: Path,
        progress: Callable[[str], None] = silent,
        settings: Mapping[str, str] = MappingProxyType({}),
        *,
        running: Sequence[int] = NUMBERS,
        session_timeout_ms: int = SESSION_TIMEOUT_MS,
    ) -> None:
        self._id_file = data.resolve() / "kafka-cluster-id"
        self._running = running
        links = [CONTROLLER_LINK, *(f"{side} of {number}" for number in NUMBERS for side in ("clients", "peers"))]
        self._network = Network(data, "kafka-network", {link: link for link in links})
        shared = cluster_settings(session_timeout_ms) | dict(settings)
        self.controller = Controller(0, data, progress, shared, self._network, self._id_file)
        self._brokers = {n: Broker(n, data, progress, shared, self._network, self._id_file) for n in NUMBERS}
        self._isolated: set[Broker] = set()

    def __getitem__(self, number: int) -> Broker:
        return self._brokers[number]

    def __iter__(self) -> Iterator[Broker]:
        return iter(self._brokers.values())

    @property
    def alive(self) -> bool:
        return self.controller.alive and all(self[number].alive for number in self._running)

    def start(self, *numbers: int) -> None:
        """Start the controller and these brokers side by side, and return when they serve."""
        self._network.start()
        if not self._id_file.exists():
            self._id_file.write_text(new_id())
        for broker in self:
            broker.address = f"{LOOPBACK}:{self._network.front(broker.clients_link)}"
        self.address = ",".join(broker.address for broker in self)
        nodes = [self.controller, *(self[number] for number in numbers or self._running)]
        side_by_side([node.start for node in nodes], abandon=self.kill)

    def kill(self) -> None:
        for node in (*self, self.controller):
            node.kill()

    def stop(self) -> None:
        """With a kill: the last brokers would wait in vain to hand their partitions over."""
        self.kill()
        for node in (*self, self.controller):
            node.stop()
        self._network.stop()
        self._isolated.clear()

    def cut_from_cluster(self, broker: Broker) -> None:
        """Clients still reach it, and it goes on believing that it leads its partitions."""
        self._isolated.add(broker)
        self._network.cut(broker.peers_link)
        for link in (CONTROLLER_LINK, *(other.peers_link for other in self if other is not broker)):
            self._network.cut(link, broker.pid)

    def cut_from_clients(self, broker: Broker) -> None:
        """The cluster sees nothing wrong, so the broker keeps its partitions."""
        self._isolated.add(broker)
        self._network.cut(broker.clients_link)

    def mend(self) -> None:
        """End every cut."""
        self._network.mend()
        self._isolated.clear()

    def leader(self, topic: str, partition: int = 0) -> Broker:
        """Waits until the partition has one. A broker that has just failed is named until the cluster notices."""

        def look() -> Broker | None:
            views = (self._partitions(broker) for broker in self._reachable())
            return self._brokers.get(next(filter(None, views), {}).get((topic, partition), {}).get("leader", -1))

        return wait_until(look, f"a leader of {topic}-{partition}")

    def wait_until_in_sync(self) -> None:
        """Until every broker that can be reached says that every replica of every partition is in sync."""

        def is_whole(broker: Broker) -> bool:
            partitions = self._partitions(broker)
            return partitions is not None and all(set(p["isr"]) == set(p["replicas"]) for p in partitions.values())

        wait_until(lambda: (asked := self._reachable()) and all(map(is_whole, asked)), "Kafka's replicas to be in sync")

    def _reachable(self) -> list[Broker]:
        return [broker for broker in self if broker.alive and not broker.frozen and broker not in self._isolated]

    def _partitions(self, broker: Broker) -> dict[tuple[str, int], dict[str, Any]] | None:
        """As this broker knows them; None if it does not answer."""

        async def ask() -> Any:
            connection = await create_conn(LOOPBACK, self._network.back(broker.clients_link))
            try:
                return (await connection.send(MetadataRequest(None))).to_object()
            finally:
                connection.close()

        try:
            topics = answer_of(asyncio.wait_for(ask(), _ANSWER_S))["topics"]
        except (KafkaError, OSError):
            return None
        return {(topic["topic"], p["partition"]): p for topic in topics for p in topic["partitions"]}
