"""Made-up published values, and the documents that are written from them."""

import asyncio
from datetime import date
from decimal import Decimal

from schemas.calendar import CET, INTERVAL, day_span, intervals_of, parse_stamp, stamp, steps
from schemas.codes import TRADED
from streams.files.exports import day_zone, export_document

CLOCK_CHANGES = [date(2026, 3, 29), date(2026, 10, 25)]
UNPUBLISHED = 5  # the place in the day of an interval with no price


def amount(n):
    """Negative, zero and positive, and different in every interval."""
    return Decimal(n - 3) * Decimal("12.25")


def published(day, minutes=15):
    intervals = list(enumerate(map(stamp, intervals_of(day))))
    periods = list(enumerate(map(stamp, steps(*day_span(day, CET), INTERVAL * minutes / 15))))
    return {
        "imbalance-prices": [
            {
                "interval": at,
                "status": "estimated",
                "price": None if n == UNPUBLISHED else f"{amount(n):.3f}",
                "system_imbalance_mwh": f"{amount(n) * (-1) ** (n // 3):.3f}",
            }
            for n, at in intervals
        ],
        "final-prices": [],
        "marginal-prices": [
            {"interval": at, "product": "mfrr", "direction": "up", "price": str(amount(n)), "mwh": "1.000"}
            for n, at in intervals
            if n != UNPUBLISHED
        ],
        "dayahead-results": [
            {"zone": zone, "start": at, "minutes": minutes, "status": "final", "price_eur": str(amount(n) + shift)}
            for n, at in periods
            for zone, shift in (("RO", 0), ("HU", 1))
        ],
    }


def standard_prices(day):
    """Of the day's first interval under the terms of 2024: each product at its own price."""
    usual = {"interval": stamp(intervals_of(day)[0]), "direction": "down", "mwh": "1.000", "terms": "2024"}
    return [usual | {"product": product, "price": f"{n}.50"} for n, product in enumerate(TRADED)]


def source_of(values):
    async def source(topic, span):
        return [v for v in values[topic] if span[0] <= parse_stamp(v.get("interval") or v["start"]) < span[1]]

    return source


def exported(kind, values, day, **options):
    return asyncio.run(export_document(source_of(values), kind, day_span(day, day_zone(kind)), **options)).data
