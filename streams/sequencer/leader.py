"""The loop of the sequencer that holds the lock."""

import asyncio
from time import monotonic

from aiokafka import TopicPartition

from handlers.journal.intake import read
from schemas.calendar import MINUTE, floor, from_ms
from schemas.journal import Tick, Unreadable
from schemas.record import Record
from schemas.topics import CLOCK
from streams.sequencer.clock_watch import ClockWatch
from streams.sequencer.clocks import LiveClock, ReplayClock
from streams.sequencer.ends import Ends
from streams.sequencer.inputs import Inputs
from streams.sequencer.soundings import Stamp
from streams.sequencer.writer import JournalWriter

_RECORDS_AT_ONCE = 1000
_POLL_SECONDS = 0.02
_STALLED_SECONDS = 10


class Leader:
    def __init__(
        self,
        inputs: Inputs,
        ends: Ends,
        writer: JournalWriter,
        clock: LiveClock | ReplayClock,
        watch: ClockWatch | None = None,
    ) -> None:
        """`watch` goes with the live clock."""
        self._watch = watch
        self._has_sounded = False
        self._inputs = inputs
        self._ends = ends
        self._writer = writer
        self._clock = clock
        self._live = isinstance(clock, LiveClock)
        self._readable: set[tuple[str, int, int]] = set()
        self.follow_ups = asyncio.Event()
        self.follow_ups.set()
        self.turned_at = monotonic()

    async def run(self) -> None:
        await self._writer.stand_still()
        if self._watch and await self._watch.was_stopped():
            await self._watch.stop_until_right(self._writer.state, self._relay)
        while True:
            await self._turn()
            self.turned_at = monotonic()
            await self._idle()

    async def _turn(self) -> None:
        inputs, writer = self._inputs, self._writer
        # In this order: the ends then hold every record marked up to the horizon.
        horizon_ms = await self._clock.horizon_ms(inputs, writer.state)
        places = [place for place in inputs.places if not (self._live and place.topic == CLOCK)]
        if isinstance(self._clock, LiveClock):
            await self._require_right_clocks([self._clock.beat])
            if self._may_pass_a_deadline(horizon_ms):
                await self._until_all_is_in(places, horizon_ms)
        inputs.must_reach(await self._ends.committed(places))
        admitted = False
        while True:
            await self._require_right_clocks([])
            await self._clear_heads(horizon_ms)
            if released := inputs.release(horizon_ms, _RECORDS_AT_ONCE):
                if admitted:
                    await writer.commit()
                await writer.admit([(record, read(record)) for record in released])
                admitted, self.turned_at = True, monotonic()
            elif inputs.starved:
                if admitted:
                    await writer.commit()
                await inputs.fetch(_POLL_SECONDS)
            else:
                break
        for place, position in inputs.drained().items():
            writer.reached(place, position)
        if self._live:
            await writer.advance(from_ms(horizon_ms), inclusive=True)
        await writer.commit()
        # Under the live clock a follow-up announces itself, and looking for one would slow the price on its way.
        if self.follow_ups.is_set() or not (self._live and admitted):
            await self._relay()

    def _may_pass_a_deadline(self, horizon_ms: int) -> bool:
        """Some have no timer, such as a term that a message is held against. Those are on whole minutes."""
        state, horizon = self._writer.state, from_ms(horizon_ms)
        if state.clock is None or not self._has_sounded:
            return True
        return floor(horizon, MINUTE) > state.clock or bool(state.timers and state.timers[0].at <= horizon)

    async def _until_all_is_in(self, places: list[TopicPartition], horizon_ms: int) -> None:
        """Until no record can be marked up to the horizon any more, and all that are can be read."""
        assert self._watch is not None
        while True:
            await self._require_right_clocks(stamps := await self._watch.sound(places))
            if (lag_ms := horizon_ms + 1 - min(stamp.mark_ms for stamp in stamps)) <= 0:
                break
            await asyncio.sleep(lag_ms / 1000)
        await self._ends.until_transactions_end({stamp.place: stamp.offset + 1 for stamp in stamps}, self._relay)
        self._has_sounded = True

    async def _require_right_clocks(self, stamps: list[Stamp]) -> None:
        if self._watch and self._watch.doubts(stamps, self._writer.state):
            await self._watch.stop_until_right(self._writer.state, self._relay)

    @property
    def clock_is_stopped(self) -> str | None:
        """Why, if it is."""
        return self._watch.stopped_for if self._watch else None

    def held_up(self) -> str | None:
        if self.clock_is_stopped or monotonic() - self.turned_at <= _STALLED_SECONDS:
            return self.clock_is_stopped
        cause = f": waiting for {self._ends.waiting_for}" if self._ends.waiting_for else ""
        return f"nothing has been sequenced for {_STALLED_SECONDS} seconds{cause}"

    async def _relay(self) -> None:
        self.follow_ups.clear()
        if await self._writer.relay():
            self.follow_ups.set()
        await self._writer.commit()

    async def _idle(self) -> None:
        """Until the clock has something to release. Follow-ups need no clock, and pass meanwhile."""
        until = monotonic() + 1
        await self._inputs.fetch(0)
        self._drop_beats()
        while (seconds := min(self._clock.idle_seconds(self._inputs, self._writer.state), until - monotonic())) > 0:
            if self.follow_ups.is_set():
                await self._relay()
                seconds = 0
            await self._inputs.fetch(min(seconds + 0.001, _POLL_SECONDS))
            self._drop_beats()

    def _drop_beats(self) -> None:
        """Under the live clock a tick, ours or anyone's, moves nothing."""
        while self._live and (
            beats := [head for head in self._inputs.heads() if head.topic == CLOCK and isinstance(read(head), Tick)]
        ):
            for beat in beats:
                self._inputs.drop(beat)
                self._writer.passed(beat)

    async def _clear_heads(self, horizon_ms: int) -> None:
        """An unreadable record marked in the future must not hold back the records behind it."""
        self._drop_beats()
        while not self._live and (unreadable := self._unreadable_heads(horizon_ms)):
            for record, _ in unreadable:
                self._inputs.drop(record)
            await self._writer.admit(unreadable, timed=False)

    def _unreadable_heads(self, horizon_ms: int) -> list[tuple[Record, Unreadable]]:
        ahead = {(h.topic, h.partition, h.offset): h for h in self._inputs.heads() if h.mark_ms > horizon_ms}
        fresh = [(head, read(head)) for place, head in ahead.items() if place not in self._readable]
        self._readable = set(ahead)
        return [(head, message) for head, message in fresh if isinstance(message, Unreadable)]
