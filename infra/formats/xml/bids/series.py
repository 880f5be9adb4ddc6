"""One bid of a ReserveBid document, and what its codes say."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.numbers import plain_number, shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.xml.parsing import Node
from infra.formats.xml.time_series import Document, Point, mean_mw, quantity_unit
from schemas.codes import Direction, ReserveProduct

# The points of a series, each with the quarter-hours for which it is read.
Stretches: TypeAlias = list[tuple[Point, list[datetime]]]

DIRECTIONS: dict[str, Direction] = {"A01": "up", "A02": "down"}
OFFERS = ("B74", "A10", "A12", "A96", "A97", "A98")
AVAILABLE, WITHDRAWN = ("", "A06"), ("A09", "A11", "A13")
COMPLETE_SET = "B40"  # a document's type
# Elements that ask for a feature which only the terms of 2024 have, and for one that neither set has.
LINKS = {
    "exclusiveBidsIdentification": "exclusive groups",
    "linkedBidsIdentification": "linked bids",
    "Linked_BidTimeSeries": "conditional links",
}
CONSTRAINTS = {
    "inclusiveBidsIdentification": "inclusive groups",
    "activation_ConstraintDuration.duration": "activation time for one bid",
    "resting_ConstraintDuration.duration": "resting time",
    "minimum_ConstraintDuration.duration": "minimum duration",
    "maximum_ConstraintDuration.duration": "maximum duration",
    "validity_Period.timeInterval": "validity period apart from a bid's own",
}
STEPS = {"stepIncrementQuantity": "quantity steps"}

_BUSINESS_TYPES: dict[str, ReserveProduct] = {"A95": "fcr", "A96": "afrr", "A12": "afrr", "A97": "mfrr", "A98": "rr"}
_PROCESSES: dict[str, ReserveProduct] = {
    **dict.fromkeys(("A52", "A28"), "fcr"),
    **dict.fromkeys(("A51", "A29"), "afrr"),
    **dict.fromkeys(("A47", "A60", "A61"), "mfrr"),
    "A46": "rr",
}
_MFRR_TYPES = ("A05", "A06", "A07")
_AUCTION_WORDS: dict[str, ReserveProduct] = {
    **dict.fromkeys(("fcr", "rsf"), "fcr"),
    **dict.fromkeys(("afrr", "rrfa"), "afrr"),
    **dict.fromkeys(("mfrr", "rrfm"), "mfrr"),
    **dict.fromkeys(("rr", "ri"), "rr"),
}


@dataclass(frozen=True, eq=False)
class BidSeries:
    id: str
    node: Node
    document: Document

    def refuse(self, text: str, reason: str = "unsupported") -> None:
        self.document.problem(self.node, text, reason, self.id)

    def asked(self, features: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """Those of the elements that it fills in, each with its feature."""
        for name, feature in features.items():
            if any(node.value or node.children for node in self.node.every(name)):
                yield name, feature

    def lacking(self, features: Mapping[str, str], market: str = "this market") -> Iterator[str]:
        """What it asks for of these features, or of those that no bid here has."""
        if (currency := self.node.text("currency_Unit.name")) not in ("", "RON"):
            yield f"the currency is {currency[:20]}, and balancing offers and bids are in RON"
        yield from (f"{market} has no {feature} ({name})" for name, feature in self.asked(features))
        if self.node.text("blockBid") == "A01":
            yield f"{market} has no block bids (blockBid)"

    def unit(self, context: Context) -> str:
        return context.code("unit", code(self.node.needed("registeredResource.mRID")))

    @property
    def participant(self) -> str:
        return self.document.party(self.node.text("provider_MarketParticipant.mRID"))

    @property
    def direction(self) -> Direction:
        if (direction := DIRECTIONS.get(written := self.node.needed("flowDirection.direction"))) is None:
            raise Unreadable(f"direction {quoted(written)} is not A01 (up) or A02 (down)", "unsupported")
        return direction

    @property
    def status(self) -> str:
        return status_of(self.node)

    @property
    def business_type(self) -> str:
        return self.node.text("businessType") or "B74"

    @property
    def process(self) -> str:
        return self.document.root.text("process.processType")

    @property
    def product_type(self) -> str:
        return self.node.text("standard_MarketProduct.marketProductType")

    @property
    def auction(self) -> str:
        return self.node.text("auction.mRID")

    @property
    def auction_words(self) -> list[str]:
        return re.findall(r"[a-z]+", self.auction.lower())

    @property
    def is_indivisible(self) -> bool:
        return self.node.text("divisible") == "A02"

    @property
    def coded_product(self) -> ReserveProduct | None:
        """By its business type or the document's process, or failing those by its product type."""
        own, shared = _BUSINESS_TYPES.get(self.business_type), _PROCESSES.get(self.process)
        if own and shared and own != shared:
            raise Unreadable(f"business type {self.business_type} is {own}, and process {self.process} is {shared}")
        return own or shared or ("mfrr" if self.product_type in _MFRR_TYPES else None)

    @property
    def product(self) -> ReserveProduct | None:
        """Where no code gives it, the auction's name may."""
        named = {_AUCTION_WORDS[word] for word in self.auction_words if word in _AUCTION_WORDS}
        return self.coded_product or (named.pop() if len(named) == 1 else None)

    def mw(self, point: Point) -> Decimal:
        return mean_mw(point, quantity_unit(self.node), "quantity.quantity", "quantity")

    def offered_mw(self, point: Point) -> Decimal:
        if (mw := self.mw(point)) <= 0:
            text = f"the quantity is {'negative' if mw else 'zero'}: withdraw a bid with status A11"
            raise Unreadable(text, "quantity")
        return mw

    def minimum_mw(self, point: Point) -> Decimal:
        if not point.node.text("minimum_Quantity.quantity"):
            return Decimal(0)
        return mean_mw(point, quantity_unit(self.node), "minimum_Quantity.quantity")


def status_of(node: Node) -> str:
    status = node.child("status")
    return status.text("value") or status.value if status else ""


def energy_price(point: Point) -> Decimal:
    energy, other = point.node.text("energy_Price.amount"), point.node.text("price.amount")
    if energy and other and plain_number(other):
        raise Unreadable("this market has no capacity price (price.amount beside energy_Price.amount)", "unsupported")
    return shortest(plain_number(energy or point.node.needed("energy_Price.amount", "price.amount")))
