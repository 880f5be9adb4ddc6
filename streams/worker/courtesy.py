"""One event loop serves live prices and bulk work. Bulk work runs in short slices, and waits for the live."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

_SLICE_SECONDS = 0.003
# So that bulk work still moves when the live lanes never rest, as in a fast replay.
_LONGEST_WAIT_SECONDS = 0.02


class Courtesy:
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
