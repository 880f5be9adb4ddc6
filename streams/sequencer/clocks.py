"""The two clocks. Each says up to when every record is already written, so that none can still come before it."""

from time import monotonic

from aiokafka import AIOKafkaProducer, TopicPartition

from handlers.journal.intake import read
from handlers.journal.sequence import SequenceState
from schemas.calendar import MINUTE, ceiling, from_ms, to_ms
from schemas.journal import Tick
from schemas.topics import CLOCK
from streams.sequencer.inputs import Inputs
from streams.sequencer.soundings import Stamp, stamp

_IDLE_SECONDS = 1.0


class LiveClock:
    """The broker's clock, read by writing a beat to it."""

    def __init__(self, producer: AIOKafkaProducer, margin_ms: int) -> None:
        self.beat: Stamp  # the latest
        self._margin_ms = margin_ms
        self._producer = producer
        self._horizon_ms = 0
        self._read_at = 0.0

    async def horizon_ms(self, inputs: Inputs, state: SequenceState) -> int:
        self.beat = await stamp(self._producer, TopicPartition(CLOCK, 0))
        # A record may yet be written in the beat's own millisecond.
        self._horizon_ms, self._read_at = self.beat.mark_ms - 1 - self._margin_ms, monotonic()
        return self._horizon_ms

    def idle_seconds(self, inputs: Inputs, state: SequenceState) -> float:
        """Until a waiting record or a deadline falls due. The calendars' deadlines are on whole minutes."""
        due_ms = [to_ms(ceiling(from_ms(self._horizon_ms + 1), MINUTE))]
        due_ms += [to_ms(state.timers[0].at)] if state.timers else []
        due_ms += [head.mark_ms for head in inputs.heads()]
        return min(_IDLE_SECONDS, (min(due_ms) - self._horizon_ms) / 1000) - (monotonic() - self._read_at)


class ReplayClock:
    """The producers' clock: it stands at the latest tick."""

    def __init__(self) -> None:
        self._horizon_ms = -1
        self._read_through: dict[int, int] = {}

    async def horizon_ms(self, inputs: Inputs, state: SequenceState) -> int:
        return self._latest_tick_ms(inputs, state)

    def idle_seconds(self, inputs: Inputs, state: SequenceState) -> float:
        horizon_ms = self._latest_tick_ms(inputs, state)
        return 0 if any(head.mark_ms <= horizon_ms for head in inputs.heads()) else _IDLE_SECONDS

    def _latest_tick_ms(self, inputs: Inputs, state: SequenceState) -> int:
        for record in inputs.waiting(CLOCK):
            if record.offset > self._read_through.get(record.partition, -1):
                self._read_through[record.partition] = record.offset
                if isinstance(read(record), Tick):
                    self._horizon_ms = max(self._horizon_ms, record.mark_ms)
        return max(self._horizon_ms, to_ms(state.clock) if state.clock else -1)
