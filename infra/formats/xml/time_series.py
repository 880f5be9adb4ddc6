"""What the ENTSO-E documents share: a header, and time series of periods of numbered points."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from infra.formats import limits
from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.numbers import EXACT, plain_number, shortest
from infra.formats.problems import Problems, Received, Unreadable, quoted, refusal
from infra.formats.xml.parsing import Node
from schemas.calendar import DAY, EARLIEST, HOUR, INTERVAL, LATEST, MINUTE, floor, parse_stamp, stamp

_RESOLUTION = re.compile(r"PT(?:([0-9]{1,3})H)?(?:([0-9]{1,4})M)?(?:([0-9]{1,5})S)?")
_SPANS = ("reserveBid_Period.timeInterval", "schedule_Time_Period.timeInterval", "period.timeInterval")
_SPANS_V = ("ScheduleTimeInterval", "BidTimeInterval")
_SENDERS = ("sender_MarketParticipant.mRID", "SenderIdentification")
_SERIES_IDS = ("mRID", "SendersTimeSeriesIdentification", "BidIdentification")
_UNITS = {"MAW": Decimal(1), "MWH": Decimal(1), "KWT": Decimal("0.001"), "KWH": Decimal("0.001")}  # in MW or MWh


class Point(NamedTuple):
    start: datetime
    length: timedelta  # its period's resolution
    node: Node

    def steps(self, step: timedelta = INTERVAL) -> list[datetime]:
        return [self.start + n * step for n in range(self.length // step)]


def received(root: Node) -> Received:
    def first(*names: str) -> str | None:
        return next((node.value for node in root.every(*names)), None)

    return Received(
        id=first("mRID", "MessageIdentification", "DocumentIdentification"),
        revision=first("revisionNumber", "MessageVersion", "DocumentVersion"),
        sender=first(*_SENDERS),
        sender_scheme=next((node.attribute("codingScheme") for node in root.every(*_SENDERS)), None),
        created=first("createdDateTime", "MessageDateTime", "CreationDateTime"),
    )


class Document:
    """A document being read. A problem ends the reading of its own element only."""

    def __init__(self, root: Node, problems: Problems, context: Context) -> None:
        self.root = root
        self.header = received(root)
        self._problems = problems
        self._context = context
        self._values = 0
        self._span = EARLIEST, LATEST
        with self.reading(root):
            if span := root.child(*_SPANS, *_SPANS_V):
                self._span = time_interval(span)

    @contextmanager
    def reading(self, node: Node, series: str | None = None) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            self.problem(node, str(error), error.reason, series)

    def problem(self, node: Node, text: str, reason: str = "invalid", series: str | None = None) -> None:
        self._problems.add(f"{node.where}, series {series[:60]}" if series else node.where, text, reason, series)

    @property
    def id(self) -> str:
        """What the ids of its messages start with. The sender raises the revision to send other content."""
        if not self.header.id or len(self.header.id) > 100 or len(self.header.revision or "") > 3:
            raise refusal("the document needs an id (mRID) of up to 100 characters, and a revision up to 999", "")
        return f"{self.header.id}/{self.header.revision or 1}"

    def party(self, *written: str) -> str:
        """The first that is given of these, the document's subject and its sender."""
        subject = self.root.text("subject_MarketParticipant.mRID", "SubjectParty")
        if not (name := next(filter(None, (*written, subject, self.header.sender)), None)):
            raise Unreadable("the document names no sender", "missing")
        return self._context.code("participant", code(name))

    def series(self, *names: str) -> Iterator[tuple[str, Node]]:
        seen: dict[str, Node] = {}
        for node in self.root.every(*names):
            name = next((child.value for child in node.every(*_SERIES_IDS)), "")
            if not name:
                self.problem(node, "the time series has no id", "missing")
            elif (earlier := seen.setdefault(name, node)) is not node:
                self.problem(node, f"two series have this id; the other is at {earlier.where}", "duplicate_id", name)
            else:
                yield name, node

    def points(self, series: Node, *, gaps: bool = False) -> list[Point]:
        """One for each step of each period, at the period's own resolution. With `gaps`, a step may have none."""
        curve = series.text("curveType", "CurveType") or "A01"
        if curve not in ("A01", "A03"):
            raise Unreadable(f"curve type {quoted(curve)} is not A01 or A03")
        points = sorted(
            (point for period in series.every("Period") for point in self._period(period, curve == "A03", gaps)),
            key=lambda point: point.start,
        )
        for before, after in pairwise(points):
            if after.start < before.start + before.length:
                raise Unreadable(f"two periods overlap at {stamp(after.start)}", "overlap")
        return points

    def _period(self, period: Node, holds: bool, gaps: bool) -> Iterator[Point]:
        start, end = time_interval(period.child("timeInterval", "TimeInterval") or period)
        if start < self._span[0] or end > self._span[1]:
            raise Unreadable(f"the period from {stamp(start)} lies outside the document's own", "wrong_interval")
        length = _resolution(period.needed("resolution", "Resolution"))
        if floor(start) != start or (end - start) % length:
            text = (
                f"{stamp(start)} to {stamp(end)} is not whole steps of {length // MINUTE} minutes on the quarter-hour"
            )
            raise Unreadable(text, "wrong_interval")
        self._values += (end - start) // INTERVAL
        if self._values > limits.DOCUMENT_VALUES:
            raise refusal(f"the document covers more than the limit of {limits.DOCUMENT_VALUES:,} values", period.where)
        count, given = (end - start) // length, list(period.every("Point", "Interval"))
        needs = f"the period from {stamp(start)} to {stamp(end)} needs {count} points, and has {len(given)}"
        by_position: dict[int, Node] = {}
        for node in given:
            written = node.needed("position", "Pos")
            if not (written.isascii() and written.isdigit() and len(written) < 9 and 1 <= int(written) <= count):
                raise Unreadable(f"there is no position {quoted(written)} ({node.where}): {needs}", "wrong_position")
            if by_position.setdefault(int(written), node) is not node:
                raise Unreadable(f"position {written} is given twice ({node.where})", "wrong_position")
        usual_day_for_a_long_one = len(given) * length == DAY == end - start - HOUR
        last = None
        for position in range(1, count + 1):
            if last := by_position.get(position, last if holds else None):
                yield Point(start + (position - 1) * length, length, last)
            elif not gaps or usual_day_for_a_long_one:
                raise Unreadable(f"position {position} is missing: {needs}", "wrong_position")


def time_interval(node: Node) -> tuple[datetime, datetime]:
    written = node.value.split("/") if node.value else [node.needed("start"), node.needed("end")]
    try:
        start, end = (parse_stamp(part.strip()) for part in written)
    except (ValueError, OverflowError):
        text = f"{quoted('/'.join(written))} is not two times with offsets, such as 2026-05-03T21:00Z"
        raise Unreadable(text, "wrong_interval") from None
    if not EARLIEST <= start < end <= LATEST:
        raise Unreadable(f"{quoted('/'.join(written))} does not run forward within 2000 to 2099", "wrong_interval")
    return start, end


def _resolution(text: str) -> timedelta:
    if written := _RESOLUTION.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in written.groups())
        if (length := timedelta(hours=hours, minutes=minutes, seconds=seconds)) in (INTERVAL, 2 * INTERVAL, HOUR):
            return length
    raise Unreadable(f"resolution {quoted(text)} is not PT15M, PT30M or PT60M", "wrong_resolution")


def quantity_unit(series: Node) -> str:
    unit = series.needed(
        "quantity_Measure_Unit.name",
        "quantity_Measurement_Unit.name",
        "measurement_Unit.name",
        "MeasurementUnit",
        "MeasureUnitQuantity",
    )
    if unit not in _UNITS:
        raise Unreadable(f"the unit {quoted(unit)} is not one of {', '.join(_UNITS)}")
    return unit


def mean_mw(point: Point, unit: str, *names: str) -> Decimal:
    """Power repeats in each quarter-hour of a longer step, and energy is spread evenly over it."""
    value = plain_number(point.node.needed(*names))
    return shortest(EXACT.multiply(value, _UNITS[unit] * (HOUR // point.length if unit.endswith("WH") else 1)))


def check_price_unit(series: Node) -> None:
    units = series.every("energyPrice_Measure_Unit.name", "energyPrice_Measurement_Unit.name")
    unit = next(units, None) or series.child(
        "price_Measure_Unit.name", "price_Measurement_Unit.name", "MeasureUnitPrice"
    )
    if unit and unit.value not in ("MWH", "MAW"):
        raise Unreadable(f"prices are per {quoted(unit.value)}, and must be per MWH")
