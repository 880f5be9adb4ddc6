"""Day-ahead prices that another operator published. They are kept for comparison, and price trial energy."""

from datetime import datetime
from typing import ClassVar, Literal

from schemas.calendar import CET
from schemas.codes import Code
from schemas.message import Input, Output
from schemas.quantities import Power, Price


class PublishedPrices(Input, kw_only=True):
    """A zone's clearing prices in consecutive periods of one CET day. Later ones replace earlier ones."""

    topic: ClassVar[str] = "register"

    zone: Code
    start: datetime
    minutes: int
    currency: Literal["RON", "EUR"]
    clearing_price: list[Price]
    traded_mw: list[Power] | None = None


class ReferencePrice(Output, kw_only=True):
    """One period's published price, in each currency in which it was received."""

    topic: ClassVar[str] = "reference-prices"
    audience = "public"
    day_zone = CET
    key_fields = "zone", "start"
    at_field = "start"

    zone: str
    start: datetime
    minutes: int
    price_eur: Price | None
    price: Price | None
    traded_mw: Power | None
