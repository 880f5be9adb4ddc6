"""Makes messages of one subject's rows: a point's readings, or a unit's offers in one direction."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial, reduce
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import msgspec

from infra.formats import limits
from infra.formats.problems import quoted
from infra.formats.submission import DERIVED_ID, Submission
from infra.formats.tables.layouts import Layout
from infra.formats.tables.staging import Staged
from schemas.balancing import Availability, Exchange, Notification, Offer
from schemas.bids import Demand, EnergyBids
from schemas.calendar import CET, HOUR, day_of, from_ms, local
from schemas.capacity import CapacityBid
from schemas.codes import SIGN
from schemas.dayahead import DayaheadBlock
from schemas.message import Input
from schemas.reference import PublishedPrices
from schemas.reserves import ReserveBid, ReserveTender

Fields: TypeAlias = dict[str, Any]

_VALUES = msgspec.json.Decoder(list[Any])


class Draft(NamedTuple):
    rows: list[Staged]  # of one message, in time order
    fields: Fields  # what they give


def start_of(staged: Staged) -> datetime:
    return from_ms(staged.start_s * 1000)


class Assembly:
    """`place` says where some rows stand in the file."""

    def __init__(self, layout: Layout, submission: Submission, place: Callable[..., str]) -> None:
        self._layout = layout
        self._submission = submission
        self._place = place

    def add(self, subject: Fields, rows: Iterable[Staged]) -> None:
        for own, fields in self._drafts(subject, rows):
            try:
                message = self._message(subject, own, fields)
            except msgspec.ValidationError as error:
                self._submission.problems.add(self._place(*own), str(error))
                continue
            if not own[0].id and "id" not in subject:
                message.id = DERIVED_ID if self._layout.has_pairs or self._layout.message is Demand else None
            self._submission.add(
                message, self._place(*own), places=self._places(own), pieces=self._pieces(subject, own, fields)
            )

    def _drafts(self, subject: Fields, rows: Iterable[Staged]) -> Iterator[Draft]:
        if not self._layout.values:
            return (Draft([row], _nested(msgspec.json.decode(row.values))) for row in self._single(rows))
        if self._layout.message is CapacityBid:
            return self._capacity_bids(rows)
        if self._layout.message is ReserveBid:
            return self._reserve_bid(rows)
        if self._layout.message is EnergyBids:
            return self._curves(rows, "bids", self._bids)
        if self._layout.has_pairs:
            return self._curves(rows, "pairs", partial(self._pairs, falling=subject.get("side") == "buy"))
        if self._layout.message is DayaheadBlock:
            return self._block(rows)
        if self._layout.message in (Exchange, Demand):
            return (Draft([row], {"interval": start_of(row), **self._given(row)}) for row in self._single(rows))
        return self._series(rows)

    def _message(self, subject: Fields, rows: Sequence[Staged], fields: Fields) -> Input:
        return msgspec.convert({"id": rows[0].id or "?"} | subject | fields, self._layout.message)

    def _places(self, rows: Iterable[Staged]) -> dict[datetime, str]:
        """Where the market answers each interval by itself."""
        if self._layout.message not in (Availability, Notification, Offer, EnergyBids):
            return {}
        return {start: self._place(*own) for start, own in groupby(rows, start_of)}

    def _pieces(self, subject: Fields, rows: Sequence[Staged], whole: Fields) -> Iterator[tuple[Input, str]]:
        if self._layout.message is EnergyBids:
            # Each bid keeps the code that it got among the others.
            for row, bid in zip(rows, whole["bids"], strict=False):
                yield self._message(subject, [row], whole | {"bids": [bid]}), self._place(row)
            return
        # One period is no block, and no tender.
        for row in rows if len(rows) > 1 and not self._layout.is_named else ():
            for own, fields in self._drafts(subject, [row]):
                yield self._message(subject, own, fields), self._place(row)

    def _values(self, row: Staged) -> Fields:
        return dict(zip(self._layout.values, _VALUES.decode(row.values), strict=True))

    def _given(self, row: Staged) -> Fields:
        return {name: value for name, value in self._values(row).items() if value is not None}

    def _twice(self, row: Staged, earlier: Staged, what: str, reason: str = "overlap") -> None:
        self._submission.problems.add(self._place(row), f"it repeats {what} of {self._place(earlier)}", reason)

    def _single(self, rows: Iterable[Staged]) -> Iterator[Staged]:
        """One value for each period: two are never summed, and neither is preferred."""
        last = None
        for row in rows:
            if last and row.start_s < last.start_s + 60 * last.minutes:
                self._twice(row, last, "the interval" if self._layout.values else "the entry")
            else:
                yield (last := row)

    def _block(self, rows: Iterable[Staged]) -> Iterator[Draft]:
        profile = list(islice(self._single(rows), limits.SERIES_INTERVALS))
        yield Draft(profile, {"mw": {start_of(row): self._values(row)["mw"] for row in profile}})

    def _series(self, rows: Iterable[Staged]) -> Iterator[Draft]:
        run: list[Staged] = []
        for row in self._single(rows):
            if run and not self._continues(run, row):
                if self._layout.message is ReserveTender:
                    text = "a tender has no gaps: give the intervals before this one, with 0 MW where none is needed"
                    self._submission.problems.add(self._place(row), text, "wrong_interval")
                    return
                yield self._run(run)
                run = []
            run.append(row)
        yield self._run(run)

    def _continues(self, run: Sequence[Staged], row: Staged) -> bool:
        last = run[-1]
        if self._layout.message is PublishedPrices and _cet_day(row) != _cet_day(last):
            return False
        follows = row.start_s == last.start_s + 60 * last.minutes and row.minutes == last.minutes
        return follows and row.id == last.id and len(run) < limits.SERIES_INTERVALS

    def _run(self, run: list[Staged]) -> Draft:
        lists = zip(self._layout.values, zip(*(_VALUES.decode(row.values) for row in run), strict=True), strict=True)
        fields = {name: list(values) for name, values in lists if any(values)}
        return Draft(run, {"start": start_of(run[0]), "minutes": run[0].minutes, **fields})

    def _periods(self, rows: Iterable[Staged]) -> Iterator[list[Staged]]:
        """The rows of each period in turn."""
        last = None
        for _, group in groupby(rows, attrgetter("start_s")):
            period = list(islice(group, limits.PAIRS + 1))
            if len(period) > limits.PAIRS:
                text = f"its interval has more than the limit of {limits.PAIRS} rows"
                self._submission.problems.add(self._place(period[0]), text, "too_many_pairs")
            elif last and period[0].start_s < last.start_s + 60 * last.minutes:
                self._twice(period[0], last, "a part of the period")
            else:
                last = period[0]
                yield period

    def _curves(
        self, rows: Iterable[Staged], name: str, listed: Callable[[list[Staged]], list[Fields] | None]
    ) -> Iterator[Draft]:
        """An id that a table keeps over consecutive intervals with the same pairs is one offer for all of them."""
        held: Draft | None = None
        for period in self._periods(rows):
            first, pairs = period[0], listed(period)
            if pairs is None:
                continue
            if held and self._layout.message in (Offer, EnergyBids) and first.id and first.id == held.rows[0].id:
                count = held.fields["intervals"]
                if pairs == held.fields[name] and first.start_s == held.rows[0].start_s + count * 60 * first.minutes:
                    held.rows.extend(period)
                    held.fields["intervals"] += 1
                    continue
            if held:
                yield held
            held = Draft(period, {"start": start_of(first), "intervals": 1, name: pairs})
        if held:
            yield held

    def _pairs(self, period: list[Staged], *, falling: bool) -> list[Fields] | None:
        """Rows have no order that would survive a spreadsheet's sorting, so they are put in the market's."""
        before = self._submission.problems.count
        by_price: dict[Decimal, Staged] = {}
        for row in period:
            if row.id != period[0].id:
                self._twice(row, period[0], "under another id the interval")
            elif (earlier := by_price.setdefault(Decimal(self._values(row)["price"]), row)) is not row:
                self._twice(row, earlier, "the interval and price", "prices_not_monotonic")
        if self._submission.problems.count > before:
            return None
        return [self._values(by_price[price]) for price in sorted(by_price, reverse=falling)]

    def _bids(self, period: list[Staged]) -> list[Fields] | None:
        """Sorts the rows: up and then down, best first. One with no code is named after its place, such as `up-2`."""
        self._submission.note("a unit's rows for a product and interval replace all its bids there, both up and down")
        before = self._submission.problems.count
        places: Counter[str] = Counter()
        coded: dict[str, tuple[Staged, Fields]] = {}
        period.sort(key=lambda row: _merit(self._given(row)))
        for row, bid in zip(period, map(self._given, period), strict=True):
            places[bid["direction"]] += 1
            code = bid.setdefault("code", f"{bid['direction']}-{places[bid['direction']]}")
            if bid.pop("indivisible", False) and bid.setdefault("min_mw", bid["mw"]) != bid["mw"]:
                self._submission.problems.add(self._place(row), "the bid is indivisible, and its min_mw is not its mw")
            if row.id != period[0].id:
                self._twice(row, period[0], "under another id the unit, product and interval")
            elif (earlier := coded.setdefault(code, (row, bid))[0]) is not row:
                self._twice(row, earlier, f"the interval and the code {quoted(code)}", "duplicate_id")
        return None if self._submission.problems.count > before else [bid for _, bid in coded.values()]

    def _reserve_bid(self, rows: Iterable[Staged]) -> Iterator[Draft]:
        self._submission.note("a participant's rows for a tender replace all its bids there")
        own = list(islice(chain.from_iterable(self._periods(rows)), limits.TENDER_PAIRS + 1))
        if len(own) > limits.TENDER_PAIRS:
            text = f"its tender has more than the limit of {limits.TENDER_PAIRS:,} pairs and intervals"
            self._submission.problems.add(self._place(own[0]), text, "too_many_pairs")
        elif other := next((row for row in own if row.id != own[0].id), None):
            self._twice(other, own[0], "under another id the participant and tender")
        elif own:
            pairs = [{"start": start_of(row), **self._given(row)} for row in own]
            pairs.sort(
                key=lambda pair: (
                    pair["start"],
                    Decimal(pair["price"]),
                    Decimal(pair["mw"]),
                    bool(pair.get("indivisible")),
                )
            )
            yield Draft(own, {"bids": pairs})

    def _capacity_bids(self, rows: Iterable[Staged]) -> Iterator[Draft]:
        for day, group in groupby((row for period in self._periods(rows) for row in period), _cet_day):
            bids = list(group)
            for row in bids:
                if row.id != bids[0].id:
                    self._twice(row, bids[0], "under another id the border and day")
            midnight = local(day, zone=CET)
            hours = [{"hour": (start_of(row) - midnight) // HOUR + 1, **self._values(row)} for row in bids]
            yield Draft(bids, {"day": day, "bids": hours})


def _merit(bid: Fields) -> tuple[bool, Decimal, str]:
    """Bids at one price are in an order that does not depend on the rows'."""
    return bid["direction"] == "down", SIGN[bid["direction"]] * Decimal(bid["price"]), f"{bid.get('code')} {bid}"


def _nested(fields: Fields) -> Fields:
    """A name such as `qualified_mw.rr.up` is a place inside a field."""
    for name in [name for name in fields if "." in name]:
        *path, last = name.split(".")
        reduce(lambda inner, key: inner.setdefault(key, {}), path, fields)[last] = fields.pop(name)
    return fields


def _cet_day(row: Staged) -> date:
    return day_of(start_of(row), CET)
