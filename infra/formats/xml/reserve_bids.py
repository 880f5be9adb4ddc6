"""ReserveBid_MarketDocument (IEC 62325-451-7) as balancing offers: each bid is one pair of its unit's offer."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.numbers import plain_number, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.parsing import Node
from infra.formats.xml.time_series import Document, Point, check_price_unit, mean_mw, quantity_unit
from infra.formats.zones import HOME, zone_code
from schemas.balancing import Offer, OfferCancellation, Pair
from schemas.calendar import stamp
from schemas.codes import Direction

_DIRECTIONS: dict[str, Direction] = {"A01": "up", "A02": "down"}
_OFFERS = ("B74", "A10", "A12", "A96", "A97", "A98")
_AVAILABLE, _WITHDRAWN = ("", "A06"), ("A09", "A11", "A13")
_LACKING = {
    "exclusiveBidsIdentification": "exclusive groups",
    "linkedBidsIdentification": "linked bids",
    "Linked_BidTimeSeries": "conditional links",
    "inclusiveBidsIdentification": "inclusive groups",
    "stepIncrementQuantity": "quantity steps",
    "activation_ConstraintDuration.duration": "activation time for one bid",
    "resting_ConstraintDuration.duration": "resting time",
    "minimum_ConstraintDuration.duration": "minimum duration",
    "maximum_ConstraintDuration.duration": "maximum duration",
    "validity_Period.timeInterval": "validity period apart from a bid's own",
}


class _Slot(NamedTuple):
    participant: str
    unit: str
    direction: Direction
    start: datetime


class _Bid(NamedTuple):
    id: str
    node: Node
    pair: Pair | None  # None if it is withdrawn


def read_reserve_bids(document: Document, submission: Submission, context: Context) -> None:
    slots: dict[_Slot, list[_Bid]] = defaultdict(list)
    for name, series in document.series("Bid_TimeSeries"):
        with document.reading(series, name):
            unit = context.code("unit", code(series.needed("registeredResource.mRID")))
            for feature in _lacking_features(series, unit, context):
                document.problem(series, feature, "unsupported", name)
            _note_what_does_not_bind(series, submission)
            participant = document.party(series.text("provider_MarketParticipant.mRID"))
            if (direction := _DIRECTIONS.get(written := series.needed("flowDirection.direction"))) is None:
                raise Unreadable(f"direction {quoted(written)} is not A01 (up) or A02 (down)", "unsupported")
            check_price_unit(series)
            measure, withdrawn = quantity_unit(series), _status(series) in _WITHDRAWN
            if not (points := document.points(series)):
                raise Unreadable("the bid has no period", "missing")
            for point in points:
                with document.reading(point.node, name):
                    bid = _Bid(name, point.node, None if withdrawn else _pair(point, measure, submission))
                    for start in point.steps():
                        slots[_Slot(participant, unit, direction, start)].append(bid)
    for slot, bids in slots.items():
        _add_offer(slot, bids, document, submission)


def _status(series: Node) -> str:
    status = series.child("status")
    return status.text("value") if status else ""


def _lacking_features(series: Node, unit: str, context: Context) -> Iterator[str]:
    if (currency := series.text("currency_Unit.name")) not in ("", "RON"):
        yield f"the currency is {currency[:20]}, and balancing offers are in RON"
    for name, feature in _LACKING.items():
        if any(node.value or node.children for node in series.every(name)):
            yield f"this market has no {feature} ({name})"
    if series.text("blockBid") == "A01":
        yield "this market has no block bids (blockBid)"
    if _status(series) not in _AVAILABLE + _WITHDRAWN:
        yield f"this market has no conditional availability (status {quoted(_status(series))})"
    if (business := series.text("businessType") or "B74") not in _OFFERS:
        yield f"business type {quoted(business)} is not an offer of balancing energy"
    if series.text("divisible") == "A02" and not (context.directory and unit in context.directory.loads):
        yield "the bid is indivisible, and only a unit registered as a load is taken whole (Order 61/2020, Art. 121)"


def _note_what_does_not_bind(series: Node, submission: Submission) -> None:
    if series.text("standard_MarketProduct.marketProductType"):
        submission.note("the product type does not bind: an offer serves every product that its unit is qualified for")
    if zone_code(area := series.text("connecting_Domain.mRID") or HOME) != HOME:
        submission.note(f"the connecting area {quoted(area)} is not Romania's; the unit decides where a bid counts")


def _pair(point: Point, measure: str, submission: Submission) -> Pair:
    mw = mean_mw(point, measure, "quantity.quantity")
    if mw <= 0:
        raise Unreadable(f"the quantity is {'negative' if mw else 'zero'}: withdraw a bid with status A11", "quantity")
    if point.node.text("minimum_Quantity.quantity") and (least := mean_mw(point, measure, "minimum_Quantity.quantity")):
        if least > 1:
            raise Unreadable(f"this market has no minimum quantity above 1 MW, and the bid's is {least}", "unsupported")
        submission.note("a minimum quantity of up to 1 MW is left to the market's rule on shares under 1 MW")
    energy, other = point.node.text("energy_Price.amount"), point.node.text("price.amount")
    if energy and other and plain_number(other):
        raise Unreadable("this market has no capacity price (price.amount beside energy_Price.amount)", "unsupported")
    return Pair(shortest(plain_number(energy or point.node.needed("energy_Price.amount", "price.amount"))), mw)


def _add_offer(slot: _Slot, bids: list[_Bid], document: Document, submission: Submission) -> None:
    by_price: dict[Decimal, _Bid] = {}
    for bid in bids:
        if bid.pair and (other := by_price.setdefault(bid.pair.price, bid)) is not bid:
            text = f"bid {quoted(other.id)} has the same unit, direction and price at {stamp(slot.start)}"
            document.problem(bid.node, text, "prices_not_monotonic", bid.id)
    id_ = f"{document.id}/{slot.unit}/{slot.direction}/{stamp(slot.start)}"
    pairs = [pair for price in sorted(by_price) if (pair := by_price[price].pair)]
    message = Offer(id=id_, pairs=pairs, **slot._asdict()) if pairs else OfferCancellation(id=id_, **slot._asdict())
    submission.add(message, bids[0].node.where, tuple(bid.id for bid in bids))
