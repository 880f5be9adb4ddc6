"""Under the terms of 2020, each bid is one pair of its unit's offer."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from infra.formats.context import Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.bids.series import (
    AVAILABLE,
    CONSTRAINTS,
    LINKS,
    STEPS,
    WITHDRAWN,
    BidSeries,
    Stretches,
    energy_price,
)
from infra.formats.xml.parsing import Node
from infra.formats.xml.time_series import Document, Point
from schemas.balancing import Offer, OfferCancellation, Pair
from schemas.calendar import stamp
from schemas.codes import Direction


class _Slot(NamedTuple):
    participant: str
    unit: str
    direction: Direction
    start: datetime


class _Bid(NamedTuple):
    id: str
    node: Node
    pair: Pair | None  # None if it is withdrawn


class Offers:
    def __init__(self, document: Document, submission: Submission, context: Context) -> None:
        self._document = document
        self._submission = submission
        self._context = context
        self._slots: dict[_Slot, list[_Bid]] = defaultdict(list)

    def take(self, series: BidSeries, stretches: Stretches) -> None:
        unit = series.unit(self._context)
        for feature in self._lacking_features(series, unit):
            series.refuse(feature)
        if series.product_type:
            self._submission.note(
                "the product type does not bind: an offer serves every product that its unit is qualified for"
            )
        participant, direction, withdrawn = series.participant, series.direction, series.status in WITHDRAWN
        for point, starts in stretches:
            with self._document.reading(point.node, series.id):
                bid = _Bid(series.id, point.node, None if withdrawn else self._pair(series, point))
                for start in starts:
                    self._slots[_Slot(participant, unit, direction, start)].append(bid)

    def finish(self) -> None:
        for slot, bids in self._slots.items():
            self._add_offer(slot, bids)

    def _lacking_features(self, series: BidSeries, unit: str) -> Iterator[str]:
        yield from series.lacking(LINKS | CONSTRAINTS | STEPS)
        if series.status not in AVAILABLE + WITHDRAWN:
            yield f"this market has no conditional availability (status {quoted(series.status)})"
        if series.is_indivisible and not (self._context.directory and unit in self._context.directory.loads):
            yield (
                "the bid is indivisible, and only a unit registered as a load is taken whole (Order 61/2020, Art. 121)"
            )

    def _pair(self, series: BidSeries, point: Point) -> Pair:
        mw = series.offered_mw(point)
        if (least := series.minimum_mw(point)) > 1:
            raise Unreadable(f"this market has no minimum quantity above 1 MW, and the bid's is {least}", "unsupported")
        if least:
            self._submission.note("a minimum quantity of up to 1 MW is left to the market's rule on shares under 1 MW")
        return Pair(energy_price(point), mw)

    def _add_offer(self, slot: _Slot, bids: list[_Bid]) -> None:
        by_price: dict[Decimal, _Bid] = {}
        for bid in bids:
            if bid.pair and (other := by_price.setdefault(bid.pair.price, bid)) is not bid:
                text = f"bid {quoted(other.id)} has the same unit, direction and price at {stamp(slot.start)}"
                self._document.problem(bid.node, text, "prices_not_monotonic", bid.id)
        id_ = f"{self._document.id}/{slot.unit}/{slot.direction}/{stamp(slot.start)}"
        pairs = [pair for price in sorted(by_price) if (pair := by_price[price].pair)]
        message = Offer(id=id_, pairs=pairs, **slot._asdict()) if pairs else OfferCancellation(id=id_, **slot._asdict())
        self._submission.add(message, bids[0].node.where, tuple(bid.id for bid in bids))
