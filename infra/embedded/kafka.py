"""One Apache Kafka node in KRaft mode."""

import os
import shutil
import uuid
from base64 import urlsafe_b64encode
from collections.abc import Callable, Mapping
from pathlib import Path
from types import MappingProxyType

from infra.embedded.broker_settings import broker_properties
from infra.embedded.jars import cache_folder, pinned_jars, verified_paths
from infra.embedded.java import chosen_options, java_command, java_environment
from infra.embedded.ports import LOOPBACK, remembered_ports
from infra.embedded.processes.child import Child
from infra.embedded.processes.server_process import ServerProcess
from infra.embedded.processes.startup import put_in_place, run_to_end, silent, start_until_ready

_JVM_FLAGS = (
    # On few cores, the optimising compiler and a concurrent collector take more from the market than they give.
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:+ExitOnOutOfMemoryError",
    "-XX:-UsePerfData",
    "-Djava.awt.headless=true",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
)
# Logged once the broker is unfenced and all its listeners accept requests.
_READY = b"Kafka Server started"


def new_id() -> str:
    """For a cluster or a store, in Kafka's form."""
    return urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class KafkaServer(ServerProcess):
    """Keeps its files in DATA/kafka.

    `settings` override the broker's. Entries of `listeners`, `advertised.listeners` and
    `listener.security.protocol.map` are added to the built-in ones, so name only the extra listener there.
    `environment` is added to Java's. Both are attributes too, and a change to them counts from the next start.
    """

    address: str
    """The host:port for clients, known once started."""

    _heap: tuple[str, ...] = ("-Xms256m", "-Xmx768m")

    def __init__(
        self,
        data: Path,
        progress: Callable[[str], None] = silent,
        settings: Mapping[str, str] = MappingProxyType({}),
        environment: Mapping[str, str] = MappingProxyType({}),
        *,
        name: str = "Kafka",
    ) -> None:
        super().__init__(name, data.resolve() / name.lower().replace(" ", "-"), progress)
        self.settings = dict(settings)
        self.environment = dict(environment)

    def _start(self) -> None:
        jars = verified_paths(pinned_jars(), cache_folder(), self._progress)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        if not (self._folder / "store").exists():
            self._format(jars)
        self._configure("store")
        broker = self._child = self._java(self.name, jars, "kafka.Kafka", "server.properties")
        start_until_ready(broker, lambda: self._logged_ready(broker), self._progress)

    def _format(self, jars: list[Path]) -> None:
        self._progress("Preparing Kafka's storage")
        draft = self._folder / "store.new"
        shutil.rmtree(draft, ignore_errors=True)
        self._configure(draft.name)
        self._make_store(draft, jars)
        put_in_place(draft, self._folder / "store")

    def _make_store(self, store: Path, jars: list[Path]) -> None:
        self._run_storage_tool(jars, new_id())

    def _run_storage_tool(self, jars: list[Path], cluster_id: str) -> None:
        arguments = ("format", "--config=server.properties", f"--cluster-id={cluster_id}")
        run_to_end(self._java("Formatting Kafka's storage", jars, "kafka.tools.StorageTool", *arguments))

    def _configure(self, store: str) -> None:
        """The store is named relative to the working folder, because Kafka would split a path at its commas."""
        (self._folder / "server.properties").write_text(self._properties(store))

    def _properties(self, store: str) -> str:
        ports = remembered_ports(self._folder / "ports.json", ("broker", "controller"))
        self.address = f"{LOOPBACK}:{ports['broker']}"
        return broker_properties(self.address, f"{LOOPBACK}:{ports['controller']}", store, self.settings)

    def _java(self, name: str, jars: list[Path], *arguments: str) -> Child:
        env = java_environment() | self.environment | {"CLASSPATH": os.pathsep.join(map(str, jars))}
        # Of an option given twice, Java takes the later.
        command = [*java_command(), *self._heap, *_JVM_FLAGS, *chosen_options(), *arguments]
        return Child(name, command, self._log, env, cwd=self._folder)

    def _logged_ready(self, broker: Child) -> bool:
        return _READY in broker.output()
