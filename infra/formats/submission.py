"""A file's messages, all checked and kept on disk until they are sent."""

import hashlib
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import NamedTuple, Self

import msgspec

from infra.formats.context import Context
from infra.formats.problems import Problems, Received, Unreadable, printable, quoted
from schemas.codec import UnreadableRecord, decode_input, encode
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.topics import METER_READINGS

# Stands for an id until the whole file has been read. No sender's id can be this.
DERIVED_ID = ""


class Item(NamedTuple):
    message: Input
    where: str
    series: tuple[str, ...]  # the ids of the document's time series that it was made from
    places: dict[datetime, str]  # a table's rows for each of its intervals


_LINE = msgspec.json.Decoder(tuple[str, msgspec.Raw, bool, str, tuple[str, ...], dict[datetime, str]])


class Submission:
    """A derived id is a digest of all the file's messages, and the message's place among them.

    So the same content, however it was saved, is a repeat; and a file with any change is new in all its parts,
    even in those that go back to an earlier value.
    """

    def __init__(self, context: Context) -> None:
        self.kind = ""
        self.document: Received | None = None
        self.notes: list[str] = []
        self.counts: Counter[str] = Counter()  # by message type
        self.size = 0  # of the messages, in bytes
        self.problems = Problems()
        self._context = context
        self._spool = tempfile.SpooledTemporaryFile(1024 * 1024)  # noqa: SIM115
        self._digest = hashlib.blake2b(context.options.label.encode(errors="replace"), digest_size=8)
        self._ids: dict[tuple[str | None, str], str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._spool.close()

    def note(self, text: str) -> None:
        if len(self.notes) < 50 and (text := printable(text)) not in self.notes:
            self.notes.append(text)

    def add(
        self,
        message: Input,
        where: str,
        series: tuple[str, ...] = (),
        places: Mapping[datetime, str] | None = None,
        pieces: Iterable[tuple[Input, str]] = (),
    ) -> None:
        """`pieces` are the message's rows, each as a message with its place. They tell which row has a fault."""
        # Readings are not acked and the latest counts, so they need no id.
        derived = not message.id and message.topic != METER_READINGS
        if derived:
            message.id = "0" * 30
        elif message.id:
            key = message.party or message.party_unit, message.id
            if key in self._ids:
                text = f"the id {quoted(message.id)} is also that of other content, at {self._ids[key]}"
                self.problems.add(where, text, "duplicate_id", series[0] if series else None)
            self._ids.setdefault(key, where)
        value = encode(message)
        if fault := self._fault(message.topic, value):
            own = {place: self._fault(piece.topic, encode(piece)) for piece, place in pieces}
            # What every row has alike, such as an unknown unit, is said once.
            faults = {place: found for place, found in own.items() if found} if len(set(own.values())) > 1 else {}
            for place, (text, reason) in (faults if fault in faults.values() else {where: fault} | faults).items():
                self.problems.add(place, text, reason, series[0] if series else None)
            return
        self.counts[message.type_name()] += 1
        self.size += len(value)
        self._digest.update(value)
        self._spool.write(encode((message.topic, msgspec.Raw(value), derived, where, series, places or {})) + b"\n")

    def _fault(self, topic: str, value: bytes) -> tuple[str, str] | None:
        try:
            self._context.vet(decode_input(topic, value))
        except (UnreadableRecord, Unreadable) as error:
            return str(error), error.reason
        return None

    def __len__(self) -> int:
        return self.counts.total()

    def records(self) -> Iterator[tuple[str, bytes]]:
        """Topics and values to send. Readings, which are the bulk, go first: the live topics are then held least."""
        if MeterReading.type_name() in self.counts:
            self._spool.seek(0)
            lines = map(_LINE.decode, self._spool)
            yield from ((topic, bytes(value)) for topic, value, *_ in lines if topic == METER_READINGS)
        yield from ((item.message.topic, encode(item.message)) for item in self.items(acked_only=True))

    def __iter__(self) -> Iterator[Item]:
        return self.items(acked_only=False)

    def items(self, *, acked_only: bool) -> Iterator[Item]:
        self._spool.seek(0)
        digest = self._digest.hexdigest()
        for number, line in enumerate(self._spool, 1):
            topic, value, derived, where, series, places = _LINE.decode(line)
            if acked_only and topic == METER_READINGS:
                continue
            message = decode_input(topic, bytes(value))
            if derived:
                message.id = f"file-{digest}-{number}"
            yield Item(message, where, series, places)
