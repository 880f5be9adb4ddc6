"""The moments that matter in one interval."""

from datetime import datetime, timedelta
from typing import NamedTuple

from handlers.register.rules import RulesInForce
from schemas.calendar import MINUTE
from schemas.codes import Product, Tertiary

GATES: dict[Product, str] = {"afrr": "gate", "mfrr": "gate", "rr": "rr_gate"}


def leads(rules: RulesInForce) -> dict[str, timedelta]:
    """The deadlines at which something is done, by how long before the interval's start they come."""
    minutes = {
        "rr_gate": rules.rr_gate_minutes,
        "gate": rules.frr_gate_minutes,
        "rr_congestion": rules.rr_demand_minutes,
        "rr_clearing": rules.rr_clearing_minutes,
        "mfrr_congestion": rules.mfrr_congestion_minutes,
        "mfrr_clearing": rules.mfrr_clearing_minutes,
        "direct_closing": -rules.direct_closing_minutes,
    }
    return {name: lead * MINUTE for name, lead in minutes.items()}


class Times(NamedTuple):
    start: datetime
    rules: RulesInForce

    def of(self, deadline: str) -> datetime:
        return self.start - leads(self.rules)[deadline]

    def demands_close(self, product: Tertiary) -> datetime:
        """Selection 8.1.5.3 and 8.1.6.5.1."""
        minutes = self.rules.rr_demand_minutes if product == "rr" else self.rules.mfrr_demand_minutes
        return self.start - minutes * MINUTE

    def corrections_close(self, product: Product, direct: bool) -> datetime:
        """Bids 8.4."""
        if product == "afrr":
            return self.start + self.rules.afrr_correction_minutes * MINUTE
        return self.of("direct_closing") if direct else self.demands_close(product)

    def direct_block(self, mark: datetime) -> datetime:
        """It starts 7.5 minutes after the order, and not before the interval (Selection 8.1.6.5.14)."""
        return max(self.start, mark + timedelta(seconds=self.rules.direct_delay_seconds))
