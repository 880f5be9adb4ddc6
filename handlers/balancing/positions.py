"""Where each unit stands in an interval, and how far it can move."""

from schemas.codes import Direction
from schemas.quantities import ZERO, Power, to_kw
from schemas.register import Unit


class Positions:
    def __init__(self) -> None:
        self.notified_mw: dict[str, Power] = {}
        self.available_mw: dict[str, tuple[Power, Power]] = {}

    def limits_mw(self, unit: Unit) -> tuple[Power, Power]:
        """From the unit's availability, else from the register."""
        return self.available_mw.get(unit.code) or (unit.min_mw, unit.max_mw)

    def room_kw(self, unit: Unit, direction: Direction) -> int:
        """From the notification, 0 if there is none, to the limit (Order 61/2020, Art. 41-43 and 60)."""
        least, most = self.limits_mw(unit)
        notified = self.notified_mw.get(unit.code, ZERO)
        return max(0, to_kw(most - notified if direction == "up" else notified - least))
