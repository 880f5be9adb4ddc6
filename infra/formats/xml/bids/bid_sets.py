"""Under the terms of 2024, a unit's bids for one product and interval are a set, or a part of one (Bids 8.2)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import chain
from typing import NamedTuple, get_args

from msgspec.structs import replace

from infra.formats.context import Context
from infra.formats.numbers import plain_number
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.bids.series import (
    AVAILABLE,
    COMPLETE_SET,
    CONSTRAINTS,
    LINKS,
    WITHDRAWN,
    BidSeries,
    Stretches,
    energy_price,
    status_of,
)
from infra.formats.xml.time_series import Document, Point
from schemas.bids import Bid, Condition, ConditionCode, EnergyBids
from schemas.calendar import INTERVAL, stamp
from schemas.codes import Product

_CONDITIONS: tuple[ConditionCode, ...] = get_args(ConditionCode)
# The conditions that go with the statuses "conditionally available" and "unavailable" (Bids 8.2.3.2.4).
_FAMILIES = {"A65": _CONDITIONS[:6], "A66": _CONDITIONS[6:]}
_STANDARD, _DIRECT_ONLY, _ALSO_DIRECT = ("", "A01", "A05", "A07"), "A06", "A07"
_DIRECT_PROCESS = "A61"
_ANY_RESERVE = ("A27", "A30")  # processes that are older than the standard products
_GROUPS = ("exclusiveBidsIdentification", "multipartBidIdentification")
_CODE_LENGTH = 60


class _Slot(NamedTuple):
    participant: str
    unit: str
    product: Product
    start: datetime


class _Member(NamedTuple):
    series: BidSeries
    bid: Bid | None  # None if it is withdrawn
    links: dict[tuple[str, ConditionCode], None]  # to the bid of that id, whose interval is not known yet


def feature_of_2024(series: BidSeries) -> str | None:
    """What shows that a bid is meant for these terms: it names a product, and asks for what those of 2020 lack."""
    if not (series.product or series.process in _ANY_RESERVE):
        return None
    features = [feature for _, feature in series.asked(LINKS)]
    points = (point for period in series.node.every("Period") for point in period.every("Point"))
    if any(plain_number(point.text("minimum_Quantity.quantity") or "0") > 1 for point in points):
        features.append("minimum quantity above 1 MW")
    if series.is_indivisible:
        features.append("indivisible bids but from a load")
    return next(iter(features), None)


class BidSets:
    def __init__(self, document: Document, submission: Submission, context: Context) -> None:
        self._document = document
        self._submission = submission
        self._context = context
        self._slots: dict[_Slot, list[_Member]] = defaultdict(list)
        self._names: dict[_Slot, set[str]] = defaultdict(set)  # of the bids and groups in each
        self._faulted: set[tuple[str, str]] = set()

    def take(self, series: BidSeries, stretches: Stretches) -> None:
        participant, unit, product = series.participant, series.unit(self._context), self._product(series)
        names = {series.id, *filter(None, map(series.node.text, _GROUPS))}
        for start in (start for _, starts in stretches for start in starts):
            self._names[_Slot(participant, unit, product, start)] |= names
        for feature in self._lacking_features(series):
            series.refuse(feature)
        for name in (*names, series.node.text("linkedBidsIdentification")):
            if len(name) > _CODE_LENGTH:
                raise Unreadable(f"the id {quoted(name)} is longer than {_CODE_LENGTH} characters")
        withdrawn = series.status in WITHDRAWN
        links = {} if withdrawn else _links(series)
        for point, starts in stretches:
            with self._document.reading(point.node, series.id):
                member = _Member(series, None if withdrawn else self._bid(series, point, product), links)
                for start in starts:
                    self._slots[_Slot(participant, unit, product, start)].append(member)

    def finish(self) -> None:
        complete = self._document.root.text("type") == COMPLETE_SET
        for slot, members in self._slots.items():
            self._check_groups(members)
            message = EnergyBids(
                id=f"{self._document.id}/{slot.unit}/{slot.product}/{stamp(slot.start)}",
                bids=[replace(m.bid, conditions=list(self._conditions(slot, m))) for m in members if m.bid],
                **slot._asdict(),
            )
            if not complete:
                message.part = self._document.header.id
                message.withdrawn = [member.series.id for member in members if not member.bid]
            self._submission.add(message, members[0].series.node.where, tuple(m.series.id for m in members))
        if self._slots and complete:
            self._submission.note("a complete set (type B40) replaces all of a unit's bids for a product and interval")

    def _product(self, series: BidSeries) -> Product:
        named, told = series.product, self._context.options.product
        if named == "fcr":
            raise Unreadable("FCR has no energy bids: it is bought as capacity", "unsupported")
        if named and told and named != told:
            raise Unreadable(f"the bid is for {named}, and the option product says {told}")
        if product := named or told:
            return product
        if series.process not in _ANY_RESERVE:
            text = (
                "the bid names no product: give process type A51 (aFRR), A47 (mFRR) or A46 (RR), or the option product"
            )
            raise Unreadable(text, "missing")
        self._submission.note(
            f"process {series.process} names no product, and was read as mFRR: the option product gives another"
        )
        return "mfrr"

    def _lacking_features(self, series: BidSeries) -> Iterator[str]:
        yield from series.lacking(CONSTRAINTS)
        if series.status not in (*AVAILABLE, *WITHDRAWN, *_FAMILIES):
            yield f"status {quoted(series.status)} is not A06, A65, A66 or, to withdraw the bid, A11"
        if series.product_type == _DIRECT_ONLY:
            yield "a provider cannot bid for direct activation only (A06): give product type A07 (Bids 8.2.4)"
        elif series.product_type not in _STANDARD:
            yield f"this market has only the standard products, and not product type {quoted(series.product_type)}"
        if (step := plain_number(series.node.text("stepIncrementQuantity") or "0")) > 1:
            yield f"this market has no quantity steps above 1 MW (stepIncrementQuantity), and the bid's are {step}"
        elif step:
            self._submission.note("quantity steps do not bind: bids that tie share in steps of 0.1 MW")

    def _bid(self, series: BidSeries, point: Point, product: Product) -> Bid:
        mw, least = series.offered_mw(point), series.minimum_mw(point)
        if series.is_indivisible:
            if least not in (0, mw):
                raise Unreadable(f"the bid is indivisible, and has a minimum of {least} MW of its {mw}", "quantity")
            least = mw
        elif product == "afrr" and least == 1:
            # Bids 8.2.2.1 gives a fully divisible bid that minimum.
            self._submission.note("an aFRR bid is fully divisible, so its minimum quantity of 1 MW does not bind")
            least = Decimal(0)
        bid = Bid(
            code=series.id,
            direction=series.direction,
            price=energy_price(point),
            mw=mw,
            direct=series.product_type == _ALSO_DIRECT
            or (series.process == _DIRECT_PROCESS and not series.product_type),
            exclusive=series.node.text("exclusiveBidsIdentification") or None,
            multipart=series.node.text("multipartBidIdentification") or None,
            link=series.node.text("linkedBidsIdentification") or None,
        )
        return replace(bid, min_mw=least) if least else bid

    def _check_groups(self, members: list[_Member]) -> None:
        """The members of a group are available or withdrawn together (Bids 8.4)."""
        standing = {name for m in members if m.bid for name in (m.bid.exclusive, m.bid.multipart) if name}
        for member in members:
            for group in () if member.bid else standing.intersection(map(member.series.node.text, _GROUPS)):
                text = f"it is withdrawn, and others of its group {quoted(group)} are not: a group stands or goes whole"
                self._refuse_once(member.series, group, text)

    def _conditions(self, slot: _Slot, member: _Member) -> Iterator[Condition]:
        for name, condition in member.links:
            if back := self._back(slot, name):
                yield Condition(name, back, condition)
                continue
            text = (
                f"its conditional link names {quoted(name)}, which is no {slot.product} bid of unit {slot.unit} in the "
                f"two intervals before {stamp(slot.start)}: put that bid in this document, or send it first"
            )
            self._refuse_once(member.series, name, text, "unknown_bid")

    def _back(self, slot: _Slot, name: str) -> int | None:
        """A link names a bid and no interval. Of a bid that is in both intervals before, the nearer is meant."""
        before = {back: slot._replace(start=slot.start - back * INTERVAL) for back in (1, 2)}
        here = (back for back, earlier in before.items() if name in self._names.get(earlier, ()))
        elsewhere = (back for back, earlier in before.items() if name in self._context.earlier_bids(*earlier))
        return next(chain(here, elsewhere), None)

    def _refuse_once(self, series: BidSeries, about: str, text: str, reason: str = "invalid") -> None:
        if (series.id, about) not in self._faulted:
            self._faulted.add((series.id, about))
            series.refuse(text, reason)


def _links(series: BidSeries) -> dict[tuple[str, ConditionCode], None]:
    links: dict[tuple[str, ConditionCode], None] = {}
    allowed = _FAMILIES.get(series.status, _CONDITIONS)
    for node in series.node.every("Linked_BidTimeSeries"):
        if (condition := status_of(node)) not in allowed:
            text = (
                f"a conditional link has the status {quoted(condition)}, and this bid's may have {', '.join(allowed)}"
            )
            raise Unreadable(text)
        links[node.needed("mRID"), condition] = None
    if series.status == "A66" and not links:
        raise Unreadable("the bid is conditionally unavailable (A66), and has no link that could make it available")
    return links
