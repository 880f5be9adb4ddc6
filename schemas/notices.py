"""How the platform answers senders and warns operators."""

from datetime import datetime
from typing import ClassVar, Literal, TypeAlias

from msgspec import field

from schemas.calendar import stamp
from schemas.codes import Id, Text
from schemas.message import Input, Output

Severity: TypeAlias = Literal["warning", "critical"]


def ack_key(registration: int, interval: datetime | None) -> str:
    return f"{registration}/{stamp(interval) if interval else ''}"


class Ack(Output, kw_only=True):
    """The answer to a message; a balancing message gets one for each of its intervals."""

    topic: ClassVar[str] = "acks"
    owner_field = "participant"

    id: str | None
    participant: str | None
    message: str  # the type of the message answered
    interval: datetime | None
    status: Literal["accepted", "rejected"]
    reason: str | None
    detail: str | None
    time_mark: datetime
    # The message's number in the order of receipt (Order 61/2020, Art. 55).
    registration: int

    @property
    def key(self) -> str:
        return ack_key(self.registration, self.interval)

    @property
    def at(self) -> datetime:
        return self.interval or self.time_mark


class DeadLetter(Output, kw_only=True):
    """A record that could not be read as a message of its topic, with its bytes in base64."""

    topic: ClassVar[str] = "dead-letters"
    audience = "operator"
    key_fields = "source_topic", "partition", "offset", "time_mark"
    at_field = "time_mark"

    source_topic: str = field(name="topic")
    partition: int
    offset: int
    time_mark: datetime
    reason: str
    detail: str
    size: int
    data: bytes = field(name="bytes")  # the first 4 MiB


class Alarm(Output, kw_only=True):
    """Something that an operator must look at. It needs acknowledging even once it has cleared."""

    topic: ClassVar[str] = "alarms"
    audience = "operator"
    key_fields = ("id",)
    at_field = "interval"

    id: str
    interval: datetime
    kind: str
    subject: str
    severity: Severity
    status: Literal["active", "cleared"]
    detail: str
    raised_at: datetime
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None


class AlarmAcknowledgement(Input, kw_only=True):
    """An operator has seen the alarm with that id."""

    topic: ClassVar[str] = "dispatch"

    id: Id
    alarm: Id
    by: Text | None = None
