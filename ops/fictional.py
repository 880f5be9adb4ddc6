"""The unit that benchmarks and drills register when its details do not matter."""

from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from schemas.codes import Product
from schemas.register import Unit


def plain_unit(code: str, owner: str, products: list[Product], **changes: Any) -> Unit:
    """A generator of up to 200 MW, whose owner is its BRP too."""
    limits: dict[str, Any] = {"min_mw": Decimal(0), "max_mw": Decimal(200), "ramp_mw_per_min": Decimal(10)}
    usual = Unit(code=code, participant=owner, brp=owner, kind="generator", products=list(products), **limits)
    return replace(usual, **changes)
