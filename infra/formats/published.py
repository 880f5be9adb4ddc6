"""Reads what another system published: A84, A85, A86 and A44 documents, and OPCOM's results export."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import IO, Literal, NamedTuple, TypeAlias, cast

from infra.formats.context import Context
from infra.formats.numbers import plain_number
from infra.formats.out.publications import DEFICIT, PRODUCT_CODES, SURPLUS
from infra.formats.problems import Problems, Unreadable, quoted, refusal
from infra.formats.reading import read_file, shape_of
from infra.formats.xml.bids.series import DIRECTIONS
from infra.formats.xml.parsing import Node, parse_xml
from infra.formats.xml.time_series import Document, check_price_unit, mean_mw, quantity_unit
from infra.formats.zones import HOME, zone_code
from schemas.calendar import INTERVAL, MINUTE, stamp, steps
from schemas.reference import PublishedPrices

ActivatedPrice: TypeAlias = Literal[
    "afrr_up_price", "afrr_down_price", "mfrr_up_price", "mfrr_down_price",
    "mfrr_direct_up_price", "mfrr_direct_down_price", "rr_up_price", "rr_down_price",
]  # fmt: skip
Figure: TypeAlias = Literal[
    "surplus_price", "deficit_price", "system_imbalance_mwh", "price_eur", "price", ActivatedPrice
]
# By quarter-hour, figure and zone. What was not published is absent.
Figures: TypeAlias = dict[tuple[datetime, Figure, str], Decimal]

_CATEGORIES: dict[str, tuple[Figure, ...]] = {
    SURPLUS: ("surplus_price",),
    DEFICIT: ("deficit_price",),
    "": ("surplus_price", "deficit_price"),
}
_SIGNS = {"A01": 1, "A02": -1, "A03": 1, "": 1}
_DAYAHEAD: dict[str, Figure] = {"EUR": "price_eur", "RON": "price"}


class _Value(NamedTuple):
    start: datetime
    figure: Figure
    zone: str
    amount: Decimal


def read_published(file: IO[bytes], context: Context) -> Figures:
    figures = _read_document(parse_xml(file), context) if shape_of(file) == "xml" else _read_export(file, context)
    if not figures:
        raise refusal("the file holds no published prices or volumes")
    return figures


def _read_export(file: IO[bytes], context: Context) -> Figures:
    figures: Figures = {}
    with read_file(file, context) as submission:
        for prices in (item.message for item in submission if isinstance(item.message, PublishedPrices)):
            for index, price in enumerate(prices.clearing_price):
                start = prices.start + index * prices.minutes * MINUTE
                for quarter in steps(start, start + prices.minutes * MINUTE, INTERVAL):
                    figures[quarter, _DAYAHEAD[prices.currency], prices.zone] = price
    return figures


def _read_document(root: Node, context: Context) -> Figures:
    kind = next((node.value for node in root.every("type")), root.name)
    read = {"A85": _prices, "A86": _volumes, "A84": _activated, "A44": _dayahead}.get(kind)
    if read is None:
        raise refusal(f"the document is {quoted(kind)}, not A84, A85, A86 or A44")
    for area in root.every("area_Domain.mRID", "controlArea_Domain.mRID"):
        if zone_code(area.value) != HOME:
            raise refusal(f"the area {quoted(area.value)} is not Romania's", area.where)
    problems = Problems()
    document = Document(root, problems, context)
    figures: Figures = {}
    for series in root.every("TimeSeries"):
        with document.reading(series):
            for start, figure, zone, amount in read(document, series):
                known = figures.setdefault((start, figure, zone), amount)
                # Some systems give both directions of a volume, with 0 in one.
                if known != amount and (read is not _volumes or (known and amount)):
                    raise Unreadable(f"it overlaps another series at {stamp(start)}, with {amount} for {known}")
                figures[start, figure, zone] = known or amount
    problems.refuse_if_any()
    return figures


def _prices(document: Document, series: Node) -> Iterator[_Value]:
    if (currency := series.needed("currency_Unit.name")) != "RON":
        raise Unreadable(f"the currency is {currency[:20]}, and imbalance prices are in RON")
    check_price_unit(series)
    for point in document.points(series, gaps=True):
        if (category := point.node.text("imbalance_Price.category")) not in _CATEGORIES:
            raise Unreadable(f"price category {quoted(category)} is not {SURPLUS} or {DEFICIT}")
        price = plain_number(point.node.needed("imbalance_Price.amount"))
        yield from (_Value(start, figure, HOME, price) for start in point.steps() for figure in _CATEGORIES[category])


def _volumes(document: Document, series: Node) -> Iterator[_Value]:
    unit = quantity_unit(series)
    for point in document.points(series, gaps=True):
        direction = point.node.text("flowDirection.direction") or series.text("flowDirection.direction")
        if direction not in _SIGNS:
            raise Unreadable(f"direction {quoted(direction)} is not A01 (surplus) or A02 (deficit)")
        mwh = _SIGNS[direction] * mean_mw(point, unit, "quantity") / 4 + 0
        yield from (_Value(start, "system_imbalance_mwh", HOME, mwh) for start in point.steps())


def activated_price(product: str, direction: str) -> ActivatedPrice:
    return cast(ActivatedPrice, f"{product}_{direction}_price")


def _activated(document: Document, series: Node) -> Iterator[_Value]:
    if (currency := series.needed("currency_Unit.name")) != "RON":
        raise Unreadable(f"the currency is {currency[:20]}, and prices of activated energy are in RON")
    check_price_unit(series)
    business, standard = series.needed("businessType"), series.text("standard_MarketProduct.marketProductType")
    if not (products := [product for product, codes in PRODUCT_CODES.items() if codes[0] == business]):
        raise Unreadable(f"business type {quoted(business)} is not A96 (aFRR), A97 (mFRR) or A98 (RR)")
    product = products[-1] if standard in ("A06", "A07") else products[0]
    for point in document.points(series, gaps=True):
        written = point.node.text("flowDirection.direction") or series.text("flowDirection.direction")
        if written not in DIRECTIONS:
            raise Unreadable(f"direction {quoted(written)} is not A01 (up) or A02 (down)")
        figure, price = activated_price(product, DIRECTIONS[written]), point.node.needed("activation_Price.amount")
        yield from (_Value(start, figure, HOME, plain_number(price)) for start in point.steps())


def _dayahead(document: Document, series: Node) -> Iterator[_Value]:
    if (currency := series.needed("currency_Unit.name")) not in _DAYAHEAD:
        raise Unreadable(f"the currency is {currency[:20]}, and day-ahead prices are in EUR or RON")
    check_price_unit(series)
    zone = zone_code(series.needed("in_Domain.mRID"))
    for point in document.points(series, gaps=True):
        price = plain_number(point.node.needed("price.amount"))
        yield from (_Value(start, _DAYAHEAD[currency], zone, price) for start in point.steps())
