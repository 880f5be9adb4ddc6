"""What all the parts of one worker share."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from time import monotonic

from infra.postgres.connection import Pool
from infra.postgres.platform import Platform
from infra.settings import Settings
from streams.guard.orphans import Orphans
from streams.stored_register import StoredRegister

_SLICE_SECONDS = 0.003
# So that bulk work still moves when the live lanes never rest, as in a fast replay.
_LONGEST_WAIT_SECONDS = 0.02


class Courtesy:
    """One event loop serves live prices and bulk work. Bulk work runs in short slices, and waits for the live."""

    def __init__(self) -> None:
        self._live_jobs = 0
        self._calm = asyncio.Event()
        self._calm.set()
        self._queue = asyncio.Lock()
        self._slice_ends = 0.0

    @contextmanager
    def live_work(self) -> Iterator[None]:
        self._live_jobs += 1
        self._calm.clear()
        try:
            yield
        finally:
            self._live_jobs -= 1
            if not self._live_jobs:
                self._calm.set()

    async def pause(self, *, live: bool) -> None:
        """Call between small steps of long work. It returns at once until the slice is used up."""
        if monotonic() < self._slice_ends + (10 * _SLICE_SECONDS if live else 0):
            return
        if live:
            await asyncio.sleep(0)
        else:
            # In turn, so that however many bulk jobs there are, one slice runs between two rounds of the loop.
            async with self._queue:
                for _ in range(3):
                    await asyncio.sleep(0)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                        await self._calm.wait()
        self._slice_ends = monotonic() + _SLICE_SECONDS


@dataclass
class Context:
    settings: Settings
    platform: Platform
    pool: Pool
    register: StoredRegister = field(default_factory=StoredRegister)
    courtesy: Courtesy = field(default_factory=Courtesy)
    latest_estimate: float = 0  # as a Unix time
    orphans: Orphans = field(default_factory=Orphans)
