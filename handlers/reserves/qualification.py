"""How much of a reserve a unit is qualified for."""

from schemas.codes import ReserveProduct
from schemas.quantities import ZERO, Power
from schemas.register import Unit
from schemas.reserves import ReserveDirection


def limit_mw(unit: Unit, product: ReserveProduct, direction: ReserveDirection) -> Power:
    """As registered, or else the unit's range. FCR is the same each way (Terms, Art. 202)."""
    qualified = (unit.qualified_mw or {}).get(product)
    if qualified is None:
        return unit.max_mw - unit.min_mw
    return {"up": qualified.up, "down": qualified.down, "both": min(qualified.up, qualified.down)}[direction]


def qualified_mw(unit: Unit, product: ReserveProduct, direction: ReserveDirection) -> Power:
    return limit_mw(unit, product, direction) if product in unit.products else ZERO
