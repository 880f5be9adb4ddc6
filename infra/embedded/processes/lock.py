"""A lock on a file. The kernel releases it when its holder dies, so it is never stale."""

import fcntl
import os
from pathlib import Path

from infra.embedded.errors import ServerError


class FileLock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def acquire(self, *, wait: bool) -> bool:
        """Return whether this object now holds the lock."""
        if self._descriptor is not None:
            return True
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            os.ftruncate(self._descriptor, 0)
            os.write(self._descriptor, str(os.getpid()).encode())
        except BaseException as error:
            self.release()
            if isinstance(error, BlockingIOError):
                return False
            raise
        return True

    def claim_folder(self) -> None:
        """Take the lock as the right to use the folder it lies in, or refuse."""
        folder = self._path.parent
        try:
            if not self.acquire(wait=False):
                holder = self._path.read_text().strip() or "unknown"
                raise ServerError(f"{folder} is in use by process {holder}. Stop it, or choose another data folder.")
        except OSError as error:
            raise ServerError(f"Cannot use {folder} as the data folder: {error}") from error

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
