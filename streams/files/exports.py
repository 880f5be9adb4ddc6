"""Any output topic as a table, and the ENTSO-E documents, from wherever the latest values are kept."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from infra.formats.out import publications
from infra.formats.out.documents import XML_TYPE
from infra.formats.out.publications import Imbalance, Span, imbalances
from infra.formats.out.tables import CSV_TYPE, XLSX_TYPE
from infra.formats.out.topic_tables import topic_csv, topic_xlsx
from infra.formats.zones import HOME
from schemas.balancing_results import ImbalancePrice, MarginalPrice
from schemas.calendar import CET, MINUTE, ROMANIA, parse_stamp
from schemas.dayahead_results import DayaheadResult
from schemas.settlement_results import FinalPrice
from schemas.topics import OUTPUTS

# A topic's latest values in a span, as JSON gives them, by time and key.
Source: TypeAlias = Callable[[str, Span], Awaitable[list[Mapping[str, Any]]]]
Basis: TypeAlias = Literal["latest", "estimated", "final"]

BASES: tuple[Basis, ...] = ("latest", "estimated", "final")
DOCUMENTS = ("A85", "A86", "A84", "A44")


class Export(NamedTuple):
    data: bytes
    content_type: str
    extension: str


def day_zone(name: str) -> ZoneInfo:
    """Whose midnight starts a day of that document or topic."""
    return OUTPUTS[name].day_zone if name in OUTPUTS else CET if name == "A44" else ROMANIA


async def export_table(source: Source, topic: str, span: Span, *, xlsx: bool, romanian: bool) -> Export:
    values = await source(topic, span)
    if xlsx:
        return Export(await asyncio.to_thread(topic_xlsx, topic, values), XLSX_TYPE, "xlsx")
    return Export(await asyncio.to_thread(topic_csv, topic, values, romanian=romanian), CSV_TYPE, "csv")


async def export_document(source: Source, kind: str, span: Span, basis: Basis = "latest", zone: str = HOME) -> Export:
    now = datetime.now(UTC)
    if kind == "A44":
        curves = await dayahead_curves(source, span, zone, "price_eur")
        data = await asyncio.to_thread(publications.dayahead_prices, curves, zone, now)
    elif kind == "A84":
        data = await asyncio.to_thread(publications.activated_prices, await source(MarginalPrice.topic, span), now)
    else:
        write = publications.imbalance_prices if kind == "A85" else publications.imbalance_volumes
        data = await asyncio.to_thread(write, await imbalance_figures(source, span, basis), now)
    return Export(data, XML_TYPE, "xml")


async def imbalance_figures(source: Source, span: Span, basis: Basis) -> dict[datetime, Imbalance]:
    estimates = await source(ImbalancePrice.topic, span) if basis != "final" else []
    finals = await source(FinalPrice.topic, span) if basis != "estimated" else []
    return imbalances(estimates, finals)


async def dayahead_curves(
    source: Source, span: Span, zone: str, field: str
) -> dict[timedelta, dict[datetime, Decimal]]:
    """Final prices, by the length of their periods. One that awaits a second auction is not a price yet."""
    curves: dict[timedelta, dict[datetime, Decimal]] = defaultdict(dict)
    for value in await source(DayaheadResult.topic, span):
        if value["zone"] == zone and value["status"] == "final" and value[field] is not None:
            curves[value["minutes"] * MINUTE][parse_stamp(value["start"])] = Decimal(value[field])
    return curves
