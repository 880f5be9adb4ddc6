"""Balance responsible parties' schedules, and how they matched."""

from typing import ClassVar

from schemas.balancing import Series
from schemas.codes import Code
from schemas.quantities import Power


class Schedule(Series, kw_only=True):
    """A BRP's plan for each interval from `start`. It replaces the BRP's earlier one for those intervals."""

    topic: ClassVar[str] = "notifications"

    brp: Code
    trades: dict[Code, list[Power]] = {}  # by the other BRP, a sale positive
    cross_border: dict[Code, list[Power]] = {}  # by neighbouring zone, an export positive
    production_mw: list[Power] | None = None
    consumption_mw: list[Power] | None = None

    @property
    def party(self) -> str:
        return self.brp
