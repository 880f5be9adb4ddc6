"""An interval's accounts. They are apart from its balancing, so that readings never delay a price."""

from functools import partial

from handlers.journal.outbox import Outbox
from handlers.metering.readings import Readings
from handlers.metering.totals import Totals
from handlers.register.history import Register
from schemas.calendar import parse_stamp
from schemas.journal import Deadline, Entry
from schemas.metering import MeterTotal, ReadingBatch
from schemas.register import MeteringPoint


class AccountsBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self.interval = parse_stamp(key)
        self.readings = Readings()
        self.totals = Totals(self.interval)
        self._out = out
        self._parties: set[str] = set()

    def apply(self, entry: Entry, register: Register) -> None:
        match entry.body:
            case ReadingBatch() as batch:
                self._publish(self._count(self.readings.add(batch), register))
            case Deadline(name="register"):
                self._recount(register)

    def _count(self, points: list[str], register: Register) -> list[str]:
        changed: dict[str, None] = {}
        for point in points:
            self.totals.count(point, self.readings.best_mwh(point), register, changed)
        self._report_unknown_points()
        return list(changed)

    def _recount(self, register: Register) -> None:
        before = {party: self.totals.of(party) for party in sorted(self._parties)}
        self.totals = Totals(self.interval)
        parties = dict.fromkeys([*before, *self._count(self.readings.points(), register)])
        self._publish([party for party in parties if self.totals.of(party) != before.get(party)])

    def _publish(self, parties: list[str]) -> None:
        self._parties.update(parties)
        for party in parties:
            self._out.refresh(("total", party), partial(self._total, party))

    def _total(self, party: str) -> MeterTotal:
        return self.totals.of(party)

    def _report_unknown_points(self) -> None:
        """Their readings are kept, and counted once the points are registered."""
        unknown = self.totals.unknown_points
        if not unknown:
            self._out.clear_alarm("unknown_point", "")
            return
        detail = f"readings of {len(unknown)} unregistered points are waiting: {', '.join(sorted(unknown)[:20])}"
        self._out.raise_alarm("unknown_point", "", self.interval, detail)
        self._out.watch(MeteringPoint.type_name())
