"""Kafka and PostgreSQL together, on one data folder."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol, Self

from infra.embedded.errors import ServerError
from infra.embedded.kafka import KafkaServer
from infra.embedded.postgres import PostgresServer
from infra.embedded.processes.lock import FileLock
from infra.embedded.processes.startup import silent

__all__ = ["KafkaServer", "PostgresServer", "ServerError", "Servers"]


class Service(Protocol):
    """One server, or several that serve as one."""

    name: str

    @property
    def alive(self) -> bool: ...

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def kill(self) -> None: ...


class Kafka(Service, Protocol):
    address: str


class Postgres(Service, Protocol):
    dsn: str


class Servers:
    """Both run inside the `with` block; each is a lone server unless given. `progress` is called from two threads."""

    def __init__(
        self,
        data: Path,
        progress: Callable[[str], None] = silent,
        *,
        kafka: Kafka | None = None,
        postgres: Postgres | None = None,
    ) -> None:
        self.kafka: Kafka = kafka or KafkaServer(data, progress)
        self.postgres: Postgres = postgres or PostgresServer(data, progress)
        # Held throughout, also while one server is stopped and started again.
        self._lock = FileLock(data.resolve() / "servers.lock")

    def claim(self) -> None:
        """Take the folder, or raise if another process has it."""
        self._lock.claim_folder()

    def start(self) -> None:
        with ThreadPoolExecutor(1) as pool:
            postgres = pool.submit(self.postgres.start)
            # The slow one stays in this thread, where Ctrl-C can interrupt it.
            self.kafka.start()
            postgres.result()

    def __enter__(self) -> Self:
        self.claim()
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with ExitStack() as steps:
            steps.callback(self._lock.release)
            steps.callback(self.postgres.stop)
            steps.callback(self.kafka.stop)
