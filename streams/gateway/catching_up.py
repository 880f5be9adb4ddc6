"""Brings one client from its cursor to the hub's, and keeps it there, with no gap or repeat."""

import asyncio
import heapq
from collections.abc import AsyncGenerator
from operator import attrgetter

from infra.postgres.connection import POSTGRES_OUTAGE
from infra.postgres.platform import market_time
from infra.postgres.reads.feed import lane_outputs
from streams.gateway.access.visibility import Horizon
from streams.gateway.feed.cursor import Cursor
from streams.gateway.feed.events import Interest, events_for
from streams.gateway.feed.hub import Subscriber
from streams.gateway.services import Services
from streams.outages import wait_for

_IDLE_SECONDS = 2.0


async def follow(gateway: Services, subscriber: Subscriber, cursor: Cursor) -> AsyncGenerator[bytes]:
    """The events after `cursor`, in runs. An empty run comes every few seconds while there is nothing."""
    hub = gateway.hub
    while not subscriber.ended:
        # A cursor from a list or from another gateway can be ahead of this hub, whose events would then repeat.
        subscriber.restart(in_step=hub.cursor.covers(cursor))
        target = Cursor(cursor.origin, tuple(map(max, cursor.counts, hub.cursor.counts)))
        if cursor != target:
            try:
                events, cursor = await _catch_up(gateway, subscriber.interest, cursor, target)
            except POSTGRES_OUTAGE:
                events = b""
                await asyncio.sleep(_IDLE_SECONDS)
            yield events
            if cursor != target:
                continue  # with a new target, so that a long backlog in one lane holds up no other
        if not hub.cursor.covers(cursor):
            await hub.advance(_IDLE_SECONDS)
            yield b""
        while subscriber.in_step and not subscriber.ended:
            events, cursor = subscriber.take(), hub.cursor
            yield events
            await wait_for(subscriber.woken, _IDLE_SECONDS)


async def _catch_up(gateway: Services, interest: Interest, cursor: Cursor, target: Cursor) -> tuple[bytes, Cursor]:
    """One read of each lane that is behind the target, and the cursor after it."""
    lanes, reached = [], cursor
    async with gateway.catch_up_turns:
        for lane, (after, up_to) in enumerate(zip(cursor.counts, target.counts, strict=True)):
            if after < up_to:
                rows, count = await lane_outputs(gateway.database, lane, after, up_to, interest.topics)
                lanes.append(rows)
                reached = reached.moved(lane, count)
        if not any(lanes):
            return b"", reached
        horizon = Horizon.at(await market_time(gateway.database))
        register = (await gateway.register.load(gateway.database)).latest
    merged = heapq.merge(*lanes, key=attrgetter("stored_at"))
    return events_for([interest], merged, cursor, horizon, register).get(interest, b""), reached
