"""Bids of capacity, under either terms: all of a participant's in one reserve tender are one message."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from infra.formats.context import Context
from infra.formats.numbers import plain_number, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.bids.series import (
    AVAILABLE,
    COMPLETE_SET,
    CONSTRAINTS,
    DIRECTIONS,
    LINKS,
    STEPS,
    WITHDRAWN,
    BidSeries,
)
from infra.formats.xml.time_series import Document, Point
from schemas.calendar import INTERVAL, day_of
from schemas.codes import ReserveProduct
from schemas.reserves import ReserveBid, ReserveDirection, ReservePair, TenderNotice

_DIRECTIONS: dict[str, ReserveDirection] = {**DIRECTIONS, "A03": "both"}
_LACKING = LINKS | {"multipartBidIdentification": "multipart bids"} | CONSTRAINTS | STEPS


class _Reserve(NamedTuple):
    """As much as a bid says of what it is for."""

    product: ReserveProduct | None
    direction: ReserveDirection

    def __str__(self) -> str:
        return f"{self.product or 'reserve'} {self.direction}"

    def fits(self, other: "_Reserve") -> bool:
        return self.direction == other.direction and len({self.product, other.product} - {None}) < 2


def is_capacity(series: BidSeries, points: Sequence[Point], context: Context) -> bool:
    """Capacity and energy share the document and its codes, so the price's unit or the auction must tell them apart."""
    if context.options.tender or {"capacity", "capacitate"}.intersection(series.auction_words):
        return True
    if "energy" in series.auction_words or any(point.node.text("energy_Price.amount") for point in points):
        return False
    if series.node.text("price_Measure_Unit.name", "price_Measurement_Unit.name") == "MAW" or series.product == "fcr":
        return True
    return bool(series.auction) and any(t.id == series.auction for t in context.tenders(day_of(points[0].start)))


class TenderBids:
    def __init__(self, document: Document, submission: Submission, context: Context) -> None:
        self._document = document
        self._submission = submission
        self._context = context
        self._reserves: dict[str, _Reserve] = {}  # by tender
        self._series: dict[tuple[str, str], list[BidSeries]] = defaultdict(list)  # by participant and tender
        self._pairs: dict[tuple[str, str], list[ReservePair]] = defaultdict(list)

    def take(self, series: BidSeries, points: Sequence[Point]) -> None:
        for feature in series.lacking(_LACKING, "a reserve tender"):
            series.refuse(feature)
        if series.status not in AVAILABLE + WITHDRAWN:
            series.refuse(f"a reserve tender has no conditional availability (status {quoted(series.status)})")
        key = series.participant, self._tender(series, points[0])
        self._series[key].append(series)
        if series.status in WITHDRAWN:
            return
        # Participants' software writes every step of the tender, with 0 MW in those that it does not bid for.
        if not (asked := [point for point in points if series.mw(point)]):
            raise Unreadable("the quantity is zero throughout: withdraw a bid with status A11", "quantity")
        self._pairs[key] += _joined(self._read(series, asked))

    def finish(self) -> None:
        for (participant, tender), own in self._series.items():
            if all(series.status in WITHDRAWN for series in own) and self._document.root.text("type") != COMPLETE_SET:
                own[0].refuse(
                    "bids in a tender are replaced together, so one cannot be withdrawn alone: "
                    "send those that stay, or withdraw all in a complete set (type B40)"
                )
            pairs = self._pairs[participant, tender]
            message = ReserveBid(id=f"{self._document.id}/{tender}", participant=participant, tender=tender, bids=pairs)
            self._submission.add(message, own[0].node.where, tuple(series.id for series in own))
            self._submission.note(
                f"capacity bids, priced per MW and hour: they replace all of {participant}'s in tender {quoted(tender)}"
            )

    def _read(self, series: BidSeries, points: Sequence[Point]) -> Iterator[ReservePair]:
        for point in points:
            with self._document.reading(point.node, series.id):
                mw, least = series.offered_mw(point), series.minimum_mw(point)
                if least > 1 and least != mw:
                    text = f"a reserve bid is divisible or not, and has no minimum such as {least} MW of {mw}"
                    raise Unreadable(text, "unsupported")
                if plain_number(point.node.text("energy_Price.amount") or "0"):
                    text = "a reserve bid has no energy price: give price.amount, and send energy bids apart"
                    raise Unreadable(text, "unsupported")
                yield ReservePair(
                    start=point.start,
                    intervals=point.length // INTERVAL,
                    price=shortest(plain_number(point.node.needed("price.amount"))),
                    mw=mw,
                    indivisible=series.is_indivisible or least == mw,
                )

    def _tender(self, series: BidSeries, first: Point) -> str:
        """A reserve bid names only its tender, so a bid for another product or direction must be stopped here."""
        if (direction := _DIRECTIONS.get(written := series.node.needed("flowDirection.direction"))) is None:
            raise Unreadable(f"direction {quoted(written)} is not A01 (up), A02 (down) or A03 (both)", "unsupported")
        own, known = _Reserve(series.coded_product, direction), self._context.tenders(day_of(first.start))
        name = self._context.options.tender or series.auction
        if not self._context.options.tender and name not in {tender.id for tender in known}:
            name = self._only_tender(known, own._replace(product=series.product), first) or name
        if not name:
            raise Unreadable("a capacity bid needs its tender's id, in auction.mRID or the option tender", "missing")
        called = next((_Reserve(tender.product, tender.direction) for tender in known if tender.id == name), None)
        if not own.fits(expected := called or self._reserves.setdefault(name, own)):
            whose = f"tender {quoted(name)} is" if called else f"another bid in tender {quoted(name)} is"
            raise Unreadable(f"the bid is for {own}, and {whose} for {expected}: a tender buys one reserve")
        return name

    def _only_tender(self, known: Sequence[TenderNotice], own: _Reserve, first: Point) -> str | None:
        """For a bid that names a whole market, as software written for other platforms does."""
        fitting = [
            tender
            for tender in known
            if (tender.product, tender.direction) == own
            and tender.start <= first.start < tender.start + len(tender.mw) * INTERVAL
        ]
        names = [tender.id for tender in fitting if tender.status == "open"] or [tender.id for tender in fitting[-1:]]
        if len(names) > 1:
            text = f"tenders {', '.join(map(quoted, names))} all call for {own}: name one in auction.mRID"
            raise Unreadable(text, "unknown_tender")
        if names:
            self._submission.note(
                f"bids for {own} name no known tender, and go to {quoted(names[0])}, which calls for it"
            )
        return next(iter(names), None)


def _joined(pairs: Iterator[ReservePair]) -> list[ReservePair]:
    """Equal steps that follow each other are one pair."""
    joined: list[ReservePair] = []
    for pair in pairs:
        last = joined[-1] if joined else None
        if (
            last
            and last.start + last.intervals * INTERVAL == pair.start
            and (last.price, last.mw, last.indivisible) == (pair.price, pair.mw, pair.indivisible)
        ):
            last.intervals += pair.intervals
        else:
            joined.append(pair)
    return joined
