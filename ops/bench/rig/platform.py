"""A platform of its own for each benchmark."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from math import inf
from pathlib import Path

import psutil

from infra.settings import Clock, Settings
from ops.local import ALL_ROLES, LocalPlatform
from ops.ordering import play
from schemas.calendar import LATEST
from schemas.message import Input
from streams.progress import until_caught_up


@contextmanager
def scratch_platform(clock: Clock, roles: Sequence[str] = ALL_ROLES) -> Iterator[LocalPlatform]:
    with tempfile.TemporaryDirectory() as folder, LocalPlatform(Path(folder), clock, roles) as platform:
        yield platform


async def play_through(settings: Settings, scenario: Iterable[tuple[datetime, Input]]) -> None:
    """Send it all at once, and wait for its outputs."""
    await play(settings, scenario, LATEST, inf)
    await until_caught_up(settings)


def cpu_spent_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system
