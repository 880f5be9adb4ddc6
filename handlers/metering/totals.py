"""One interval's metered energy by unit and by BRP, kept current one reading at a time."""

from collections import Counter, defaultdict
from datetime import datetime
from decimal import Decimal

from handlers.register.history import Register
from schemas.metering import MeterTotal
from schemas.quantities import Energy, round3
from schemas.register import MeteringPoint, Unit


class Totals:
    def __init__(self, interval: datetime) -> None:
        self._interval = interval
        self._counted: dict[str, tuple[MeteringPoint, Energy]] = {}
        self.brp_mwh: dict[str, Energy] = defaultdict(Decimal)
        self.brp_points: Counter[str] = Counter()
        self.unit_mwh: dict[str, dict[str, Energy]] = defaultdict(dict)  # by the unit's operator
        self.unknown_points: set[str] = set()

    def count(self, code: str, mwh: Energy, register: Register, changed: dict[str, None]) -> None:
        """Count a point's reading in place of its earlier one, and add to `changed` the parties that it concerns."""
        if code in self._counted:
            point, earlier_mwh = self._counted[code]
            change = mwh - earlier_mwh
        elif found := register.in_force(MeteringPoint, code, self._interval):
            point, change = found, mwh
            self.brp_points[point.brp] += 1
        else:
            self.unknown_points.add(code)
            return
        self._counted[code] = point, mwh
        self.brp_mwh[point.brp] += change
        changed[point.brp] = None
        if point.unit and (unit := register.in_force(Unit, point.unit, self._interval)):
            units = self.unit_mwh[unit.participant]
            units[unit.code] = units.get(unit.code, 0) + change
            changed[unit.participant] = None

    def of(self, participant: str) -> MeterTotal:
        points = self.brp_points[participant]
        return MeterTotal(
            interval=self._interval,
            participant=participant,
            brp_mwh=round3(self.brp_mwh[participant]) if points else None,
            points=points,
            units_mwh={unit: round3(mwh) for unit, mwh in sorted(self.unit_mwh[participant].items())},
        )
