"""Holds the brokers' time marks against the sequencer's own clock, and stops the market's while they differ."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from datetime import timedelta
from itertools import dropwhile, takewhile

from aiokafka import AIOKafkaProducer, TopicPartition

from handlers.journal.desk import FAULTS_DESK
from handlers.journal.sequence import SequenceState
from infra.postgres.connection import Connection
from infra.postgres.guard.clock_jumps import Jump, note_jump, read_jumps
from infra.postgres.guard.holds import hold, lift_hold, read_hold
from infra.postgres.writes.handing_on import send_follow_up
from infra.steady_clock import steady_ms
from schemas.calendar import EARLIEST, to_ms
from schemas.codec import encode
from schemas.journal import Fault, FollowUp
from schemas.topics import CLOCK
from streams.sequencer.inputs import Inputs
from streams.sequencer.soundings import Stamp, sound

_ALARM = "clock_jump"
_SOUNDING_SECONDS = 1.0

log = logging.getLogger(__name__)


class ClocksRight(ConnectionError):
    """The leader starts again, and reads what was wrongly stamped with its marks corrected."""


class ClockWatch:
    def __init__(self, connection: Connection, producer: AIOKafkaProducer, inputs: Inputs, tolerance_ms: int) -> None:
        """The producer is transactional."""
        self.stopped_for: str | None = None
        self._connection = connection
        self._producer = producer
        self._inputs = inputs
        self._tolerance_ms = tolerance_ms
        self._jumps: dict[TopicPartition, Jump] = {}

    async def sound(self, places: list[TopicPartition]) -> list[Stamp]:
        return await sound(self._producer, places)

    def doubts(self, stamps: Iterable[Stamp], state: SequenceState) -> bool:
        return bool(self._discord(stamps, state)) or self._is_future(self._inputs.latest_mark_ms)

    async def was_stopped(self) -> bool:
        return await read_hold(self._connection, "clock") is not None

    async def stop_until_right(self, state: SequenceState, meanwhile: Callable[[], Awaitable[None]]) -> None:
        """Ends by raising `ClocksRight`."""
        while discord := self._discord(stamps := await self.sound(self._inputs.places), state):
            await self._stop(discord)
            await self._inputs.fetch(0)
            # With PostgreSQL's clock against ours too, it may be ours that is wrong, and the marks that are right.
            if await self._database_agrees():
                for stamp in stamps:
                    await self._follow(stamp)
            await meanwhile()
            await asyncio.sleep(_SOUNDING_SECONDS)
        # After a stop, what its soundings cover is corrected first.
        places = [] if self.stopped_for else [place for place in self._inputs.places if place.topic != CLOCK]
        if guessed := [run for place in places if (run := await self._correct_unsounded(place, state))]:
            await self._stop(f"{'; '.join(guessed)}. They will count from the latest that they can have come")
        async with self._connection.transaction():
            if await self.was_stopped():
                await lift_hold(self._connection, "clock")
                await self._report(None)
        self.stopped_for = None
        raise ClocksRight("the clocks agree again")

    def _discord(self, stamps: Iterable[Stamp], state: SequenceState) -> str | None:
        for stamp in stamps:
            if abs(stamp.ahead_ms) > self._tolerance_ms:
                topic, partition = stamp.place
                return f"the clock of the broker that leads {topic}/{partition} is {_against_ours(stamp.ahead_ms)}"
        if state.clock and self._is_future(to_ms(state.clock)):
            return f"it is {_against_ours(to_ms(state.clock) - steady_ms())} clock"
        return None

    async def _stop(self, discord: str) -> None:
        if not self.stopped_for:
            log.error(f"the market's clock has stopped: {discord}")
            async with self._connection.transaction():
                await hold(self._connection, "clock", discord)
                await self._report(f"the market's clock has stopped: {discord}")
        self.stopped_for = f"the market's clock has stopped: {discord}"

    async def _report(self, detail: str | None) -> None:
        fault = FollowUp(FAULTS_DESK, Fault(_ALARM, "clock", detail), EARLIEST)
        await send_follow_up(self._connection, EARLIEST, encode(fault))

    async def _database_agrees(self) -> bool:
        before_ms = steady_ms()
        theirs_ms = to_ms(await self._connection.fetchval("SELECT clock_timestamp()"))
        return before_ms - self._tolerance_ms <= theirs_ms <= steady_ms() + self._tolerance_ms

    async def _follow(self, stamp: Stamp) -> None:
        """Keep count of the offsets that have been stamped by the wrong clock, and of how wrong it is."""
        jump = self._jumps.pop(stamp.place, None)
        if abs(stamp.ahead_ms) <= self._tolerance_ms:
            return
        if jump is None or abs(jump.ahead_ms - stamp.ahead_ms) > self._tolerance_ms:
            early = [record.offset for record in self._inputs.buffered(stamp.place) if self._is_future(record.mark_ms)]
            first = jump.last_offset + 1 if jump else min([stamp.offset, *early])
            jump = Jump(stamp.place.topic, stamp.place.partition, first, stamp.offset, stamp.ahead_ms)
        # Each reading falls short by the time that its write took.
        jump = self._jumps[stamp.place] = jump._replace(
            last_offset=stamp.offset, ahead_ms=max(jump.ahead_ms, stamp.ahead_ms, key=abs)
        )
        await note_jump(self._connection, jump)

    def _is_future(self, mark_ms: int) -> bool:
        return mark_ms > steady_ms() + self._tolerance_ms

    async def _correct_unsounded(self, place: TopicPartition, state: SequenceState) -> str | None:
        """The first run of records from the future, by a clock that is right again. Names it, if that is a guess."""
        rest = list(dropwhile(lambda record: not self._is_future(record.mark_ms), self._inputs.buffered(place)))
        if not (run := list(takewhile(lambda record: self._is_future(record.mark_ms), rest))):
            return None
        # They came after the market's clock and before the next record.
        earliest_ms = to_ms(state.clock or EARLIEST) - self._tolerance_ms
        latest_ms = min([steady_ms(), *(record.mark_ms for record in rest[len(run) : len(run) + 1])])
        least, most = run[-1].mark_ms - latest_ms, run[0].mark_ms - earliest_ms
        measured = [jump.ahead_ms for jump in await read_jumps(self._connection) if jump[:2] == place]
        fitting = [ahead_ms for ahead_ms in measured if least - self._tolerance_ms <= ahead_ms <= most]
        jump = Jump(place.topic, place.partition, run[0].offset, run[-1].offset, fitting[0] if fitting else least)
        await note_jump(self._connection, jump)
        offsets = f"offsets {jump.first_offset} to {jump.last_offset} of {place.topic}/{place.partition}"
        return None if fitting else f"{offsets} are marked at least {_against_ours(least)} clock"


def _against_ours(ahead_ms: int) -> str:
    distance = timedelta(seconds=round(abs(ahead_ms) / 1000))
    return f"{distance} {'ahead of' if ahead_ms > 0 else 'behind'} the sequencer's"
