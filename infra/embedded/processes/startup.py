"""Waiting for a server, or for a tool that prepares one, and saying why if it fails."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from infra.embedded.errors import ServerError
from infra.embedded.processes.child import Child

# Generous, because recovery after a crash grows with the data. A server that fails exits, and is noticed at once.
TIMEOUT_S = 600
REPORT_EVERY_S = 5


def silent(line: str) -> None:
    """Report no progress."""


def start_until_ready(child: Child, ready: Callable[[], bool], progress: Callable[[str], None]) -> None:
    progress(f"Starting {child.name}")
    began = time.monotonic()
    next_report_s = REPORT_EVERY_S
    child.start()
    while not ready():
        waited_s = time.monotonic() - began
        if not child.alive:
            raise _failure(child, f"exited with status {child.returncode} before it was ready")
        if waited_s > TIMEOUT_S:
            raise _failure(child, f"was not ready after {TIMEOUT_S} s")
        if waited_s > next_report_s:
            progress(f"Starting {child.name} ({waited_s:.0f} s)")
            next_report_s += REPORT_EVERY_S
        time.sleep(0.025)
    progress(f"{child.name} is ready")


def run_to_end(tool: Child) -> None:
    try:
        tool.start()
        status = tool.wait(TIMEOUT_S)
    finally:
        tool.kill()
    if status != 0:
        raise _failure(tool, f"took over {TIMEOUT_S} s" if status is None else f"failed with status {status}")


def put_in_place(draft: Path, final: Path) -> None:
    """Rename durably. A store is made under another name, so one with its final name is known to be complete."""
    draft.rename(final)
    folder = os.open(final.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _failure(child: Child, what: str) -> ServerError:
    return ServerError(f"{child.name} {what}.", child.log, child.log_offset)
