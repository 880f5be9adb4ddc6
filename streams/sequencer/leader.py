"""The loop of the sequencer that holds the lock."""

import asyncio
from time import monotonic

from handlers.journal.intake import read
from schemas.calendar import MINUTE, floor, from_ms
from schemas.journal import Tick, Unreadable
from schemas.record import Record
from schemas.topics import CLOCK
from streams.sequencer.clocks import LiveClock, ReplayClock
from streams.sequencer.ends import Ends
from streams.sequencer.inputs import Inputs
from streams.sequencer.writer import JournalWriter

_RECORDS_AT_ONCE = 1000
_POLL_SECONDS = 0.02


class Leader:
    def __init__(self, inputs: Inputs, ends: Ends, writer: JournalWriter, clock: LiveClock | ReplayClock) -> None:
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
        while True:
            await self._turn()
            self.turned_at = monotonic()
            await self._idle()

    async def _turn(self) -> None:
        inputs, writer = self._inputs, self._writer
        # In this order: the ends then hold every record marked up to the horizon.
        horizon_ms = await self._clock.horizon_ms(inputs, writer.state)
        places = [place for place in inputs.places if not (self._live and place.topic == CLOCK)]
        # Deadlines are on whole minutes, and a record that is in time must not miss one.
        if self._live and writer.state.clock and floor(from_ms(horizon_ms), MINUTE) > writer.state.clock:
            await self._ends.until_transactions_end(places, self._relay)
        inputs.must_reach(await self._ends.committed(places))
        admitted = False
        while True:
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
