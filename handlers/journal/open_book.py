"""A book in use: it is given entries, and each input message among them is answered."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from handlers.journal.heir import Heir
from handlers.journal.legacy import Legacy, Name, refusal_in
from handlers.journal.market import History, Inheriting, Markets, Rejected
from handlers.journal.outbox import Outbox, Said
from schemas.balancing import RegulatorSignal
from schemas.bids import AfrrDemand
from schemas.calendar import floor
from schemas.journal import Deadline, Entry, Refusal, Restate, Restatement
from schemas.message import Input, Internal
from schemas.notices import Alarm, AlarmAcknowledgement

_NAMED_IN_ALARM = 10


class OpenBook:
    def __init__(self, name: str, markets: Markets, history: History, legacy: Legacy | None = None) -> None:
        kind, _, key = name.partition("/")
        heir = Heir(legacy, (held.topic for held in markets.holding(name).kinds)) if legacy else None
        self.out = Outbox(name, heir)
        self.book = markets.books[kind](key, self.out)
        # What an earlier release left unpublished when it stopped. Whoever takes over from it publishes these.
        self.arrears = Said([], [], [])
        self._markets = markets
        self._history = history
        self._entries: list[Entry] = []  # only with a legacy, for a restatement

    @property
    def is_untouched(self) -> bool:
        """Whether every entry so far is one that an earlier release applied."""
        heir = self.out.heir
        return heir is not None and not heir.legacy.restating and self.out.entry.seq <= heir.legacy.through

    def apply(self, entry: Entry) -> None:
        self.out.entry = entry
        register, heir = self._history.at(entry.register), self.out.heir
        if isinstance(entry.body, Input):
            self._answer(entry, entry.body, register)
        elif not isinstance(entry.body, Restate):
            self.book.apply(entry, register)
        elif heir and not heir.inheriting:
            self._restate(heir, entry, entry.body)
            return
        elif heir:
            self._bring_register(entry, register)
        if heir:
            self._entries.append(entry)
            if not heir.inheriting:
                self._report_revisions(heir, entry)
            elif entry.seq >= heir.legacy.through:
                self._take_over(heir)

    def restore(self, entries: Iterable[Entry]) -> None:
        """Apply entries whose outputs are already stored."""
        for entry in entries:
            self.apply(entry)
        self.out.discard()

    def _answer(self, entry: Entry, message: Input, register: Any) -> None:
        out, refusal, remark = self.out, entry.refusal, None
        given = out.precedent.answer(entry) if out.heir and out.precedent else None
        # A rejected signal counts for the units that are known, so it is applied as any other is.
        on_arrival = given and not (refusal or isinstance(message, RegulatorSignal) or out.was_taken_back(given))
        if on_arrival and (refusal := refusal_in(given)):
            self._bring_register(entry, register)
        if refusal is None:
            try:
                if isinstance(message, AlarmAcknowledgement):
                    self._acknowledge(message)
                elif not isinstance(message, Restatement):
                    remark = self.book.apply(entry, register)
            except Rejected as rejected:
                refusal = Refusal(rejected.reason, rejected.detail)
        if entry.remark:
            remark = f"{remark}; {entry.remark}" if remark else entry.remark
        # The regulator sends every four seconds and reads no answers, unless it asks by giving an id.
        if refusal or message.id or entry.remark or not isinstance(message, RegulatorSignal | AfrrDemand):
            out.ack(entry, given.participant if given else register.party_of(message), refusal, remark)

    def _bring_register(self, entry: Entry, register: Any) -> None:
        """An entry that says nothing to the book still tells it the time and the register."""
        self.book.apply(replace(entry, body=Internal()), register)

    def _acknowledge(self, message: AlarmAcknowledgement) -> None:
        alarm = self.out.alarms.get(message.alarm)
        if alarm is None:
            raise Rejected("unknown_alarm", f"there is no alarm {message.alarm}")
        self.out.acknowledge_alarm(alarm, message.by)

    def _take_over(self, heir: Heir) -> None:
        """After the earlier release's last entry."""
        out, legacy = self.out, heir.legacy
        if isinstance(self.book, Inheriting) and not legacy.restating:
            self.book.inherit(legacy)
        for snapshot in out.snapshots():
            heir.admit(snapshot)
        events = out.take_events()
        out.discard()
        out.put_back(Said(events, [], []))
        heir.take_over()
        out.alarms = {alarm.id: alarm for alarm in legacy.every(Alarm)}
        if legacy.owing:
            late = [name for name, (ours, _) in heir.disagreements.items() if ours and ours.bulky]
            self.arrears.outputs += heir.give_way(late)

    def _report_revisions(self, heir: Heir, entry: Entry) -> None:
        if heir.disagreements:
            self.out.say_disagreements(heir)
        if revised := heir.revised:
            heir.revised, body = [], entry.body
            name = body.name if isinstance(body, Deadline) else getattr(body, "id", None)
            cause = " ".join(filter(None, (body.type_name(), name)))
            detail = (
                f"{cause} has revised values of release {heir.legacy.release} that the present rules work out "
                f"otherwise: {_listed(revised)}. `cumpana restate` lists those that still stand"
            )
            self.out.raise_alarm("earlier_release_revised", str(entry.seq), floor(entry.mark), detail)

    def _restate(self, heir: Heir, entry: Entry, order: Restate) -> None:
        """Build the book again, and publish each value that differs as its next revision."""
        unsaid = self.out.take()
        published = heir.everything_published(self.out.snapshots())
        legacy = Legacy(heir.legacy.release, entry.seq, published, restating=True, orders_stand=not order.orders)
        anew = OpenBook(self.out.book, self._markets, self._history, legacy)
        anew.restore([*self._entries, entry])
        self.out, self.book, self._entries = anew.out, anew.book, anew._entries
        self.out.put_back(unsaid)
        assert self.out.heir is not None
        if restated := list(self.out.heir.give_way(self.out.heir.disagreements)):
            self.out.put_back(Said(restated, [], []))
            names = [(output.topic, output.key) for output in restated]
            detail = f"restatement {order.id} ({order.reason[:200]}) has revised {_listed(names)}"
            self.out.raise_alarm("restated", str(entry.seq), floor(entry.mark), detail)
            # So that the book tells the others what has changed.
            self.book.apply(entry, self._history.at(entry.register))


def _listed(names: list[Name]) -> str:
    more = f" and {len(names) - _NAMED_IN_ALARM} more" if len(names) > _NAMED_IN_ALARM else ""
    return ", ".join(f"{topic} {key}" for topic, key in names[:_NAMED_IN_ALARM]) + more
