"""What all messages have in common. A message's `type` is its class name in snake case."""

import re
from datetime import date, datetime
from functools import cache
from typing import ClassVar, Literal, Self
from zoneinfo import ZoneInfo

from msgspec import Struct

from schemas.calendar import ROMANIA, local, stamp
from schemas.codes import Id


def _type_name(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


def _key_part(value: object) -> str:
    return stamp(value) if isinstance(value, datetime) else "" if value is None else str(value)


class Message(Struct, tag_field="type", tag=_type_name):
    """One JSON object with a `type`."""

    @classmethod
    @cache
    def type_name(cls) -> str:
        return str(cls.__struct_config__.tag)


class Input(Message, kw_only=True, omit_defaults=True):
    """A message that users write to a topic."""

    topic: ClassVar[str]
    # The fields that hold its `party`, `party_unit` and `ack_interval`.
    party_field: ClassVar[str | None] = None
    unit_field: ClassVar[str | None] = None
    interval_field: ClassVar[str | None] = None

    id: Id | None = None

    @property
    def party(self) -> str | None:
        """The participant that sends it, if it names one. The TSO's own messages name none."""
        return getattr(self, self.party_field) if self.party_field else None

    @property
    def party_unit(self) -> str | None:
        """The unit whose owner sends it, for messages that name a unit and no participant."""
        return getattr(self, self.unit_field) if self.unit_field else None

    @property
    def ack_interval(self) -> datetime | None:
        """The interval that its ack names."""
        return getattr(self, self.interval_field) if self.interval_field else None


class Internal(Message, omit_defaults=True):
    """A message that the platform journals for itself: a deadline, or one book's word to another."""


class Output(Message, kw_only=True):
    """A value that the platform publishes. For one key, the highest revision is the truth."""

    topic: ClassVar[str]
    # Operators read everything. A participant reads `owner` values that are its own.
    audience: ClassVar[Literal["public", "owner", "operator"]] = "owner"
    # Whose midnight starts a `day` of this topic.
    day_zone: ClassVar[ZoneInfo] = ROMANIA
    # Whether it is so large that a worker publishes it a moment after the prices.
    bulky: ClassVar[bool] = False
    # Whether new input that changes one field may leave the others as an earlier release published them.
    stands_by_field: ClassVar[bool] = False
    # The fields that hold its `key`, `at` and `owner`. The values of every interval spell out `key`, which is faster.
    key_fields: ClassVar[tuple[str, ...]]
    at_field: ClassVar[str]
    owner_field: ClassVar[str | None] = None

    revision: int = 0

    @property
    def key(self) -> str:
        """The Kafka key. Only one book publishes under a key."""
        return "/".join([_key_part(getattr(self, name)) for name in self.key_fields])

    @property
    def at(self) -> datetime:
        """The moment it is filed under: the start of its interval, period, day or month."""
        when = getattr(self, self.at_field)
        if isinstance(when, datetime):
            return when
        return local(when if isinstance(when, date) else date.fromisoformat(f"{when}-01"), zone=self.day_zone)

    @property
    def owner(self) -> str | None:
        """The participant that may read it."""
        return getattr(self, self.owner_field) if self.owner_field else None

    def withdrawn(self) -> Self | None:
        """What takes its place when a restatement finds no such value. With none, it stays."""
        return None
