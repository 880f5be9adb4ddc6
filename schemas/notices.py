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

    @property
    def owner(self) -> str | None:
        return self.participant


class DeadLetter(Output, kw_only=True):
    """A record that could not be read as a message of its topic, with its bytes in base64."""

    topic: ClassVar[str] = "dead-letters"
    audience = "operator"

    source_topic: str = field(name="topic")
    partition: int
    offset: int
    time_mark: datetime
    reason: str
    detail: str
    size: int
    data: bytes = field(name="bytes")  # the first 4 MiB

    @property
    def key(self) -> str:
        return f"{self.source_topic}/{self.partition}/{self.offset}/{stamp(self.time_mark)}"

    @property
    def at(self) -> datetime:
        return self.time_mark


class Alarm(Output, kw_only=True):
    """Something that an operator must look at. It needs acknowledging even once it has cleared."""

    topic: ClassVar[str] = "alarms"
    audience = "operator"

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

    @property
    def key(self) -> str:
        return self.id

    @property
    def at(self) -> datetime:
        return self.interval


class AlarmAcknowledgement(Input, kw_only=True):
    """An operator has seen the alarm with that id."""

    topic: ClassVar[str] = "dispatch"

    id: Id
    alarm: Id
    by: Text | None = None
