"""One direction of a border on one day: its hours, its bid files and its auction."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from typing import TypeVar

from handlers.capacity.day.auction import Bid, clear, hours_over_the_offer
from handlers.capacity.day.nominations import match
from handlers.capacity.day.state import Hour, daily_capacity_mw
from schemas.calendar import CET, HOUR, day_span, steps
from schemas.capacity import CapacityBid
from schemas.journal import Entry
from schemas.quantities import Power

_V = TypeVar("_V")


class Direction:
    def __init__(self, from_zone: str, to_zone: str, day: date) -> None:
        self.from_zone = from_zone
        self.to_zone = to_zone
        self.hours = [Hour(start) for start in steps(*day_span(day, CET), HOUR)]
        # Each participant's last valid file, earliest first.
        self.files: dict[str, tuple[CapacityBid, Entry]] = {}
        self.closed = False
        self.cancelled_for: str | None = None
        self.contest_until: datetime | None = None

    def series(self, start: datetime, values: Sequence[_V]) -> Iterator[tuple[Hour, _V]]:
        """Pair the values of a series within this day with their hours."""
        first = (start - self.hours[0].start) // HOUR
        return zip(self.hours[first : first + len(values)], values, strict=True)

    def offered_mw(self, opposite: "Direction") -> list[Power | None]:
        return [daily_capacity_mw(*both) for both in zip(self.hours, opposite.hours, strict=True)]

    def take_file(self, file: CapacityBid, entry: Entry) -> None:
        """The last file counts, with its own time mark (RS 71, BG 68)."""
        self.files.pop(file.participant, None)
        self.files[file.participant] = (file, entry)

    def follow_bars(self, is_barred: Callable[[str, datetime], bool], now: datetime) -> bool:
        """A barred holder uses no right in an hour that has not begun (RS 34, BG 34). Returns whether any changed."""
        changed = False
        for hour in (hour for hour in self.hours if hour.start >= now and (hour.rights_mw or hour.long_term_mw)):
            holders = {*hour.rights_mw, *(use.holder for use in hour.long_term_mw)}
            barred = frozenset(holder for holder in holders if is_barred(holder, hour.start))
            if hour.scheduled_mw is not None:
                # Schedules are fixed with the neighbour, so none comes back.
                barred |= hour.barred
                hour.scheduled_mw = {use: 0 if use.holder in barred else mw for use, mw in hour.scheduled_mw.items()}
            changed |= barred != hour.barred
            hour.barred, hour.resold = barred, hour.resold if self.closed else barred
        return changed

    def hold_auction(self, offered_mw: Sequence[Power | None], contest_until: datetime) -> None:
        bids: dict[int, list[Bid]] = defaultdict(list)
        for file, _ in self.files.values():
            void = hours_over_the_offer(file, offered_mw)
            for bid in (bid for bid in file.bids if bid.hour not in void):
                bids[bid.hour].append(Bid(file.participant, bid.price, int(bid.mw)))
        self.closed = True
        for number, (hour, offered) in enumerate(zip(self.hours, offered_mw, strict=True), 1):
            if offered is not None and self.cancelled_for is None:
                hour.clearing = clear(offered, bids[number])
                hour.rights_mw = dict(hour.clearing.awarded_mw)
                self.contest_until = contest_until

    def cancel(self, reason: str) -> None:
        """All bids are void (RS 37, BG 37), and so is anything that they won."""
        self.cancelled_for = reason
        self.contest_until = None
        self.files.clear()
        for hour in self.hours:
            hour.clearing = None
            hour.rights_mw = dict.fromkeys(hour.rights_mw, 0)
            hour.cuts.clear()

    def cut_off(self) -> None:
        """Schedules are fixed as they match, and the rest of the rights is lost (RS 87 and 103, BG 84 and 103)."""
        for hour in self.hours:
            hour.matched_mw = match(hour)
            hour.scheduled_mw = dict(hour.matched_mw)
