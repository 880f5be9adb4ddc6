"""Kafka and PostgreSQL together, on one data folder."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from infra.embedded.errors import ServerError
from infra.embedded.kafka import KafkaServer
from infra.embedded.lock import FileLock
from infra.embedded.postgres import PostgresServer
from infra.embedded.startup import silent

__all__ = ["KafkaServer", "PostgresServer", "ServerError", "Servers"]


class Servers:
    """Both servers run inside the `with` block. `progress` is called from two threads."""

    def __init__(self, data: Path, progress: Callable[[str], None] = silent) -> None:
        self.kafka = KafkaServer(data, progress)
        self.postgres = PostgresServer(data, progress)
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
