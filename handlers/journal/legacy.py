"""What an earlier release published from one book. People have acted on it, so the present rules go on from it."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import msgspec

from handlers.journal.rejected import Rejected
from schemas.journal import Entry, Refusal
from schemas.message import Input, Output
from schemas.notices import Ack, ack_key
from schemas.topics import OUTPUTS

Name: TypeAlias = tuple[str, str]  # a value's topic and key
_O = TypeVar("_O", bound=Output)


class Holding(NamedTuple):
    """Where a book's values are filed, besides its acks and alarms."""

    kinds: tuple[type[Output], ...]
    start: datetime
    end: datetime
    # Tells its own from those of another book that are filed with them.
    owns: Callable[[Any], bool] | None = None
    # Runs, invoices and day-ahead results are never restated.
    restatable: bool = False


@cache
def _decoder(topic: str) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(OUTPUTS[topic])


def decode_output(topic: str, data: bytes) -> Output:
    output: Output = _decoder(topic).decode(data)
    return output


def ack_name(entry: Entry) -> Name | None:
    if isinstance(entry.body, Input):
        return Ack.topic, ack_key(entry.registration, entry.body.ack_interval)
    return None


@dataclass
class Legacy:
    release: str
    through: int  # the last of the book's entries that it applied
    stored: Mapping[Name, bytes]  # each key's last value, as JSON
    owing: bool = False  # it stopped before the book's bulky snapshots were out
    # A restatement keeps the answers given and drops what else differs; `orders_stand` spares what units were told.
    restating: bool = False
    orders_stand: bool = True
    _by_kind: dict[type, list[Any]] = field(default_factory=dict)

    def get(self, kind: type[_O], key: str) -> _O | None:
        data = self.stored.get((kind.topic, key))
        value: _O | None = None if data is None else _decoder(kind.topic).decode(data)
        return value

    def every(self, kind: type[_O]) -> list[_O]:
        """They are shared between callers, and must not be changed."""
        if kind not in self._by_kind:
            names = sorted(name for name in self.stored if name[0] == kind.topic)
            self._by_kind[kind] = [decode_output(kind.topic, self.stored[name]) for name in names]
        return self._by_kind[kind]

    def answer(self, entry: Entry) -> Ack | None:
        """The last ack of an entry that the earlier release applied."""
        name = ack_name(entry)
        return self.get(Ack, name[1]) if name and entry.seq <= self.through else None


def refusal_in(ack: Ack | None) -> Refusal | None:
    return Refusal(ack.reason or "invalid", ack.detail or "") if ack and ack.status == "rejected" else None


_ENFORCED = nullcontext()


def waiver(accepted: bool) -> AbstractContextManager[None]:
    """Goes around checks: one that has become stricter does not undo what an earlier release accepted."""
    return suppress(Rejected) if accepted else _ENFORCED
