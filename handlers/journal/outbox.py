"""Collects what one book says, and numbers the revisions."""

from collections.abc import Callable, Hashable
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from schemas.calendar import EARLIEST
from schemas.journal import Entry, FollowUp, Refusal, Task, Timer, Watch
from schemas.message import Input, Internal, Output
from schemas.notices import Ack, Alarm, Severity

ALARM_SEPARATOR = "#"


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

    def __init__(self, book: str) -> None:
        self.book = book
        self.entry = Entry(0, EARLIEST, book, Internal(), 0)  # the one being applied
        self.alarms: dict[str, Alarm] = {}
        self._revisions: dict[Hashable, int] = {}
        self._stale: dict[Hashable, Callable[[], Output | FollowUp]] = {}
        self._stale_bulky: dict[Hashable, Callable[[], Output]] = {}
        self._said = Said([], [], [])

    def publish(self, output: Output) -> None:
        """Publish a value that is never skipped. The book must not change it afterwards."""
        output.revision = self._count((output.topic, output.key))
        self._said.outputs.append(output)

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
        self._said.outputs.append(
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

    def raise_alarm(
        self, kind: str, subject: str, interval: datetime, detail: str, severity: Severity = "warning"
    ) -> None:
        """Raise an alarm, or reword one that is active."""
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
                    raised_at=self.entry.mark,
                )
            )
        elif known.detail != detail:
            self._set_alarm(replace(known, detail=detail))

    def clear_alarm(self, kind: str, subject: str) -> None:
        known = self.alarms.get(self._alarm_id(kind, subject))
        if known and known.status == "active":
            self._set_alarm(replace(known, status="cleared"))

    def acknowledge_alarm(self, alarm: Alarm, by: str | None) -> None:
        self._set_alarm(replace(alarm, acknowledged_at=self.entry.mark, acknowledged_by=by))

    def take_events(self) -> list[Output]:
        """Hand over the values published so far, leaving the snapshots and messages for later."""
        outputs, self._said.outputs = self._said.outputs, []
        return outputs

    def take(self, *, bulky: bool = True) -> Said:
        """Hand over everything said since the last call, with the changed snapshots."""
        said, stale = self._said, self._stale
        self._said, self._stale = Said([], [], []), {}
        for name, render in stale.items():
            snapshot = render()
            if isinstance(snapshot, FollowUp):
                said.follow_ups.append(snapshot)
            else:
                snapshot.revision = self._revisions[name]
                said.outputs.append(snapshot)
        while bulky and self._stale_bulky:
            said.outputs.append(self.take_bulky())
        return said

    @property
    def owes_bulky(self) -> bool:
        return bool(self._stale_bulky)

    def take_bulky(self) -> Output:
        name = next(iter(self._stale_bulky))
        snapshot = self._stale_bulky.pop(name)()
        snapshot.revision = self._revisions[name]
        return snapshot

    def discard(self, *, bulky: bool = True) -> None:
        """Forget what was said: a book being rebuilt has said it before."""
        self._said, self._stale = Said([], [], []), {}
        if bulky:
            self._stale_bulky = {}

    def _alarm_id(self, kind: str, subject: str) -> str:
        return f"{self.book}{ALARM_SEPARATOR}{kind}/{subject[:100]}"

    def _set_alarm(self, alarm: Alarm) -> None:
        self.alarms[alarm.id] = alarm
        self.publish(alarm)

    def _count(self, name: Hashable) -> int:
        revision = self._revisions[name] = self._revisions.get(name, 0) + 1
        return revision
