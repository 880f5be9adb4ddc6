"""Rebuilds an interval's book and watches it work, so that the live book need record nothing."""

from datetime import datetime

from msgspec.structs import replace

from handlers.balancing.book import IntervalBook
from handlers.balancing.interval import Interval
from handlers.balancing.timetable import interval_book
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets
from handlers.journal.open_book import OpenBook
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch
from schemas.codes import DIRECTIONS
from schemas.explanation import Decision
from schemas.journal import Entry, Restate
from schemas.notices import Ack, AlarmAcknowledgement
from schemas.quantities import from_kw, round3


class Retrace:
    def __init__(
        self, interval: datetime, history: RegisterHistory, markets: Markets, legacy: Legacy | None = None
    ) -> None:
        self.open_book = OpenBook(interval_book(interval), markets, history, legacy)
        self.decisions: list[Decision] = []
        self._history = history

    @property
    def book(self) -> IntervalBook:
        """A restatement replaces it."""
        assert isinstance(self.open_book.book, IntervalBook)
        return self.open_book.book

    @property
    def state(self) -> Interval:
        return self.book.state

    def advance(self, entry: Entry) -> None:
        """Bring the book to where the entry finds it."""
        self.open_book.out.entry = entry
        self.state.accounts = self.state.accounts or []
        if entry.refusal is None and not isinstance(entry.body, AlarmAcknowledgement | Restate):
            self.book.advance(entry, self._history.at(entry.register))

    def apply(self, entry: Entry) -> None:
        """Apply an entry, and account for each order that it is or that clears with it."""
        if isinstance(entry.body, Dispatch):
            self.decisions.append(self.decide(entry, entry.body))
        else:
            self.advance(entry)
            self.open_book.apply(entry)
        cleared, self.state.accounts = self.state.accounts or [], []
        for account in cleared:
            for place, decision in enumerate(self.decisions):
                if (decision.id, decision.status) == (account.dispatch_id, "accepted"):
                    taken = {"product": account.product, "taken_mw": account.taken_mw, "lines": account.lines}
                    self.decisions[place] = replace(decision, detail=account.remark, **taken)

    def decide(self, entry: Entry, order: Dispatch) -> Decision:
        """Apply a dispatch message, and account for what it does at once."""
        self.advance(entry)
        earlier, fates = len(self.state.commitments), self.book.terms.witness().watch(order, entry.mark)
        self.open_book.apply(entry)
        ack = [output for output in self.open_book.out.take_events() if isinstance(output, Ack)][-1]
        made = [c for c in self.state.commitments[earlier:] if c.cause.dispatch_id == order.id]
        requested = getattr(order, "mw", None)
        return Decision(
            id=order.id,
            message=order.type_name(),
            time_mark=entry.mark,
            status=ack.status,
            reason=ack.reason,
            detail=ack.detail,
            product=made[0].cause.product if made else getattr(order, "product", None),
            direction=getattr(order, "direction", None),
            requested_mw=None if requested is None else round3(requested),
            taken_mw=from_kw(max(sum(c.kw for c in made if c.direction == d) for d in DIRECTIONS)),
            lines=fates(made) if ack.status == "accepted" else [],
        )
