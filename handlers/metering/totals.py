"""One interval's metered energy by unit and by BRP, kept current one reading at a time."""

from collections import Counter, defaultdict
from datetime import datetime
from decimal import Decimal

from handlers.register.directory import Directory, Place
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
        self._points: dict[str, set[str]] = defaultdict(set)  # that were read, by BRP
        self._awaited_read: Counter[str] = Counter()
        self._units: dict[str, set[str]] = defaultdict(set)  # that were read, by operator

    def count(self, code: str, mwh: Energy, changed: dict[str, None]) -> None:
        """Count a point's reading in place of its earlier one, and add to `changed` the parties that it concerns."""
        place, brp_of = self._directory.place[code], self._directory.brp_of
        if place is None:
            self.unknown_points.add(code)
            return
        earlier_mwh = self.counted.get(code)
        if earlier_mwh is None:
            self._note_first(code, place)
        change = mwh if earlier_mwh is None else mwh - earlier_mwh
        self.counted[code] = mwh
        if not place.exchange:
            brp = brp_of[place.party]
            self.brp_mwh[brp] += change
            changed[brp] = None
        for network, sign in place.networks:
            self.losses_mwh[network] += sign * change
            self.brp_mwh[brp_of[network]] -= sign * change
            changed[brp_of[network]] = None
        if place.unit and place.operator:
            self.unit_mwh[place.unit] += change
            changed[place.operator] = None

    def _note_first(self, code: str, place: Place) -> None:
        brp_of, awaited = self._directory.brp_of, self._directory.awaited_points
        for party, _ in ((place.party, 0), *place.networks):
            brp = brp_of[party]
            if code not in (read := self._points[brp]):
                read.add(code)
                if code in awaited.get(brp, ()):
                    self._awaited_read[brp] += 1
        if place.unit and place.operator:
            self._units[place.operator].add(place.unit)

    def missing_readings(self, brp: str) -> int:
        return len(self._directory.awaited_points.get(brp, ())) - self._awaited_read[brp]

    def produced_mwh(self, brp: str) -> Energy:
        """What its places fed into the system; a place produces whenever its meter shows an injection (Art. 18)."""
        return sum((mwh for code in self._points.get(brp, ()) if (mwh := self._own_mwh(code)) > 0), ZERO)

    def consumption_mwh(self) -> Energy:
        """National consumption: the negative readings, and the networks' losses (Art. 164 and 195(1))."""
        consumed = (self._own_mwh(code) for code, mwh in self.counted.items() if mwh < 0)
        return sum((mwh for mwh in self.losses_mwh.values() if mwh > 0), ZERO) - sum(consumed)

    def _own_mwh(self, code: str) -> Energy:
        place = self._directory.place[code]
        return ZERO if place is None or place.exchange else self.counted[code]

    def of(self, participant: str) -> MeterTotal:
        points = len(self._points.get(participant, ()))
        return MeterTotal(
            interval=self._interval,
            participant=participant,
            brp_mwh=round3(self.brp_mwh[participant]) if points else None,
            points=points,
            units_mwh={unit: round3(self.unit_mwh[unit]) for unit in sorted(self._units.get(participant, ()))},
        )
