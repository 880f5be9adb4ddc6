"""Keeps a child's log within a size.

The child appends to the file itself, so it never waits for its parent, and needs no signal. A full log is copied aside
and emptied, as by logrotate's `copytruncate`.
"""

import logging
import os
import shutil
import threading
from contextlib import suppress
from pathlib import Path

from schemas.errors import UserError

COPIES = 4

_DEFAULT_MB = 20
_LOOK_SECONDS = 1

log = logging.getLogger(__name__)


def log_limit_bytes() -> int:
    """0 for no limit."""
    text = os.environ.get("CUMPANA_LOG_MB") or str(_DEFAULT_MB)
    if not text.isdecimal():
        raise UserError(f"CUMPANA_LOG_MB is {text!r}; it must be a whole number, or 0 for logs that are not rotated")
    return int(text) * 1_000_000


class RotatedLog:
    """NAME.log, then NAME.log.1 and on, from the newest to the oldest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.offset = 0  # where the output of the latest start begins in the present file
        self._limit_bytes = 0
        self._copies_since_start = 0
        self._offset_at_start = 0
        self._turning = threading.Lock()
        self._ended = threading.Event()

    def begin(self) -> None:
        """Call before each start of the child, and `end` after it."""
        self._limit_bytes = log_limit_bytes()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch()
        self._rotate_if_full()
        with self._turning:
            self.offset = self._offset_at_start = self.path.stat().st_size
            self._copies_since_start = 0
        self._ended = threading.Event()
        if self._limit_bytes:
            threading.Thread(target=self._watch, args=(self._ended,), name=f"log {self.path.name}", daemon=True).start()

    def end(self) -> None:
        self._ended.set()

    def since_start(self) -> bytes:
        """The output of the latest start, as far as it is kept."""
        with self._turning:
            parts = []
            for age in range(min(self._copies_since_start, COPIES), -1, -1):
                with suppress(FileNotFoundError), self._file(age).open("rb") as file:
                    file.seek(self._offset_at_start if age == self._copies_since_start else 0)
                    parts.append(file.read())
            return b"".join(parts)

    def _file(self, age: int) -> Path:
        return self.path.with_name(f"{self.path.name}.{age}") if age else self.path

    def _watch(self, ended: threading.Event) -> None:
        while not ended.wait(_LOOK_SECONDS):
            self._rotate_if_full()

    def _rotate_if_full(self) -> None:
        try:
            with self._turning, suppress(FileNotFoundError):
                if 0 < self._limit_bytes <= self.path.stat().st_size:
                    self._rotate()
        except OSError as error:
            log.warning("cannot rotate %s: %s", self.path, error)

    def _rotate(self) -> None:
        # Only while the first place is taken, so that tries which fail on a full disk do not push out every copy.
        for age in range(COPIES - 1, 0, -1) if self._file(1).exists() else ():
            with suppress(FileNotFoundError):
                self._file(age).replace(self._file(age + 1))
        try:
            with self.path.open("r+b", buffering=0) as full, self._file(1).open("wb") as copy:
                shutil.copymode(self.path, self._file(1))
                while True:
                    shutil.copyfileobj(full, copy)
                    copy.flush()
                    # Nothing slow may come between this look and the truncation: a line written then is lost.
                    if os.fstat(full.fileno()).st_size <= copy.tell():
                        full.truncate(0)
                        break
        except OSError:
            self._file(1).unlink(missing_ok=True)
            raise
        self.offset = 0
        self._copies_since_start += 1
