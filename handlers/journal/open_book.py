"""A book in use: it is given entries, and each input message among them is answered."""

from collections.abc import Iterable

from handlers.journal.market import Markets, Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import RegisterHistory
from schemas.balancing import RegulatorSignal
from schemas.journal import Entry, Refusal
from schemas.message import Input
from schemas.notices import AlarmAcknowledgement


class OpenBook:
    def __init__(self, name: str, markets: Markets, history: RegisterHistory) -> None:
        kind, _, key = name.partition("/")
        self.out = Outbox(name)
        self.book = markets.books[kind](key, self.out)
        self._history = history

    def apply(self, entry: Entry) -> None:
        self.out.entry = entry
        register = self._history.at(entry.register)
        message = entry.body
        if not isinstance(message, Input):
            self.book.apply(entry, register)
            return
        refusal, remark = entry.refusal, None
        if refusal is None:
            try:
                if isinstance(message, AlarmAcknowledgement):
                    self._acknowledge(message)
                else:
                    remark = self.book.apply(entry, register)
            except Rejected as rejected:
                refusal = Refusal(rejected.reason, rejected.detail)
        # The regulator sends every four seconds and reads no answers, unless it asks by giving an id.
        if refusal or message.id or not isinstance(message, RegulatorSignal):
            self.out.ack(entry, register.party_of(message), refusal, remark)

    def restore(self, entries: Iterable[Entry]) -> None:
        """Apply entries whose outputs are already stored."""
        for entry in entries:
            self.apply(entry)
        self.out.discard()

    def _acknowledge(self, message: AlarmAcknowledgement) -> None:
        alarm = self.out.alarms.get(message.alarm)
        if alarm is None:
            raise Rejected("unknown_alarm", f"there is no alarm {message.alarm}")
        self.out.acknowledge_alarm(alarm, message.by)
