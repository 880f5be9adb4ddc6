"""Turns messages, taken in time-mark order, into numbered journal entries with the deadlines between them."""

import heapq
from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from datetime import datetime
from typing import NamedTuple

from msgspec import UNSET, Struct, UnsetType

from handlers.journal.desk import desk_at
from handlers.journal.intake import fingerprint, id_key
from handlers.journal.market import Arrival, History, Markets, Part, Rejected
from handlers.journal.outbox import ALARM_SEPARATOR
from schemas.access import SentBy
from schemas.calendar import DAY, EARLIEST, MILLISECOND, MINUTE, ceiling
from schemas.journal import Deadline, Entry, FollowUp, Memo, Refusal, Restate, Restatement, Timer, Unreadable, Watch
from schemas.message import Input, Message
from schemas.notices import AlarmAcknowledgement
from schemas.register import Registration
from schemas.strays import strays_in

REGISTER_BOOK = "register"


class Due(NamedTuple):
    """A timer, in the order that timers go off."""

    at: datetime
    book: str
    name: str
    awaited: bool


class SequenceState(Struct):
    """All that must outlive the process, but for the notes and the register."""

    clock: datetime | None = None
    planned_until: datetime | None = None  # the calendars' deadlines up to here are among the timers
    seq: int = 0
    registrations: int = 0
    timers: list[Due] = []  # a heap
    watchers: dict[str, set[str]] = {}  # books, by the registration type that they wait for
    # Set by an awaited entry. Whoever drives the replay clock clears it once the books have gone quiet.
    waiting: bool = False


class Sequence:
    def __init__(
        self, markets: Markets, history: History, notes: MutableMapping[str, str], state: SequenceState
    ) -> None:
        self.state = state
        self._markets = markets
        self._history = history
        self._notes = notes
        self._timers = set(state.timers)
        self._entries: list[Entry] = []

    def notes_needed(self, message: Input) -> Iterator[str]:
        """The notes that must be at hand before the message is admitted."""
        if message.id:
            yield id_key(message)
            yield f"{id_key(message)}/{fingerprint(message)}"
        if recall := self._markets.recalls.get(type(message)):
            yield from recall(message)

    def advance(self, to: datetime, *, inclusive: bool) -> bool:
        """Move the clock, journaling the deadlines passed; those exactly at `to` only if `inclusive`.

        Returns False if it stopped short, after an awaited deadline or a day's worth of them: call it again.
        """
        state = self.state
        if state.clock is None or state.planned_until is None:
            state.clock = state.planned_until = to
        if state.clock <= to <= state.planned_until and not (state.timers and state.timers[0].at <= to):
            state.clock = to
            return True
        reach = min(to, state.clock + DAY)
        if reach > state.planned_until:
            until = ceiling(reach, MINUTE)
            for calendar in self._markets.calendars:
                for timer in calendar(state.planned_until, until, self._history.latest):
                    self._set(timer)
            state.planned_until = until
        last = reach if inclusive else reach - MILLISECOND
        while state.timers and state.timers[0].at <= last:
            due = heapq.heappop(state.timers)
            self._timers.remove(due)
            state.clock = max(state.clock, due.at)
            self._append(due.book, Deadline(due.name))
            if due.awaited:
                state.waiting = True
                return False
        state.clock = max(state.clock, reach)
        return reach == to

    def awaits_books(self, message: Input | Unreadable) -> bool:
        """Whether its route rests on a memo that is still to come. The replay clock then lets the books go quiet."""
        awaits = self._markets.awaits.get(type(message))
        return awaits is not None and awaits(message, self._notes)

    def admit(self, message: Input | Unreadable, data: bytes | None = None, sent_by: SentBy | None = None) -> int:
        """Journal a message at the clock's time. Returns its registration number; for a repeat, the first one's.

        `data` is the record from which it was read. A repeat journals nothing, so its sender stays the first one.
        """
        first = len(self._entries)
        number = self._admit(message, data)
        if sent_by:
            for entry in self._entries[first:]:
                # The deadlines that a registration sets off are the platform's own.
                if not isinstance(entry.body, Deadline):
                    entry.sent_by = sent_by
        return number

    def _admit(self, message: Input | Unreadable, data: bytes | None) -> int:
        if isinstance(message, Unreadable):
            self._append(desk_at(self._now), message)
            return 0
        refusal, note = None, {}
        number = self.state.registrations + 1
        strays = strays_in(type(message), data) if data else None
        remark = strays.detail if strays and not strays.misspelt else UNSET
        if strays and strays.misspelt:
            # Its id stays unused, since the content that was meant is not known.
            refusal = Refusal("invalid", strays.detail)
        elif message.id:
            key, content = id_key(message), fingerprint(message)
            first_content, _, first_number = self._notes.get(key, "").partition(" ")
            if first_content == content:
                return int(first_number)
            if not first_content:
                note = {key: f"{content} {number}"}
            elif refused_number := self._notes.get(f"{key}/{content}"):
                return int(refused_number)
            else:
                note = {f"{key}/{content}": str(number)}
                refusal = Refusal("duplicate_id", f"this id was used for other content, in message {first_number}")
        try:
            # One that is refused already is routed only for its acks, and leaves the notes alone.
            routed = self._route(message, number, ChainMap({}, self._notes) if refusal else self._notes)
        except Rejected as rejected:
            routed = [] if isinstance(message, Registration) else [Part(desk_at(self._now), message)]
            refusal = refusal or Refusal(rejected.reason, rejected.detail)
        # Only now, so that a bug in a route leaves the id unused.
        self._notes.update(note)
        self.state.registrations = number
        if isinstance(message, Registration):
            self._enter(message, number, refusal, remark)
        for part in routed:
            if refusal:
                if isinstance(part, Part) and isinstance(part.body, Input):
                    self._append(part.book, part.body, number, refusal)
            elif isinstance(part, Timer):
                self._set(part)
            else:
                self._append(part.book, part.body, number, None, remark)
                self.state.waiting |= part.awaited
        return number

    def relay(self, follow_up: FollowUp) -> None:
        """Journal what a book, a task or the meter intake sent, at the clock's time."""
        match follow_up.body:
            case Timer() as timer:
                self._set(timer)
            case Memo() as memo:
                self._markets.memos[type(memo)](memo, self._notes)
            case Watch() as watch if self._history.last_change(watch.registration_type) > watch.since:
                self._append(watch.book, Deadline("register"))
            case Watch() as watch:
                self.state.watchers.setdefault(watch.registration_type, set()).add(watch.book)
            case body:
                self._append(follow_up.book, body)
                self._entries[-1].sent_by = follow_up.sent_by

    def take(self) -> list[Entry]:
        entries, self._entries = self._entries, []
        return entries

    @property
    def _now(self) -> datetime:
        # Only a dead letter or a meter reading can come before the first time mark.
        return self.state.clock or EARLIEST

    def _route(self, message: Input, number: int, notes: MutableMapping[str, str]) -> list[Part | Timer]:
        if isinstance(message, AlarmAcknowledgement):
            book = message.alarm.partition(ALARM_SEPARATOR)[0]
            if not self._markets.names_a_book(book):
                raise Rejected("unknown_alarm", f"there is no alarm {message.alarm}")
            return [Part(book, message)]
        if isinstance(message, Restatement):
            return self._route_restatement(message)
        routes = self._markets.routes.get(type(message), [])
        if not routes and not isinstance(message, Registration):
            raise Rejected("invalid", f"no market takes a message of type {message.type_name()}")
        arrival = Arrival(self._now, self._history.latest, notes, number)
        routed: list[Part | Timer] = []
        for route in routes:
            routed += route(message, arrival) or ()
        return routed

    def _route_restatement(self, order: Restatement) -> list[Part | Timer]:
        if not (order.books and order.reason.strip()):
            raise Rejected("invalid", "a restatement names at least one book, and gives its reason")
        for book in order.books:
            if not (self._markets.names_a_book(book) and self._markets.holding(book).restatable):
                raise Rejected("invalid", f"{book} is not a book that can be restated")
        part = Restate(id=order.id, reason=order.reason, orders=order.orders)
        return [Part(desk_at(self._now), order), *(Part(book, part, True) for book in dict.fromkeys(order.books))]

    def _enter(self, registration: Registration, number: int, refusal: Refusal | None, remark: str | UnsetType) -> None:
        if refusal:
            self._append(desk_at(self._now), registration, number, refusal)
            return
        self._history.add(registration, self._now)
        # It may have moved a deadline into the time that was planned already.
        self.state.planned_until = self.state.clock
        self._append(REGISTER_BOOK, registration, number, None, remark)
        for book in sorted(self.state.watchers.pop(registration.type_name(), ())):
            self._append(book, Deadline("register"))

    def _set(self, timer: Timer) -> None:
        due = Due(timer.at, timer.book, timer.name, timer.awaited)
        if due not in self._timers:
            self._timers.add(due)
            heapq.heappush(self.state.timers, due)

    def _append(
        self,
        book: str,
        body: Message,
        registration: int = 0,
        refusal: Refusal | None = None,
        remark: str | UnsetType = UNSET,
    ) -> None:
        state = self.state
        state.seq += 1
        mark, version = state.clock or EARLIEST, self._history.latest.version
        self._entries.append(Entry(state.seq, mark, book, body, version, registration, refusal, remark))
