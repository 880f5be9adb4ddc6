"""The journal's own messages: entries, deadlines, and what books ask of the platform."""

from datetime import datetime
from typing import ClassVar

from msgspec import UNSET, Struct, UnsetType

from schemas.access import SentBy
from schemas.codes import Id, Text
from schemas.message import Input, Internal, Message
from schemas.notices import DeadLetter


class Tick(Input, kw_only=True):
    """Moves the replay clock: every record marked up to this one is already written."""

    topic: ClassVar[str] = "clock"


class Restatement(Input, kw_only=True):
    """Puts what the present rules give in place of what an earlier release published from these books."""

    topic: ClassVar[str] = "settlement"

    id: Id
    books: list[Id]
    reason: Text
    orders: bool = False  # whether the units are selected again too, whatever they were told at the time


class Restate(Internal, kw_only=True):
    """A restatement, as each of its books gets it."""

    id: str
    reason: str
    orders: bool


class Refusal(Struct):
    """Why a readable message is rejected."""

    reason: str
    detail: str


class Deadline(Internal):
    """Time has reached the entry's mark, and every message marked up to it came before."""

    name: str


class Unreadable(Internal):
    """Carries a dead letter through the journal, so that it is published once."""

    letter: DeadLetter


class Fault(Internal):
    """A bug has stopped a book or a task. With no detail, it runs again."""

    kind: str
    book: str
    detail: str | None


class StrayFields(Internal):
    """Records that get no ack had fields which were left out."""

    source_topic: str
    detail: str


class Memo(Internal, kw_only=True):
    """A book's word to the sequencer, for the routes of later messages. It changes one note, and is not journaled."""

    note: str


class Timer(Internal):
    """Asks the sequencer for a deadline. Asking twice for the same one gives one."""

    at: datetime
    book: str
    name: str
    # Under the replay clock, time stands still after an awaited entry until all that it set off
    # (tasks, and messages between books) is journaled. So a replay through Kafka is repeatable.
    awaited: bool = False


class Watch(Internal):
    """Asks for one `register` deadline when a registration of that type follows register version `since`."""

    book: str
    registration_type: str
    since: int


class Task(Internal, kw_only=True):
    """A long computation, run outside the worker's event loop. Its answer is journaled for the asking book."""

    # Books whose entries it needs, read once everything marked before the task has reached them.
    reads: list[str] = []
    # The topics on which it must go by what an earlier release published from those books.
    published: ClassVar[tuple[str, ...]] = ()


class Entry(Struct):
    """One row of the journal."""

    seq: int
    mark: datetime
    book: str
    body: Message
    # How many registrations had been accepted by then: the version of the register that the book sees.
    register: int
    # The number of the input message that this is, or is a part of; 0 for the platform's own entries.
    registration: int = 0
    refusal: Refusal | None = None
    remark: str | UnsetType = UNSET  # for its ack, about the record as it came
    sent_by: SentBy | UnsetType = UNSET  # for auditors: no book may publish it


class FollowUp(Struct):
    """A message on its way to the journal from a book, a task or the meter intake."""

    book: str
    body: Message
    # Held until the clock reaches this.
    mark: datetime
    sent_by: SentBy | UnsetType = UNSET
