"""The dated parameters, with the regulations' values as defaults."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from schemas.quantities import Power, Price
from schemas.register import Rules


class RulesInForce(Struct, frozen=True):
    balancing_gate_minutes: int = 50  # Order 61/2020, Art. 52
    balancing_opening_days: int = 7  # Art. 52
    balancing_max_pairs: int = 10  # Art. 44
    balancing_price_limit_eur: Price = Decimal(99_999)  # Art. 59
    mfrr_activation_minutes: int = 15  # Art. 96 and 108
    smallest_share_mw: Power = Decimal(1)  # Art. 100(g) and 112(g)
    dayahead_minutes: int = 60
    dayahead_min_eur: Price = Decimal(-500)
    dayahead_max_eur: Price = Decimal(3000)
    dayahead_mw_decimals: int = 1
    threshold_min_eur: Price = Decimal(-150)
    threshold_max_eur: Price = Decimal(500)

    def after(self, changes: Iterable[Rules]) -> "RulesInForce":
        rules = self
        for change in changes:
            given = {name: value for name in self.__struct_fields__ if (value := getattr(change, name)) is not None}
            rules = replace(rules, **given)
        return rules
