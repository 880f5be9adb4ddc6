"""Lets a book state all of its values again and publish only those that differ."""

from collections.abc import Iterable

from msgspec.structs import replace

from handlers.journal.outbox import Outbox
from schemas.message import Output


class Changes:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._last: dict[tuple[str, str], Output] = {}

    def publish(self, values: Iterable[Output]) -> None:
        for value in values:
            name = (value.topic, value.key)
            if self._last.get(name) != value:
                self._last[name] = value
                self._out.publish(replace(value))
