"""Riding out a server's outage: a part of a role starts again from what is stored."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from aiokafka.errors import IllegalOperation

from infra.kafka.clients import KAFKA_OUTAGE
from infra.metrics import OUTAGES
from infra.postgres.connection import POSTGRES_OUTAGE, Fenced

_T = TypeVar("_T")

OUTAGE = (*KAFKA_OUTAGE, *POSTGRES_OUTAGE, Fenced)

log = logging.getLogger(__name__)


async def despite_outages(part: str, attempt: Callable[[], Awaitable[_T]]) -> _T:
    """Try until it works. Any other exception is a bug, and ends the process."""
    while True:
        try:
            return await attempt()
        except OUTAGE as error:
            OUTAGES.labels(part).inc()
            log.warning("starting again", extra={"part": part, "cause": repr(error)})
            await asyncio.sleep(0.5)


@contextmanager
def fenceable(work: str) -> Iterator[None]:
    """For a Kafka transaction. These are how aiokafka refuses a call once a newer producer has fenced its own."""
    try:
        yield
    except (IllegalOperation, AssertionError) as error:
        raise Fenced(f"{work} can go no further: {error}") from error


async def together(*parts: Coroutine[Any, Any, object]) -> None:
    """Run until one part ends, then cancel the others. Its exception is raised as it is, not in a group."""
    tasks = [asyncio.create_task(part) for part in parts]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def wait_for(event: asyncio.Event, seconds: float) -> bool:
    """Wait for the event or the time, and clear the event. Returns whether it was set."""
    try:
        async with asyncio.timeout(seconds):
            await event.wait()
    except TimeoutError:
        return False
    event.clear()
    return True
