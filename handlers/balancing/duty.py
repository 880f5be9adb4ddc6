"""The duty to offer contracted reserves (Order 61/2020, Art. 6 and 48; Terms, Art. 165, 177 and 239)."""

from collections.abc import Iterator
from datetime import datetime

from handlers.balancing.interval import Interval
from handlers.journal.outbox import Outbox
from handlers.register.directory import directory
from handlers.register.history import Register
from handlers.reserves.qualification import qualified_mw
from schemas.books import accounts_book
from schemas.codes import DIRECTIONS, Direction, ReserveProduct
from schemas.quantities import to_kw
from schemas.register import Unit
from schemas.reserves_journal import ReservesReady, UnitReady


class Duty:
    """It tells the accounts what the units have ready. They hold that against the awards, whichever comes first."""

    def __init__(self, interval: datetime, out: Outbox) -> None:
        self._interval = interval
        self._out = out
        self.tendered: set[ReserveProduct] = set()
        # By product and direction, then by unit: whose it was at the gate, and the least that it has had since.
        self._least: dict[tuple[ReserveProduct, Direction], dict[str, tuple[str, int]]] = {}
        self._shared: dict[tuple[str, Direction], tuple[int, int]] = {}  # the least offered, and the least room
        self._told: tuple[list[ReserveProduct], list[UnitReady]] = [], []

    def check(self, state: Interval, register: Register) -> None:
        """What is withdrawn after the gate, by a correction or an outage, was not available either (Art. 177)."""
        if not self.tendered or state.ended:
            return
        closed = [p for p in sorted(self.tendered) if (state.gate_closed if p == "fcr" else state.is_closed(p))]
        fcr = list(_fcr_kw(state, register)) if "fcr" in closed else []
        for product in closed:
            for direction in DIRECTIONS:
                ready = fcr if product == "fcr" else state.ready_kw(product, direction)
                self._lower(product, direction, {unit.code: (unit.participant, kw) for unit, kw in ready})
        for direction in DIRECTIONS if closed else ():
            for code, (offered_kw, room_kw) in state.shared_kw(direction).items():
                least = self._shared.get((code, direction), (offered_kw, room_kw))
                self._shared[code, direction] = min(least[0], offered_kw), min(least[1], room_kw)
        if (found := (closed, self._units())) != self._told:
            self._told, entry = found, self._out.entry
            ready_now = ReservesReady(as_of=entry.mark, seq=entry.seq, products=closed, units=found[1])
            self._out.send(accounts_book(self._interval), ready_now)

    def _lower(self, product: ReserveProduct, direction: Direction, now: dict[str, tuple[str, int]]) -> None:
        least = self._least.setdefault((product, direction), now)
        for code, (participant, kw) in least.items():
            least[code] = participant, min(kw, now[code][1] if code in now else 0)

    def _units(self) -> list[UnitReady]:
        units: dict[tuple[str, str, Direction], UnitReady] = {}
        for (product, direction), least in sorted(self._least.items()):
            for code, (participant, kw) in least.items():
                if kw:
                    unit = UnitReady(participant=participant, unit=code, direction=direction, kw={})
                    unit.offered_kw, unit.room_kw = self._shared.get((code, direction), (None, None))
                    units.setdefault((participant, code, direction), unit).kw[product] = kw
        return [units[key] for key in sorted(units)]


def _fcr_kw(state: Interval, register: Register) -> Iterator[tuple[Unit, int]]:
    """FCR has no energy bids. It is ensured by a notification that leaves room for it each way (Art. 239)."""
    listed = directory(register, state.start)
    for units in listed.units_of.values():
        for unit in units:
            if (mw := qualified_mw(unit, "fcr", "both")) and listed.brp_role[unit.brp] != "trial":
                yield unit, min(to_kw(mw), *(state.positions.room_kw(unit, direction) for direction in DIRECTIONS))
