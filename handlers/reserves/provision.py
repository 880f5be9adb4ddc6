"""How much of its contracts a provider has put at the TSO's disposal. No MW serves two of them."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

from schemas.codes import ReserveProduct
from schemas.reserves_journal import UnitReady

# Power that could serve several goes to the fastest (Order 61/2020, Art. 49-50).
FASTEST_FIRST: tuple[ReserveProduct, ...] = ("fcr", "afrr", "mfrr", "rr")


def provided_kw(owed_kw: Mapping[ReserveProduct, int], units: Sequence[UnitReady]) -> dict[ReserveProduct, int]:
    """In one direction, each product gets as much as the units can give it without taking from a faster one."""
    provided: dict[ReserveProduct, int] = {}
    for product in FASTEST_FIRST:
        if product in owed_kw:
            together_kw = _most_kw({each: owed_kw[each] for each in (*provided, product)}, units)
            provided[product] = together_kw - sum(provided.values())
    return provided


def _most_kw(owed_kw: Mapping[ReserveProduct, int], units: Sequence[UnitReady]) -> int:
    """Under the best use of the units, some products get all that the units have for them, and the rest are met."""
    return min(
        sum(_unit_kw(unit, short) for unit in units) + sum(kw for each, kw in owed_kw.items() if each not in short)
        for count in range(len(owed_kw) + 1)
        for short in combinations(owed_kw, count)
    )


def _unit_kw(unit: UnitReady, products: Collection[ReserveProduct]) -> int:
    kw = sum(unit.kw.get(product, 0) for product in products if product != "fcr")
    if unit.offered_kw is not None:
        kw = min(kw, unit.offered_kw)
    if "fcr" in products:
        kw += unit.kw.get("fcr", 0)
    return kw if unit.room_kw is None else min(kw, unit.room_kw)
