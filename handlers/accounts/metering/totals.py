"""One interval's metered energy by unit and by BRP, kept current one reading at a time."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from handlers.register.directory import Directory
from schemas.metering import MeterTotal
from schemas.quantities import ZERO, Energy, round3


class Totals:
    def __init__(self, interval: datetime, directory: Directory) -> None:
        self._interval = interval
        self._directory = directory
        self.counted: dict[str, Energy] = {}
        # The net measured position: production less consumption and losses (Order 127/2021, Art. 158 and 165).
        self.brp_mwh: dict[str, Energy] = defaultdict(Decimal)
        self.unit_mwh: dict[str, Energy] = defaultdict(Decimal)
        # By network: what flowed in, less what flowed out (Art. 162).
        self.losses_mwh: dict[str, Energy] = defaultdict(Decimal)
        self.unknown_points: set[str] = set()
        self._read: dict[str, int] = defaultdict(int)  # points, by BRP
        self._unawaited: dict[str, int] = defaultdict(int)  # those of them that were registered late
        self._units: dict[str, set[str]] = defaultdict(set)  # that were read, by operator

    def count(self, readings: Iterable[tuple[str, Energy]]) -> list[str]:
        """Count each point's reading in place of its earlier one. Returns the parties concerned."""
        places, counted, brp_mwh = self._directory.place, self.counted, self.brp_mwh
        changed: dict[str, None] = {}
        for code, mwh in readings:
            if (place := places[code]) is None:
                self.unknown_points.add(code)
                continue
            earlier_mwh = counted.get(code)
            counted[code] = mwh
            change = mwh if earlier_mwh is None else mwh - earlier_mwh
            for brp in place.brps:
                changed[brp] = None
                if earlier_mwh is None:
                    self._read[brp] += 1
                    if not place.awaited:
                        self._unawaited[brp] += 1
            if not place.exchange:
                brp_mwh[place.brp] += change
            for network, sign in place.networks:
                self.losses_mwh[network] += sign * change
                brp_mwh[self._directory.brp_of[network]] -= sign * change
            if place.unit and place.operator:
                self.unit_mwh[place.unit] += change
                self._units[place.operator].add(place.unit)
                changed[place.operator] = None
        return list(changed)

    def missing_readings(self, brp: str) -> int:
        return self._directory.awaited_points[brp] - self._read[brp] + self._unawaited[brp]

    def produced_mwh(self, brp: str) -> Energy:
        """What its places fed into the system; a place produces whenever its meter shows an injection (Art. 18)."""
        return sum((max(self.counted.get(code, ZERO), ZERO) for code in self._directory.own_points.get(brp, ())), ZERO)

    def consumption_mwh(self) -> Energy:
        """National consumption: the negative readings, and the networks' losses (Art. 164 and 195(1))."""
        places = self._directory.places
        consumed = (mwh for code, mwh in self.counted.items() if mwh < ZERO and not places[code].exchange)
        return sum((mwh for mwh in self.losses_mwh.values() if mwh > 0), ZERO) - sum(consumed)

    def of(self, participant: str) -> MeterTotal:
        points = self._read[participant]
        return MeterTotal(
            interval=self._interval,
            participant=participant,
            brp_mwh=round3(self.brp_mwh[participant]) if points else None,
            points=points,
            units_mwh={unit: round3(self.unit_mwh[unit]) for unit in sorted(self._units.get(participant, ()))},
        )
