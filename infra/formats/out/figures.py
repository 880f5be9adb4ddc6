"""The figures that ENTSO-E's documents carry, taken from our own outputs. What is not published is absent, never 0."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from schemas.calendar import parse_stamp

Values: TypeAlias = Iterable[Mapping[str, Any]]  # a topic's latest values, as JSON gives them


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
