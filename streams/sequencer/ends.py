"""Where the input partitions end."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from time import monotonic

from aiokafka import AIOKafkaConsumer, TopicPartition

# A little more than the timeout of the transaction in which `cumpana send` writes a file.
_PATIENCE_SECONDS = 25

log = logging.getLogger(__name__)


class Ends:
    """It has consumers of its own, since a request on the reader's connection waits behind its long fetch."""

    def __init__(self, read_committed: AIOKafkaConsumer, read_uncommitted: AIOKafkaConsumer) -> None:
        self._committed = read_committed
        self._written = read_uncommitted
        self._given_up: set[tuple[TopicPartition, int]] = set()

    async def committed(self, places: list[TopicPartition]) -> dict[TopicPartition, int]:
        ends: dict[TopicPartition, int] = await self._committed.end_offsets(places)
        return ends

    async def until_transactions_end(
        self, places: list[TopicPartition], meanwhile: Callable[[], Awaitable[None]]
    ) -> None:
        """An open transaction hides every record behind it. One that hangs is waited for once."""
        written, give_up_at = await self._written.end_offsets(places), monotonic() + _PATIENCE_SECONDS
        while True:
            open_at = {(place, end) for place, end in (await self.committed(places)).items() if end < written[place]}
            if open_at <= self._given_up:
                return
            if monotonic() > give_up_at:
                log.warning("going on without the records behind an open transaction", extra={"at": sorted(open_at)})
                self._given_up = open_at
                return
            await meanwhile()
            await asyncio.sleep(0.05)
