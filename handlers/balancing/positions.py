"""Where each unit stands in an interval, and how far it can move."""

from schemas.codes import Direction
from schemas.quantities import ZERO, Power, to_kw
from schemas.register import Unit

_OUT = ZERO, ZERO


class Positions:
    def __init__(self) -> None:
        self.notified_mw: dict[str, Power] = {}
        self.available_mw: dict[str, tuple[Power, Power]] = {}

    def limits_mw(self, unit: Unit) -> tuple[Power, Power]:
        """The register's, as far as the unit's availability leaves them. 0 to 0 is a unit that is out."""
        if unit.code not in self.available_mw:
            return unit.min_mw, unit.max_mw
        least, most = self.available_mw[unit.code]
        least, most = max(least, unit.min_mw), min(most, unit.max_mw)
        return (least, most) if least <= most else _OUT

    def is_out(self, unit: Unit) -> bool:
        return unit.code in self.available_mw and self.limits_mw(unit) == _OUT

    def room_kw(self, unit: Unit, direction: Direction) -> int:
        """From the notification, 0 if there is none, to the limit (Order 61/2020, Art. 41-43 and 60)."""
        least, most = limits = self.limits_mw(unit)
        notified = self.notified_mw.get(unit.code, ZERO)
        return 0 if limits == _OUT else max(0, to_kw(most - notified if direction == "up" else notified - least))

    def stopping_kw(self, unit: Unit, direction: Direction, most_kw: int) -> int:
        """What takes a unit with a technical minimum from its notification to rest: 0 if the order does not."""
        least, _ = self.limits_mw(unit)
        notified_kw = to_kw(self.notified_mw.get(unit.code, ZERO))
        return notified_kw if direction == "down" and least > 0 and 0 < notified_kw <= most_kw else 0

    def gap_kw(self, unit: Unit, direction: Direction) -> int:
        """How far an order must move the unit to bring it within its limits: from rest, its technical minimum."""
        least, most = self.limits_mw(unit)
        notified = self.notified_mw.get(unit.code, ZERO)
        short_mw = least - notified if direction == "up" else notified - most
        return to_kw(short_mw) if short_mw > ZERO and (least or most) else 0
