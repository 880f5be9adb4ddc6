"""Where the input partitions end."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from time import monotonic

from aiokafka import TopicPartition

from infra.kafka.cluster import Bound, Cluster

# Kafka ends a transaction at its timeout, by default 15 minutes at most. One that outlasts that never ends.
_PATIENCE_SECONDS = 16 * 60
_REMARK_SECONDS = 5
_POLL_SECONDS = 0.05

log = logging.getLogger(__name__)


class Ends:
    def __init__(self, cluster: Cluster) -> None:
        self.waiting_for: str | None = None
        self._cluster = cluster
        self._given_up: set[tuple[TopicPartition, int]] = set()

    async def committed(self, places: list[TopicPartition]) -> dict[TopicPartition, int]:
        """Once every record that the brokers have stamped so far is replicated, or lost with its leader."""
        stamped, committed = await self._cluster.offsets(places, Bound.WRITTEN, Bound.COMMITTED)
        pause = 0.001
        while lagging := [place for place in stamped if committed[place] < stamped[place]]:
            written, replicated, reached = await self._cluster.offsets(
                lagging, Bound.WRITTEN, Bound.REPLICATED, Bound.COMMITTED
            )
            committed |= reached
            ends = {place: min(stamped[place], written[place]) for place in lagging}
            if stamped := {place: end for place, end in ends.items() if replicated[place] < end}:
                await asyncio.sleep(pause := min(2 * pause, _POLL_SECONDS))
        return committed

    async def until_transactions_end(
        self, written: Mapping[TopicPartition, int], meanwhile: Callable[[], Awaitable[None]]
    ) -> None:
        """Those that began before these offsets. An open transaction hides every record behind it."""
        began, pause = monotonic(), 0.001
        try:
            while True:
                [committed] = await self._cluster.offsets(written, Bound.COMMITTED)
                open_at = {(place, end) for place, end in committed.items() if end < written[place]}
                if open_at <= self._given_up:
                    return
                if monotonic() - began > _PATIENCE_SECONDS:
                    log.error("going on without the records behind an open transaction", extra={"at": sorted(open_at)})
                    self._given_up = open_at
                    return
                if monotonic() - began > _REMARK_SECONDS and not self.waiting_for:
                    (topic, partition), offset = min(open_at - self._given_up)
                    self.waiting_for = f"the open transaction at offset {offset} of {topic}/{partition}"
                    log.warning(f"the market's clock waits for {self.waiting_for}")
                await meanwhile()
                await asyncio.sleep(pause := min(2 * pause, _POLL_SECONDS))
        finally:
            self.waiting_for = None
