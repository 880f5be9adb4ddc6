"""The nodes of a Kafka cluster. Each listens behind the cluster's network, and advertises the front of it."""

from collections.abc import Callable, Mapping
from pathlib import Path

from infra.embedded.broker_settings import node_properties
from infra.embedded.cluster.network import Network
from infra.embedded.kafka import KafkaServer, new_id
from infra.embedded.ports import LOOPBACK
from infra.embedded.processes.startup import TIMEOUT_S

NUMBERS = (1, 2, 3)
CONTROLLER_LINK = "controller"


def cluster_settings(session_timeout_ms: int) -> dict[str, str]:
    return {
        "default.replication.factor": "3",
        "min.insync.replicas": "2",
        "offsets.topic.replication.factor": "3",
        "offsets.topic.num.partitions": "3",
        "transaction.state.log.replication.factor": "3",
        "transaction.state.log.min.isr": "2",
        "transaction.state.log.num.partitions": "3",
        "broker.session.timeout.ms": str(session_timeout_ms),
        # Between brokers. A commit's marker that was sent to a silent one is sent to its successor only after this.
        "request.timeout.ms": str(session_timeout_ms),
        "replica.fetch.backoff.ms": "200",
        "initial.broker.registration.timeout.ms": str(TIMEOUT_S * 1000),
    }


class _Node(KafkaServer):
    def __init__(
        self,
        number: int,
        data: Path,
        progress: Callable[[str], None],
        settings: Mapping[str, str],
        network: Network,
        id_file: Path,
    ) -> None:
        super().__init__(data, progress, settings, name=f"Broker {number}" if number else "Controller")
        self.number = number
        self._network = network
        self._id_file = id_file

    def _node_properties(self, role: str, store: str, links: Mapping[str, str]) -> str:
        """`links` gives the link of each listener."""
        network = self._network
        own = {
            "process.roles": role,
            "node.id": str(self.number),
            "log.dirs": store,
            "listeners": ",".join(f"{name}://{LOOPBACK}:{network.back(link)}" for name, link in links.items()),
            "advertised.listeners": ",".join(
                f"{name}://{LOOPBACK}:{network.front(link)}" for name, link in links.items()
            ),
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,PEERS:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "inter.broker.listener.name": "PEERS",
            "controller.quorum.voters": f"0@{LOOPBACK}:{network.front(CONTROLLER_LINK)}",
        }
        return node_properties(own, self.settings)


class Controller(_Node):
    _heap = ("-Xms64m", "-Xmx256m")

    def _properties(self, store: str) -> str:
        return self._node_properties("controller", store, {"CONTROLLER": CONTROLLER_LINK})

    def _make_store(self, store: Path, jars: list[Path]) -> None:
        self._run_storage_tool(jars, self._id_file.read_text())


class Broker(_Node):
    _heap = ("-Xms128m", "-Xmx512m")

    @property
    def clients_link(self) -> str:
        return f"clients of {self.number}"

    @property
    def peers_link(self) -> str:
        return f"peers of {self.number}"

    def _properties(self, store: str) -> str:
        return self._node_properties("broker", store, {"PLAINTEXT": self.clients_link, "PEERS": self.peers_link})

    def _make_store(self, store: Path, jars: list[Path]) -> None:
        """This file is all that a broker needs of Kafka's storage tool, which takes seconds to run."""
        store.mkdir()
        identity = {"cluster.id": self._id_file.read_text(), "node.id": self.number, "directory.id": new_id()}
        (store / "meta.properties").write_text("version=1\n" + "".join(f"{k}={v}\n" for k, v in identity.items()))
