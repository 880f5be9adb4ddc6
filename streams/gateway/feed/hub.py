"""Reads each new output once, and hands it to every feed that is in step."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from infra.postgres.connection import Connection, connect
from infra.postgres.platform import Platform
from infra.postgres.reads.feed import OUTPUTS_CHANNEL, Removed, Standing, lane_outputs, read_standing
from infra.postgres.tokens import tokens_by_id
from schemas.balancing_results import MeritOrder
from schemas.codec import encode
from streams.gateway.access.limits import Limits
from streams.gateway.access.visibility import Horizon
from streams.gateway.feed.cursor import Cursor
from streams.gateway.feed.events import HEARTBEAT, Interest, event, events_for
from streams.gateway.market_clock import market_clock
from streams.gateway.metrics import FEED_CLIENTS, FEED_LAG
from streams.gateway.refusal import Refused
from streams.outages import despite_outages, wait_for
from streams.stored_register import StoredRegister

QUEUE_BYTES = 1024 * 1024
_BEAT_SECONDS = 1.0
_ROUND_SECONDS = 15


class Subscriber:
    def __init__(self, interest: Interest, caller: str, token_id: int | None) -> None:
        self.interest = interest
        self.caller = caller
        self.token_id = token_id
        # While it is in step, its queue holds every event up to the hub's cursor that it has not taken.
        self.in_step = False
        self.ended: str | None = None  # why its feed must close
        self.woken = asyncio.Event()
        self._queue: list[bytes] = []
        self._queued_bytes = 0

    def push(self, events: bytes) -> None:
        """Never waits. A client that falls too far behind loses its queue, and reads from PostgreSQL instead."""
        if self.in_step:
            if self._queued_bytes > QUEUE_BYTES:
                self.restart(in_step=False)
            else:
                self._queue.append(events)
                self._queued_bytes += len(events)
            self.woken.set()

    def take(self) -> bytes:
        events = b"".join(self._queue)
        self.restart(in_step=self.in_step)
        return events

    def restart(self, *, in_step: bool) -> None:
        self.in_step, self._queue, self._queued_bytes = in_step, [], 0

    def end(self, reason: str) -> None:
        self.ended = reason
        self.woken.set()


class Hub:
    def __init__(self, postgres: str, platform: Platform, standing: Standing, limits: Limits) -> None:
        self.cursor = Cursor.of(standing)
        self.connected = False
        self._postgres = postgres
        self._platform = platform
        self._limits = limits
        self._register = StoredRegister()
        self._audiences: dict[Interest, set[Subscriber]] = {}
        self._open_by_caller: Counter[str] = Counter()
        self._advanced = asyncio.Event()
        self._bulk_turn = 0

    @contextmanager
    def serving(self, subscriber: Subscriber) -> Iterator[None]:
        if self._open_by_caller[subscriber.caller] >= self._limits.feeds_per_caller:
            raise Refused(429, "too_many_feeds", f"one caller may keep {self._limits.feeds_per_caller} feeds open")
        if self._open_by_caller.total() >= self._limits.feeds:
            raise Refused(503, "too_many_feeds", f"this gateway is serving its limit of {self._limits.feeds} feeds")
        audience = self._audiences.setdefault(subscriber.interest, set())
        audience.add(subscriber)
        self._open_by_caller[subscriber.caller] += 1
        try:
            with FEED_CLIENTS.track_inprogress():
                yield
        finally:
            audience.remove(subscriber)
            if not audience:
                del self._audiences[subscriber.interest]
            self._open_by_caller[subscriber.caller] -= 1
            if not self._open_by_caller[subscriber.caller]:
                del self._open_by_caller[subscriber.caller]

    async def advance(self, seconds: float) -> None:
        """Wait until the hub has passed more outputs, or that long."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._advanced.wait()

    def end_feeds(self, reason: str) -> None:
        for subscriber in self._subscribers():
            subscriber.end(reason)

    async def run(self) -> None:
        await despite_outages("feed hub", self._follow)

    async def _follow(self) -> None:
        connection = await connect(self._postgres)
        try:
            notified, next_beat = asyncio.Event(), 0.0
            await connection.add_listener(OUTPUTS_CHANNEL, lambda *_: notified.set())
            while True:
                async with asyncio.timeout(_ROUND_SECONDS):
                    standing = await read_standing(connection)
                    self.connected = True
                    await self._round(connection, standing)
                    if monotonic() >= next_beat:
                        next_beat = monotonic() + _BEAT_SECONDS
                        await self._beat(connection, standing)
                if self.cursor == Cursor.of(standing):
                    await wait_for(notified, next_beat - monotonic())
        finally:
            self.connected = False
            connection.terminate()

    async def _round(self, connection: Connection, standing: Standing) -> None:
        """One read of every live lane that has news, and of one bulk lane: a flood there holds up little."""
        newest, live_lanes = Cursor.of(standing), self._platform.partitions
        if not newest.covers(self.cursor):
            self.end_feeds("the database has been restored")
            self.cursor, self._register = newest, StoredRegister()
        before = self.cursor
        behind = [lane for lane, count in enumerate(newest.counts) if count > before.counts[lane]]
        lanes = [lane for lane in behind if lane < live_lanes]
        if bulk := behind[len(lanes) :]:
            self._bulk_turn += 1
            lanes.append(bulk[self._bulk_turn % len(bulk)])
        for lane in lanes:
            await self._pass_on(connection, standing, lane)
        lags = [count - passed for count, passed in zip(newest.counts, self.cursor.counts, strict=True)]
        FEED_LAG.labels("live").set(sum(lags[:live_lanes]))
        FEED_LAG.labels("bulk").set(sum(lags[live_lanes:]))
        if self.cursor != before:
            self._advanced.set()
            self._advanced = asyncio.Event()

    async def _pass_on(self, connection: Connection, standing: Standing, lane: int) -> None:
        topics = self._topics()
        after, up_to = self.cursor.counts[lane], standing.counts[lane]
        try:
            rows, reached = await lane_outputs(connection, lane, after, up_to, topics)
        except Removed as removed:
            # A client that was passed none of it is answered with 410 when it resumes.
            self.end_feeds(str(removed))
            rows, reached = [], up_to
        if any(row.stored.topic == MeritOrder.topic for row in rows):
            await self._register.load(connection)
        if not self._topics() <= topics:
            return  # A client came meanwhile for a topic that was not read. The next round reads it.
        horizon, register = Horizon.at(standing.market_time), self._register.history.latest
        for interest, events in events_for(self._audiences, rows, self.cursor, horizon, register).items():
            for subscriber in self._audiences[interest]:
                subscriber.push(events)
        self.cursor = self.cursor.moved(lane, reached)

    async def _beat(self, connection: Connection, standing: Standing) -> None:
        if token_ids := {subscriber.token_id for subscriber in self._subscribers() if subscriber.token_id}:
            tokens = await tokens_by_id(connection, list(token_ids))
            lapses = {id: tokens[id].lapse if id in tokens else "this token is not known" for id in token_ids}
            for subscriber in self._subscribers():
                if subscriber.token_id and (lapse := lapses.get(subscriber.token_id)):
                    subscriber.end(lapse)
        register = (await self._register.load(connection)).latest
        beat = event(self.cursor, HEARTBEAT, encode(market_clock(self._platform.clock, standing.market_time, register)))
        for subscriber in self._subscribers():
            if subscriber.interest.heartbeat:
                subscriber.push(beat)

    def _topics(self) -> set[str]:
        return set().union(*{interest.topics for interest in self._audiences})

    def _subscribers(self) -> Iterator[Subscriber]:
        return (subscriber for audience in self._audiences.values() for subscriber in audience)
