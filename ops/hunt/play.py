"""Plays a generated month one message at a time, and keeps what each led to."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from handlers.journal.legacy import Legacy, Name, ack_name
from handlers.journal.outbox import ALARM_SEPARATOR
from ops.hunt.story import Json, Sent
from schemas.calendar import MILLISECOND
from schemas.codec import decode_entry, encode
from schemas.message import Output
from schemas.notices import Alarm
from streams.markets import all_markets
from streams.replay import Replay

Latest: TypeAlias = dict[str, dict[str, Json]]  # by topic and key

_DEADLINES_ALONE = 4  # the most entries of an interval in which nothing happened


class Change(NamedTuple):
    topic: str
    key: str
    before: Json | None
    after: Json


class Step(NamedTuple):
    sent: Sent  # a tick, for what time alone has brought
    changes: list[Change]
    latest: Latest  # as it stands after this step, and only until the next

    @property
    def answers(self) -> list[Json]:
        """The acks of this step's message."""
        return [c.after for c in self.of("acks") if c.before is None and c.after["message"] == self.sent.value["type"]]

    @property
    def accepted(self) -> bool:
        return any(ack["status"] == "accepted" for ack in self.answers)

    def of(self, topic: str) -> list[Change]:
        return [change for change in self.changes if change.topic == topic]


class Play(Replay):
    """A replay that can change release midway, as a platform does."""

    def __init__(self) -> None:
        super().__init__()
        self.latest: Latest = defaultdict(dict)
        self._stored: dict[Name, Output] = {}
        self._inherited: dict[str, dict[str, Output]] = {}  # by topic and key
        self._through = 0
        self._legacies: dict[str, Legacy | None] = {}

    def steps(self, messages: Iterable[Sent]) -> Iterator[Step]:
        for sent in messages:
            for each in (Sent(sent.mark - MILLISECOND, {"type": "tick"}), sent):
                self.feed([each.record])
                self._quieten()
                if (changes := self._changes()) or each is sent:
                    yield Step(each, changes, self.latest)

    def finish(self) -> Latest:
        self.settle()
        self._changes()
        return self.latest

    def upgrade(self) -> None:
        """All that has been published so far is now an earlier release's."""
        self.finish()
        self._books.clear()
        self._through, self._legacies, self._inherited = self._sequence.state.seq, {}, defaultdict(dict)
        for (topic, key), output in self._stored.items():
            self._inherited[topic][key] = output

    def disagreements(self) -> Iterator[Name]:
        """Upgrade, and name the values that the books, built again, do not give as they were published."""
        self.upgrade()
        for name, entries in list(self._journal.items()):
            if len(entries) > _DEADLINES_ALONE and (heir := self.book(name).out.heir):
                yield from heir.disagreements

    def legacy(self, book: str) -> Legacy | None:
        if self._through and book not in self._legacies:
            self._legacies[book] = self._find_legacy(book)
        return self._legacies.get(book)

    def _find_legacy(self, book: str) -> Legacy | None:
        entries = [entry for entry in map(decode_entry, self._journal.get(book, ())) if entry.seq <= self._through]
        if not entries:
            return None
        holding, inherited = all_markets().holding(book), self._inherited
        own = [
            output
            for kind in holding.kinds
            for output in inherited[kind.topic].values()
            if holding.start <= output.at < holding.end and (holding.owns is None or holding.owns(output))
        ]
        own += [inherited[topic][key] for topic, key in filter(None, map(ack_name, entries)) if key in inherited[topic]]
        own += [alarm for key, alarm in inherited[Alarm.topic].items() if key.startswith(book + ALARM_SEPARATOR)]
        return Legacy("earlier", entries[-1].seq, {(output.topic, output.key): encode(output) for output in own})

    def _changes(self) -> list[Change]:
        changes = []
        for output in self.take():
            topic, key, value = output.topic, output.key, json.loads(encode(output))
            changes.append(Change(topic, key, self.latest[topic].get(key), value))
            self.latest[topic][key] = value
            self._stored[topic, key] = output
        return changes
