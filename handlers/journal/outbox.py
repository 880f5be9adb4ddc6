"""Collects what one book says, and numbers the revisions."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from typing import NamedTuple, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from handlers.journal.heir import Heir
from handlers.journal.legacy import Legacy, refusal_in, waiver
from handlers.journal.rejected import Rejected
from schemas.calendar import EARLIEST
from schemas.journal import Entry, FollowUp, Refusal, Task, Timer, Watch
from schemas.message import Input, Internal, Output
from schemas.notices import Ack, Alarm, Severity

ALARM_SEPARATOR = "#"

_O = TypeVar("_O", bound=Output)


class Asked(NamedTuple):
    """A task, with the entry that made its book ask."""

    task: Task
    cause: Entry


class Said(Struct):
    outputs: list[Output]
    follow_ups: list[FollowUp]
    tasks: list[Asked]


class Outbox:
    """Revisions count changes, not publications, so they are the same however the entries were batched."""

    def __init__(self, book: str, heir: Heir | None = None) -> None:
        self.book = book
        self.heir = heir  # if an earlier release began the book
        self.entry = Entry(0, EARLIEST, book, Internal(), 0)  # the one being applied
        self.alarms: dict[str, Alarm] = {}
        self._revisions: dict[Hashable, int] = {}
        self._stale: dict[Hashable, Callable[[], Output | FollowUp]] = {}
        self._stale_bulky: dict[Hashable, Callable[[], Output]] = {}
        self._said = Said([], [], [])
        # Only with an heir: every snapshot so far, and those known to be no matter of disagreement.
        self._renders: dict[Hashable, Callable[[], Output | FollowUp]] = {}
        self._agreed: set[Hashable] = set()

    @property
    def precedent(self) -> Legacy | None:
        """What came of the entry in hand, and of those around it, if an earlier release applied it."""
        return self.heir.legacy if self.heir and self.heir.inheriting else None

    def unless_accepted(self) -> AbstractContextManager[None]:
        """Goes around a message's checks. One that an earlier release refused never gets this far."""
        return waiver(self.precedent is not None)

    def second_refusal(self, entry: Entry, check: Callable[[], object]) -> Refusal | None:
        """Check an accepted message again. What an earlier release found at this point stands."""
        if precedent := self.precedent:
            return refusal_in(precedent.answer(entry))
        try:
            check()
        except Rejected as rejected:
            return Refusal(rejected.reason, rejected.detail)
        return None

    def as_published(self, output: _O) -> _O | None:
        """What subscribers have in place of this value: the value itself, unless an earlier release's stands."""
        return self.heir.as_published(output) if self.heir else output

    def all_as_published(self, kind: type[_O], outputs: Iterable[_O]) -> list[_O]:
        """The same for all the book's values of one kind."""
        if not (self.heir and self.heir.disagreements):
            return list(outputs)
        return [*filter(None, map(self.heir.as_published, outputs)), *self.heir.only_published(kind)]

    def publish(self, output: Output) -> None:
        """Publish a value that is never skipped. The book must not change it afterwards."""
        output.revision = self._count((output.topic, output.key))
        self._say(output)

    def refresh(self, name: Hashable, render: Callable[[], Output | FollowUp]) -> None:
        """Note that a snapshot changed. It is rendered once, after the batch; `name` stands for its key."""
        self._count(name)
        self._stale[name] = render

    def refresh_bulky(self, name: Hashable, render: Callable[[], Output]) -> None:
        """The same for a snapshot so large that a worker publishes it a moment after the prices."""
        self._count(name)
        self._stale_bulky[name] = render

    def send(self, book: str, body: Internal) -> None:
        """Send a message to another book through the journal."""
        self._said.follow_ups.append(FollowUp(book, body, self.entry.mark))

    def wake(self, at: datetime, name: str, *, awaited: bool = False) -> None:
        """Ask for a deadline. It is repeatable under the replay clock only if the current entry is awaited."""
        self.send(self.book, Timer(at, self.book, name, awaited))

    def watch(self, registration_type: str) -> None:
        """Ask for one `register` deadline after the next registration of that type."""
        self.send(self.book, Watch(self.book, registration_type, self.entry.register))

    def ask(self, task: Task) -> None:
        """Start a long computation. Its answer comes back to this book as an entry."""
        self._said.tasks.append(Asked(task, self.entry))

    def ack(self, entry: Entry, party: str | None, refusal: Refusal | None = None, remark: str | None = None) -> None:
        """Answer an input message. A book calls this only to take back an earlier acceptance."""
        message = entry.body
        assert isinstance(message, Input)
        self._say(
            Ack(
                id=message.id,
                participant=party,
                message=message.type_name(),
                interval=message.ack_interval,
                status="rejected" if refusal else "accepted",
                reason=refusal.reason if refusal else None,
                detail=refusal.detail if refusal else remark,
                time_mark=entry.mark,
                registration=entry.registration,
                revision=self._count((Ack, party, message.id)) if message.id else 1,
            )
        )

    def was_taken_back(self, ack: Ack) -> bool:
        """Whether a published ack of the entry in hand is later than the one that answered it on arrival."""
        return ack.id is not None and ack.revision > self._revisions.get((Ack, ack.participant, ack.id), 0) + 1

    def raise_alarm(
        self,
        kind: str,
        subject: str,
        interval: datetime,
        detail: str,
        severity: Severity = "warning",
        *,
        as_of: datetime | None = None,
    ) -> None:
        """Raise an alarm, or reword one that is active. `as_of` dates it by its cause, which may have come late."""
        key = self._alarm_id(kind, subject)
        known = self.alarms.get(key)
        if known is None or known.status == "cleared":
            self._set_alarm(
                Alarm(
                    id=key,
                    interval=interval,
                    kind=kind,
                    subject=subject,
                    severity=severity,
                    status="active",
                    detail=detail,
                    raised_at=as_of or self.entry.mark,
                )
            )
        elif known.detail != detail:
            self._set_alarm(replace(known, detail=detail))

    def clear_alarm(self, kind: str, subject: str) -> None:
        known = self.alarms.get(self._alarm_id(kind, subject))
        if known and known.status == "active":
            self._set_alarm(replace(known, status="cleared"))

    def alarm_if(self, kind: str, subject: str, at: datetime, detail: str | None, level: Severity = "warning") -> None:
        """An alarm that stands while there is something to say."""
        self.raise_alarm(kind, subject, at, detail, level) if detail else self.clear_alarm(kind, subject)

    def acknowledge_alarm(self, alarm: Alarm, by: str | None) -> None:
        self._set_alarm(replace(alarm, acknowledged_at=self.entry.mark, acknowledged_by=by))

    def take_events(self) -> list[Output]:
        """Hand over the values published so far, leaving the snapshots and messages for later."""
        outputs, self._said.outputs = self._said.outputs, []
        return outputs

    def take(self, *, bulky: bool = True) -> Said:
        """Hand over everything said since the last call, with the changed snapshots."""
        for name, render in self._take_stale().items():
            snapshot = render()
            if isinstance(snapshot, FollowUp):
                self._said.follow_ups.append(snapshot)
            else:
                snapshot.revision = self._revisions[name]
                self._say(snapshot)
        said, self._said = self._said, Said([], [], [])
        while bulky and self._stale_bulky:
            said.outputs.append(self.take_bulky())
        return said

    @property
    def owes_bulky(self) -> bool:
        return bool(self._stale_bulky)

    def take_bulky(self) -> Output:
        name = next(iter(self._stale_bulky))
        render = self._stale_bulky.pop(name)
        snapshot = render()
        snapshot.revision = self._revisions[name]
        if self.heir:
            self._renders[name] = render
            return self.heir.admit(snapshot) or snapshot
        return snapshot

    def discard(self, *, bulky: bool = True) -> None:
        """Forget what was said: a book being rebuilt has said it before."""
        self._take_stale()
        self._said = Said([], [], [])
        if bulky:
            if self.heir:
                self._renders |= self._stale_bulky
            self._stale_bulky = {}

    def put_back(self, said: Said) -> None:
        self._said.outputs += said.outputs
        self._said.follow_ups += said.follow_ups
        self._said.tasks += said.tasks

    def snapshots(self) -> Iterator[Output]:
        """Every snapshot of a book with an heir, as it is now."""
        for name, render in {**self._renders, **self._stale, **self._stale_bulky}.items():
            if isinstance(snapshot := render(), Output):
                snapshot.revision = self._revisions[name]
                yield snapshot

    def say_disagreements(self, heir: Heir) -> None:
        """Render at once the snapshots that may revise an earlier release's, so that batching cannot hide the cause."""
        for stale in (self._stale, self._stale_bulky):
            for name in [name for name in stale if name not in self._agreed]:
                snapshot = stale[name]()
                if isinstance(snapshot, Output) and (snapshot.topic, snapshot.key) in heir.disagreements:
                    self._renders[name] = stale.pop(name)
                    snapshot.revision = self._revisions[name]
                    self._say(snapshot)
                else:
                    self._agreed.add(name)

    def _take_stale(self) -> dict[Hashable, Callable[[], Output | FollowUp]]:
        stale, self._stale = self._stale, {}
        if self.heir:
            self._renders |= stale
        return stale

    def _say(self, output: Output) -> None:
        if said := self.heir.admit(output) if self.heir else output:
            self._said.outputs.append(said)

    def _alarm_id(self, kind: str, subject: str) -> str:
        return f"{self.book}{ALARM_SEPARATOR}{kind}/{subject[:100]}"

    def _set_alarm(self, alarm: Alarm) -> None:
        self.alarms[alarm.id] = alarm
        self.publish(alarm)

    def _count(self, name: Hashable) -> int:
        revision = self._revisions[name] = self._revisions.get(name, 0) + 1
        return revision


class Changes:
    """Lets a book state all of its values again and publish only those that differ."""

    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._last: dict[tuple[str, str], Output] = {}

    def publish(self, values: Iterable[Output]) -> None:
        for value in values:
            name = (value.topic, value.key)
            if self._last.get(name) != value:
                self._last[name] = value
                self._out.publish(replace(value))
