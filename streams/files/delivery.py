"""Takes checked files to the input topics, and waits a little for the market's acks."""

import asyncio
from collections.abc import Iterable
from datetime import datetime
from time import monotonic
from typing import NamedTuple

import msgspec

from handlers.register.history import Register, RegisterHistory
from infra.formats.submission import Submission
from infra.kafka.clients import producer, started
from infra.kafka.sending import Sender
from infra.kafka.whole import latest_mark_ms, send_whole
from infra.postgres.archive.catalogue import Archived
from infra.postgres.connection import POSTGRES_OUTAGE, Database, connected
from infra.postgres.platform import read_platform
from infra.postgres.reads.receipts import acks_of, count_repeats
from infra.settings import Clock, Settings
from schemas.calendar import to_ms
from schemas.errors import UserError
from schemas.notices import Ack
from schemas.record import Record
from streams.files.answer import FileAnswer, acked_answer, unacked_answer
from streams.stored_register import StoredRegister

_ACK_SECONDS = 10
_ACK = msgspec.json.Decoder(Ack)


class Destination(NamedTuple):
    settings: Settings
    clock: Clock
    history: RegisterHistory

    @property
    def register(self) -> Register:
        return self.history.latest


async def destination(settings: Settings) -> Destination:
    async with connected(settings.postgres) as connection:
        platform = await read_platform(connection)
        return Destination(settings, platform.clock, await StoredRegister().load(connection))


async def play(settings: Settings, records: Iterable[Record]) -> None:
    """A scenario is no transaction, since its ticks must take effect as it goes."""
    async with started(producer(settings)) as kafka:
        sender = Sender(kafka)
        for record in records:
            await sender.send(record.topic, record.data or b"", record.mark_ms)
        await sender.flush()


async def deliver(target: Destination, submission: Submission, at: datetime | None) -> FileAnswer:
    mark_ms = None
    if target.clock == "replay":
        if (mark_ms := to_ms(at) if at else await latest_mark_ms(target.settings)) is None:
            raise UserError("the replay clock has not started, so the file has no time mark: give --at TIME")
    elif at:
        raise UserError("this platform runs on the live clock, where the broker sets the time mark: leave out --at")
    async with connected(target.settings.postgres) as connection:
        places = await send_whole(target.settings, submission.records(), len(submission), submission.size, mark_ms)
        return await answer_when_acked(connection, submission, places, _ACK_SECONDS)


async def answer_when_acked(
    database: Database,
    submission: Submission,
    places: list[tuple[str, int, int]],
    seconds: int,
    owner: str | None = None,
) -> FileAnswer:
    """Waits that long at most for each message's acks. With an `owner`, another party's acks are left out."""
    found = []
    try:
        for place in places:
            give_up = monotonic() + seconds
            while (acks := await acks_of(database, *place)) is None:
                if monotonic() > give_up:
                    raise TimeoutError
                await asyncio.sleep(0.05)
            found.append([ack for ack in map(_ACK.decode, acks) if owner in (None, ack.participant)])
        return acked_answer(submission, found, await count_repeats(database, places))
    except Archived as absence:
        submission.note(f"of one of its messages, {absence}. New messages' answers are on the topic acks")
        return unacked_answer(submission, "stored")
    except (TimeoutError, *POSTGRES_OUTAGE):
        # The file is stored, so this must not end as a failure.
        submission.note("the market has not answered yet: its answers will be on the topic acks")
        return unacked_answer(submission, "stored")
