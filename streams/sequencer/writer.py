"""Runs the sequencing rules on released records, commits the result, and hands it to the workers."""

import asyncio
import logging
from collections import ChainMap, defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime

import msgspec
from aiokafka import AIOKafkaProducer
from msgspec.structs import replace

from handlers.journal.desk import FAULTS_DESK, dead_letter
from handlers.journal.intake import serial_note
from handlers.journal.sequence import Sequence, SequenceState
from handlers.register.history import RegisterHistory
from infra.metrics import CLOCK, ENTRIES
from infra.postgres.connection import Connection
from infra.postgres.platform import Platform
from infra.postgres.reads.journal import is_quiet
from infra.postgres.writes import sequencing
from infra.postgres.writes.sequencing import Batch, InputRow, JournalRow, Resumption
from schemas.calendar import EARLIEST, LATEST, MILLISECOND
from schemas.codec import decode_follow_up, encode
from schemas.journal import Fault, FollowUp, Memo, Tick, Unreadable
from schemas.message import Input
from schemas.record import Record
from streams.lanes import Delivery, encode_delivery, lane_of, place_of
from streams.markets import all_markets

_ENTRIES_PER_COMMIT = 4000
_FOLLOW_UP_BYTES = 512 * 1024
_DELIVERY_BYTES = 900_000

log = logging.getLogger(__name__)


class JournalWriter:
    def __init__(
        self,
        connection: Connection,
        producer: AIOKafkaProducer,
        platform: Platform,
        history: RegisterHistory,
        resumed: Resumption,
    ) -> None:
        self._connection = connection
        self._producer = producer
        self._platform = platform
        self._turn, self._digest, self._heads = resumed.turn, resumed.digest, resumed.heads
        self._positions = dict(resumed.positions)
        self.state = msgspec.json.decode(resumed.state or b"{}", type=SequenceState)
        self.state.watchers = msgspec.json.decode(resumed.watchers or b"{}", type=dict[str, set[str]])
        self._stored_watchers = {kind: set(books) for kind, books in self.state.watchers.items()}
        self._committed = self.state.seq, self.state.clock
        # Notes written since the last commit, over those read for the records in hand.
        self._notes: ChainMap[str, str] = ChainMap({}, {})
        self._sequence = Sequence(all_markets(), history, self._notes, self.state)
        self._batch = Batch()
        self._deadlines_run_at: datetime | None = None

    async def admit(self, messages: Collection[tuple[Record, Input | Unreadable]], *, timed: bool = True) -> None:
        """Journal records in the order given. Untimed ones do not move the clock."""
        keys = {note[0] for record, _ in messages if (note := serial_note(record))}
        for _, message in messages:
            # A bug here comes up again below, where it is reported.
            with suppress(Exception):
                keys.update(self._sequence.notes_needed(message) if isinstance(message, Input) else ())
        self._notes.maps[1] = await sequencing.read_notes(self._connection, keys)
        for record, message in messages:
            if self._stored_twice(record):
                self.passed(record)
                continue
            if timed and (mark := record.mark):
                await self.advance(mark, inclusive=isinstance(message, Tick) and self._platform.clock == "replay")
            if self._platform.clock == "replay" and self._sequence.awaits_books(message):
                self.state.waiting = True
                await self.commit()
                await self.stand_still()
            if not isinstance(message, Tick):
                self._journal(record, message)
            # Only now, with the position: `advance` commits, and the record must not pass for its own copy.
            if note := serial_note(record):
                self._notes[note[0]] = str(note[1])
            self.passed(record)
            if self.state.waiting or self.state.seq - self._committed[0] >= _ENTRIES_PER_COMMIT:
                await self.commit()
                await self.stand_still()

    def passed(self, record: Record) -> None:
        self.reached((record.topic, record.partition), record.offset + 1)

    def reached(self, place: tuple[str, int], position: int) -> None:
        if position > self._positions.get(place, 0):
            self._batch.positions[place] = self._positions[place] = position

    async def advance(self, to: datetime, *, inclusive: bool) -> None:
        while not self._sequence.advance(to, inclusive=inclusive) or self.state.waiting:
            await self.commit()
            await self.stand_still()
        if inclusive:
            self._deadlines_run_at = self.state.clock

    async def stand_still(self) -> None:
        """Under the replay clock, wait until all that an awaited entry set off is journaled."""
        while self.state.waiting and self._platform.clock == "replay" and not await is_quiet(self._connection):
            if await self.relay():
                await self.commit()
            else:
                await asyncio.sleep(0.01)
        self.state.waiting = False

    async def relay(self) -> bool:
        """Journal some of the follow-ups that are due. Returns whether there were any. Commit before the next call."""
        up_to = LATEST if self._platform.clock == "live" else self.state.clock or EARLIEST
        due = await sequencing.due_follow_ups(self._connection, up_to, _FOLLOW_UP_BYTES)
        follow_ups = [decode_follow_up(body) for _, body in due]
        noted = {each.body.note for each in follow_ups if isinstance(each.body, Memo)}
        self._notes.maps[1].update(await sequencing.read_notes(self._connection, noted))
        for follow_up in follow_ups:
            self._sequence.relay(follow_up)
        self._batch.relayed += [number for number, _ in due]
        return bool(due)

    async def commit(self) -> None:
        batch, state = self._batch, self.state
        if not (batch.positions or batch.relayed or self._committed != (state.seq, state.clock)):
            return
        for entry in self._sequence.take():
            encoded = encode(entry)
            self._digest = sequencing.chain(self._digest, encoded)
            lane = lane_of(entry.book, self._platform.partitions)
            batch.journal.append(JournalRow(entry.seq, lane, entry.book, entry.mark, encoded, self._digest))
        batch.notes = dict(self._notes.maps[0])
        self._notes.maps[1].update(batch.notes)
        self._notes.clear()
        if state.watchers != self._stored_watchers:
            batch.watchers = encode(state.watchers)
            self._stored_watchers = {kind: set(books) for kind, books in state.watchers.items()}
        stored = encode(replace(state, watchers={}))
        self._turn = await sequencing.commit(self._connection, self._turn, state.clock, stored, batch)
        self._batch, self._committed = Batch(), (state.seq, state.clock)
        ENTRIES.inc(len(batch.journal))
        CLOCK.set(state.clock.timestamp() if state.clock else 0)
        await self._deliver(batch.journal)

    def _stored_twice(self, record: Record) -> bool:
        note = serial_note(record)
        if twice := note is not None and note[1] <= int(self._notes.get(note[0], "-1")):
            place = f"{record.topic}/{record.partition}/{record.offset}"
            log.info("passing over a record that Kafka stored twice", extra={"record": place})
        return twice

    def _journal(self, record: Record, message: Input | Unreadable) -> None:
        first_seq, earlier = self.state.seq + 1, self.state.registrations
        try:
            number = self._sequence.admit(message, record.data, record.sent_by)
        except Exception as error:
            # To crash would be to crash on this record for ever, and stop every market.
            place = f"{record.topic}/{record.partition}/{record.offset}"
            log.exception("a bug has stopped a message", extra={"record": place})
            detail = f"a bug stopped record {place}, which is kept as a dead letter: {error!r}"[:500]
            self._sequence.admit(dead_letter(record, "internal_error", detail), sent_by=record.sent_by)
            self._sequence.relay(FollowUp(FAULTS_DESK, Fault("message_failed", place, detail), EARLIEST))
            return
        if number:
            assert self.state.clock is not None
            body = record.data if number > earlier else None
            # In a scenario, only a later mark can say that a record came after the deadlines of its millisecond.
            mark = self.state.clock + MILLISECOND * (self.state.clock == self._deadlines_run_at)
            self._batch.inputs.append(
                InputRow(record.topic, record.partition, record.offset, number, mark, first_seq, self.state.seq, body)
            )

    async def _deliver(self, rows: Iterable[JournalRow]) -> None:
        by_lane: dict[int, list[JournalRow]] = defaultdict(list)
        for row in rows:
            by_lane[row.lane].append(row)
        for lane, own in by_lane.items():
            entries = [row.entry for row in own]
            delivery = Delivery(self._heads[lane], own[-1].seq, entries if _fits(entries) else [], own[-1].digest)
            self._heads[lane] = delivery.last
            topic, partition = place_of(lane, self._platform.partitions)
            sent = await self._producer.send(topic, encode_delivery(delivery), partition=partition)
            # Not awaited, and its failure is of no account: a worker finds in PostgreSQL what did not reach it.
            sent.add_done_callback(lambda done: done.cancelled() or done.exception())


def _fits(entries: list[bytes]) -> bool:
    return sum(map(len, entries)) + 5 * len(entries) < _DELIVERY_BYTES
