"""Shares out heavy work."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary


class Turns:
    """One job at a time, and callers in rotation: one that asks for much delays another by a single job."""

    def __init__(self) -> None:
        self._busy = asyncio.Lock()
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    @asynccontextmanager
    async def of(self, caller: str) -> AsyncIterator[None]:
        async with self._queues.setdefault(caller, asyncio.Lock()), self._busy:
            yield
