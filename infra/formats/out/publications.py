"""Our results as A85, A86, A84 (IEC 62325-451-6) and A44 (-451-3). What is not published is absent, never 0."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias, TypeVar

from infra.formats.out import documents
from infra.formats.zones import HOME, ZONE_EICS
from schemas.calendar import INTERVAL, MINUTE, parse_stamp
from schemas.errors import UserError

Values: TypeAlias = Iterable[Mapping[str, Any]]  # a topic's latest values, as JSON gives them
_Key = TypeVar("_Key")
Span: TypeAlias = tuple[datetime, datetime]
Curve: TypeAlias = Mapping[datetime, Decimal]

SURPLUS, DEFICIT = "A04", "A05"  # the categories of an imbalance price
_DIRECTIONS = {"up": "A01", "down": "A02"}
# Each product's business type, and its standard product under the terms of 2024, as ENTSO-E's platform codes them.
PRODUCT_CODES = {"afrr": ("A96", "A01"), "mfrr": ("A97", "A05"), "mfrr_direct": ("A97", "A07"), "rr": ("A98", "A01")}
_ENTSOE_EIC = "10X1001A1001A450"


class Imbalance(NamedTuple):
    """An ended interval's figures: the final ones once its month is settled, and until then the estimate."""

    final: bool
    surplus_price: Decimal | None
    deficit_price: Decimal | None
    system_imbalance_mwh: Decimal | None


def imbalances(estimates: Values, finals: Values) -> dict[datetime, Imbalance]:
    found = {
        parse_stamp(value["interval"]): Imbalance(False, *_numbers(value, "price", "price", "system_imbalance_mwh"))
        for value in estimates
        if value["status"] != "running"
    }
    for value in finals:
        numbers = _numbers(value, "surplus_price", "deficit_price", "system_imbalance_mwh")
        found[parse_stamp(value["interval"])] = Imbalance(True, *numbers)
    return dict(sorted(found.items()))


def _numbers(value: Mapping[str, Any], *names: str) -> list[Decimal | None]:
    return [None if value.get(name) is None else Decimal(value[name]) for name in names]


class NothingPublished(UserError):
    """A document needs at least one value."""


def imbalance_prices(figures: Mapping[datetime, Imbalance], now: datetime) -> bytes:
    curves = {
        SURPLUS: {at: figure.surplus_price for at, figure in figures.items() if figure.surplus_price is not None},
        DEFICIT: {at: figure.deficit_price for at, figure in figures.items() if figure.deficit_price is not None},
    }
    root = _balancing("A85", curves, now, final=all(figure.final for figure in figures.values()))
    for category, curve in curves.items():
        if curve:
            series = _series(root, "A19")
            _add_price_units(series, "RON")
            for point in _add_points(series, _runs(curve, INTERVAL), INTERVAL, "imbalance_Price.amount"):
                documents.add(point, "imbalance_Price.category", category)
    return documents.serialised(root)


def imbalance_volumes(figures: Mapping[datetime, Imbalance], now: datetime) -> bytes:
    """Quantities have no sign: direction A01 is a surplus and A02 a deficit, which 0 counts as."""
    curves: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
    for at, figure in figures.items():
        if (mwh := figure.system_imbalance_mwh) is not None:
            curves["A01" if mwh > 0 else "A02"][at] = abs(mwh)
    root = _balancing("A86", curves, now, final=all(figure.final for figure in figures.values()))
    for direction, curve in curves.items():
        series = _series(root, "A19")
        documents.add(series, "flowDirection.direction", direction)
        documents.add(series, "quantity_Measure_Unit.name", "MWH")
        _add_points(series, _runs(curve, INTERVAL), INTERVAL, "quantity")
    return documents.serialised(root)


def is_activated(marginal_price: Mapping[str, Any]) -> bool:
    return marginal_price["price"] is not None and bool(Decimal(marginal_price["mwh"]))


def activated_prices(marginal_prices: Values, now: datetime) -> bytes:
    """The products of 2020 are not the standard ones, so their series name none."""
    curves: dict[tuple[str, ...], dict[datetime, Decimal]] = defaultdict(dict)
    for value in filter(is_activated, marginal_prices):
        _, standard = PRODUCT_CODES[value["product"]]
        is_standard = value.get("terms") == "2024" or value["product"] == "mfrr_direct"
        key = value["product"], value["direction"], *([standard] if is_standard else [])
        curves[key][parse_stamp(value["interval"])] = Decimal(value["price"])
    root = _balancing("A84", curves, now, final=False)
    for (product, direction, *standards), curve in sorted(curves.items()):
        # entsoe-py reads only the first period of an A84 series, and only one A85 series of each category.
        for run in _runs(curve, INTERVAL):
            series = _series(root, PRODUCT_CODES[product][0])
            for standard in standards:
                documents.add(series, "standard_MarketProduct.marketProductType", standard)
            documents.add(series, "flowDirection.direction", _DIRECTIONS[direction])
            _add_price_units(series, "RON")
            _add_points(series, [run], INTERVAL, "activation_Price.amount")
    return documents.serialised(root)


def dayahead_prices(curves: Mapping[timedelta, Curve], zone: str, now: datetime) -> bytes:
    """Prices in EUR, by the length of their periods."""
    if zone not in ZONE_EICS:
        raise UserError(f"zone {zone[:40]!r} has no known EIC; the zones are {', '.join(ZONE_EICS)}")
    root = documents.document("Publication_MarketDocument", "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3")
    _add_identity(root, "A44", list(curves.values()), zone)
    _add_parties(root, now)
    documents.add_span(root, "period.timeInterval", *_covered(curves.items()))
    for length, curve in curves.items():
        for run in _runs(curve, length):
            series = _series(root, "A62", "A01")
            documents.add_eic(series, "in_Domain.mRID", ZONE_EICS[zone])
            documents.add_eic(series, "out_Domain.mRID", ZONE_EICS[zone])
            documents.add(series, "contract_MarketAgreement.type", "A01")
            _add_price_units(series, "EUR")
            _add_points(series, [run], length, "price.amount")
    return documents.serialised(root)


def _balancing(kind: str, curves: Mapping[_Key, Curve], now: datetime, *, final: bool) -> documents.Element:
    root = documents.document("Balancing_MarketDocument", "urn:iec62325.351:tc57wg16:451-6:balancingdocument:4:2")
    _add_identity(root, kind, list(curves.values()), f"{list(curves)} {final}")
    documents.add(root, "process.processType", "A16")
    _add_parties(root, now)
    documents.add(documents.add(root, "docStatus"), "value", "A02" if final else "A01")
    documents.add_eic(root, "area_Domain.mRID", ZONE_EICS[HOME])
    documents.add_span(root, "period.timeInterval", *_covered((INTERVAL, curve) for curve in curves.values()))
    return root


def _add_identity(root: documents.Element, kind: str, curves: list[Curve], about: str) -> None:
    if not any(curves):
        raise NothingPublished(f"nothing that an {kind} document holds is published for that time")
    documents.add(root, "mRID", documents.document_id([kind, curves, about]))
    documents.add(root, "revisionNumber", 1)
    documents.add(root, "type", kind)


def _covered(curves: Iterable[tuple[timedelta, Curve]]) -> Span:
    spans = [(min(curve), max(curve) + length) for length, curve in curves if curve]
    return min(start for start, _ in spans), max(end for _, end in spans)


def _add_parties(root: documents.Element, now: datetime) -> None:
    documents.add_sender(root)
    documents.add_eic(root, "receiver_MarketParticipant.mRID", _ENTSOE_EIC)
    documents.add(root, "receiver_MarketParticipant.marketRole.type", "A32")
    documents.add(root, "createdDateTime", documents.to_second(now))


def _runs(curve: Curve, length: timedelta) -> Sequence[Curve]:
    """Each run without a gap is a period of its own, since readers fill a gap in one with the value before it."""
    runs: list[dict[datetime, Decimal]] = []
    for start, value in sorted(curve.items()):
        if not runs or start - length != next(reversed(runs[-1])):
            runs.append({})
        runs[-1][start] = value
    return runs


def _series(root: documents.Element, business: str, auction: str | None = None) -> documents.Element:
    before = root[-1]
    series = documents.add(root, "TimeSeries")
    documents.add(series, "mRID", int(before[0].text or 0) + 1 if before.tag == series.tag else 1)
    if auction:
        documents.add(series, "auction.type", auction)
    documents.add(series, "businessType", business)
    return series


def _add_price_units(series: documents.Element, currency: str) -> None:
    documents.add(series, "currency_Unit.name", currency)
    documents.add(series, "price_Measure_Unit.name", "MWH")


def _add_points(
    series: documents.Element, runs: Sequence[Curve], length: timedelta, name: str
) -> list[documents.Element]:
    """A period for each run, with its values under that name."""
    documents.add(series, "curveType", "A01")
    for run in runs:
        period = documents.add(series, "Period")
        documents.add_span(period, "timeInterval", min(run), max(run) + length)
        documents.add(period, "resolution", f"PT{length // MINUTE}M")
        for position, value in enumerate(run.values(), 1):
            point = documents.add(period, "Point")
            documents.add(point, "position", position)
            documents.add(point, name, f"{value:f}")
    return series.findall("{*}Period/{*}Point")
