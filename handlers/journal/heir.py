"""Stands between a book that an earlier release began and what the book publishes.

The present rules may make other values of the old entries. The published ones stand until new input changes them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar, cast

from msgspec.structs import replace

from handlers.journal.differences import changes_in_content
from handlers.journal.legacy import Legacy, Name, decode_output
from schemas.codec import encode
from schemas.message import Output
from schemas.notices import Ack, Alarm

_O = TypeVar("_O", bound=Output)


class Disagreement(NamedTuple):
    """Either is null where only the other exists."""

    ours: Output | None
    published: Output | None


def _same(one: Output | None, other: Output | None) -> bool:
    return one is not None and other is not None and replace(one, revision=other.revision) == other


class Heir:
    def __init__(self, legacy: Legacy, topics: Iterable[str]) -> None:
        self.legacy = legacy
        self.inheriting = True  # the earlier release's entries are still being applied
        self.disagreements: dict[Name, Disagreement] = {}
        self.revised: list[Name] = []  # disagreements that the entry in hand has changed
        self._topics = {Ack.topic, Alarm.topic, *topics}
        self._ours: dict[Name, Output] = {}
        self._since: dict[Name, Output] = {}
        # What turns the book's own count into a revision that goes on from the published one.
        self._offsets: dict[Name, int] = {}

    def take_over(self) -> None:
        """Compare what the old entries now give with what they gave."""
        self.inheriting = False
        for name in sorted(self._ours.keys() | self.legacy.stored.keys()):
            (topic, _), ours, stored = name, self._ours.get(name), self.legacy.stored.get(name)
            published = None if stored is None else decode_output(topic, stored)
            self._offsets[name] = (published.revision if published else 0) - (ours.revision if ours else 0)
            differs = ours is None or stored is None or changes_in_content(stored, ours)
            if differs and topic not in (Ack.topic, Alarm.topic):
                self.disagreements[name] = Disagreement(ours, published)
        self._ours = {}

    def admit(self, output: Output) -> Output | None:
        """What goes out for a value that the book gives, if anything."""
        name = output.topic, output.key
        if output.topic not in self._topics:
            return output
        if self.inheriting:
            self._ours[name] = output
            return output
        shown: Output | None = output
        if disagreement := self.disagreements.get(name):
            shown = self.as_published(output)
            if shown is None or shown is disagreement.published:
                return None
            self.revised.append(name)
        assert shown is not None
        shown = self._since[name] = replace(shown, revision=output.revision + self._offsets.get(name, 0))
        if disagreement and not _same(shown, output):
            self.disagreements[name] = Disagreement(output, shown)
        else:
            self.disagreements.pop(name, None)
        return shown

    def as_published(self, output: _O) -> _O | None:
        """The value that subscribers have, or are about to get, where the book gives this one."""
        disagreement = self.disagreements.get((output.topic, output.key))
        if disagreement is None:
            return output
        ours, published = disagreement.ours, cast(_O | None, disagreement.published)
        if _same(output, ours):
            return published
        if ours and published and output.stands_by_field:
            untouched = (name for name in output.__struct_fields__ if getattr(output, name) == getattr(ours, name))
            output = replace(output, **{name: getattr(published, name) for name in untouched})
        return published if _same(output, published) else output

    def only_published(self, kind: type[_O]) -> list[_O]:
        """The values that the present rules do not give at all."""
        return [published for ours, published in self.disagreements.values() if not ours and type(published) is kind]

    def last_published(self, output: _O) -> _O:
        """With the revision that subscribers know it by, given what `as_published` made of the book's own."""
        name = output.topic, output.key
        if (disagreement := self.disagreements.get(name)) and output is disagreement.published:
            return output
        return replace(output, revision=output.revision + self._offsets.get(name, 0))

    def give_way(self, names: Iterable[Name]) -> Iterator[Output]:
        """End these disagreements in favour of the present rules, each with the next revision."""
        for name in list(names):
            ours, published = self.disagreements.pop(name)
            successor = ours or (published and published.withdrawn())
            if successor is None or _same(successor, published):
                self.disagreements[name] = Disagreement(ours, published)
                continue
            self._offsets[name] += 1
            self._since[name] = replace(successor, revision=published.revision + 1 if published else 1)
            yield self._since[name]

    def everything_published(self, snapshots: Iterable[Output]) -> dict[Name, bytes]:
        """Given the book's snapshots, since one that is being rebuilt has not rendered those that it published."""
        for snapshot in snapshots:
            name = snapshot.topic, snapshot.key
            if snapshot.topic in self._topics and name not in self.disagreements:
                self._since[name] = self.last_published(snapshot)
        return {**self.legacy.stored, **{name: encode(output) for name, output in self._since.items()}}
