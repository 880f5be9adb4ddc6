"""One guarantee covers all open delivery days (Order 82/2014, Art. 73), though each day has a book of its own.

The sequencer keeps a note of what each participant has at risk on each day, as that day's book last reported it. An
order that the book has yet to report on counts in full, so two sent at one moment cannot both use the same lei.
"""

from collections.abc import Mapping, MutableMapping
from datetime import date

import msgspec

from handlers.dayahead.orders.limits import Exposure, Order, day_of_order
from handlers.dayahead.terms import terms_of
from handlers.journal.market import Arrival
from handlers.register.history import Register
from schemas.calendar import CET, day_of
from schemas.codec import encode
from schemas.dayahead import DayaheadCancellation, OrderBookChange
from schemas.dayahead_journal import OrdersAtRisk
from schemas.quantities import ZERO, Money


class _Day(msgspec.Struct, array_like=True):
    reported: Money = ZERO
    unreported: Money = ZERO
    awaited: int = 0  # the last message that the book has yet to report on


_NOTE = msgspec.json.Decoder(dict[date, _Day])


def risk_note(participant: str) -> str:
    return f"at-risk/{participant}"


def recalled(change: OrderBookChange) -> list[str]:
    return [risk_note(change.participant)]


def _read(notes: Mapping[str, str], note: str) -> dict[date, _Day]:
    return _NOTE.decode(notes.get(note, "{}"))


def note_change(change: Order | DayaheadCancellation, day: date, arrival: Arrival[Register]) -> Money:
    """Returns what its sender has at risk on its other days."""
    note, today = risk_note(change.participant), day_of(arrival.mark, CET)
    days = {other: risk for other, risk in _read(arrival.notes, note).items() if other > today}
    own = days.setdefault(day, _Day())
    own.awaited = arrival.number
    if not isinstance(change, DayaheadCancellation):
        own.unreported += max(Exposure([change]).value(terms_of(day, arrival.register)), ZERO)
    arrival.notes[note] = encode(days).decode()
    return sum((risk.reported + risk.unreported for other, risk in days.items() if other != day), ZERO)


def take_report(report: OrdersAtRisk, notes: MutableMapping[str, str]) -> None:
    days = _read(notes, report.note)
    own = days.setdefault(report.day, _Day())
    own.reported = report.lei
    if report.through >= own.awaited:
        own.unreported, own.awaited = ZERO, 0
    notes[report.note] = encode(days).decode()


def awaits_report(order: Order, notes: Mapping[str, str]) -> bool:
    days = _read(notes, risk_note(order.participant))
    return any(risk.awaited for other, risk in days.items() if other != day_of_order(order))
