"""What Kafka and PostgreSQL have in common: a process, a log, and a locked folder in the data folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from infra.embedded.errors import ServerError
from infra.embedded.processes.child import Child
from infra.embedded.processes.freezing import Freeze
from infra.embedded.processes.lock import FileLock


class ServerProcess(ABC):
    def __init__(self, name: str, folder: Path, progress: Callable[[str], None]) -> None:
        self.name = name
        self._folder = folder
        self._log = folder.parent / "logs" / f"{folder.name}.log"
        self._lock = FileLock(folder.with_suffix(".lock"))
        self._progress = progress
        self._child: Child | None = None
        self._freeze: Freeze | None = None

    @property
    def alive(self) -> bool:
        return self._child is not None and self._child.alive

    @property
    def pid(self) -> int:
        if self._child is None:
            raise ServerError(f"{self.name} has not been started")
        return self._child.pid

    @property
    def frozen(self) -> bool:
        return self._freeze is not None

    def start(self) -> None:
        """Return when it serves requests."""
        if self.alive:
            return
        self.kill()
        self._lock.claim_folder()
        try:
            self._start()
        except BaseException as error:
            self.kill()
            self.stop()
            if isinstance(error, OSError):
                raise ServerError(f"Cannot start {self.name}: {error}") from error
            raise

    def stop(self) -> None:
        self.thaw()
        if self._child is not None:
            self._child.stop()
        self._release()

    def kill(self) -> None:
        if self._child is not None:
            self._child.kill()
        self.thaw()

    def freeze(self) -> None:
        """Its connections stay open and new ones are accepted, but nothing is answered."""
        self._freeze = self._freeze or Freeze(self.pid)

    def thaw(self) -> None:
        if self._freeze is not None:
            self._freeze.end()
            self._freeze = None

    @abstractmethod
    def _start(self) -> None:
        """Set `_child`, and wait until it is ready."""

    def _release(self) -> None:
        self._lock.release()
