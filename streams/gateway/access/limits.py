"""How much one caller may ask for."""

import asyncio
import math
import os
from collections import OrderedDict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, fields
from weakref import WeakValueDictionary

from schemas.errors import UserError
from streams.gateway.refusal import Refused

_CALLERS_REMEMBERED = 100_000


class Turns:
    """One job at a time, and callers in rotation: one that asks for much delays another by a single job."""

    def __init__(self) -> None:
        self._busy = asyncio.Lock()
        self._queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    @asynccontextmanager
    async def of(self, caller: str) -> AsyncIterator[None]:
        async with self._queues.setdefault(caller, asyncio.Lock()), self._busy:
            yield


@dataclass(frozen=True)
class Limits:
    """Each is set by CUMPANA_ and its name in capitals. A caller is a token or, without one, an address."""

    rate_per_second: int = 100
    rate_burst: int = 1000
    feeds_per_caller: int = 1000
    feeds: int = 5000
    # A feed client that takes nothing for this long is dropped.
    feed_stall_seconds: int = 10
    upload_bytes: int = 64 * 1024 * 1024
    ack_seconds: int = 15
    # How many reverse proxies stand in front, each adding to X-Forwarded-For.
    proxies: int = 0

    @classmethod
    def from_environment(cls) -> "Limits":
        given = {}
        for field in fields(cls):
            variable, least = f"CUMPANA_{field.name.upper()}", int(field.name != "proxies")
            if text := os.environ.get(variable):
                if not text.isdecimal() or int(text) < least:
                    raise UserError(f"{variable} is {text!r}; it must be a whole number from {least}")
                given[field.name] = int(text)
        return cls(**given)


class Allowances:
    """A token bucket for each caller."""

    def __init__(self, limits: Limits) -> None:
        self._rate = limits.rate_per_second
        self._burst = limits.rate_burst
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, caller: str, now: float) -> None:
        left, then = self._buckets.pop(caller, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._rate)
        self._buckets[caller] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _CALLERS_REMEMBERED:
            self._buckets.popitem(last=False)
        if left < 1:
            detail = f"the limit is {self._burst} requests in a burst, then {self._rate} a second"
            raise Refused(429, "too_many_requests", detail, {"Retry-After": str(math.ceil((1 - left) / self._rate))})
