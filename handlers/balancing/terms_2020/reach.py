"""What a unit can do for one more order, given those that it has (Order 61/2020, Art. 121(c)(ii))."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property

from handlers.balancing.commitments import Commitment, lowest_kw
from handlers.balancing.terms_2020.merit.acceptance import Share
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.merit.stack import Bounds
from handlers.balancing.terms_2020.selection import Selection
from handlers.register.rules import RulesInForce
from schemas.calendar import MILLISECOND, MINUTE
from schemas.codes import Direction
from schemas.register import Unit

_MS_PER_MINUTE = MINUTE // MILLISECOND


def _moved_kw(unit: Unit, span: timedelta) -> int:
    return int(unit.ramp_mw_per_min * Decimal(1000 * (span // MILLISECOND)) / _MS_PER_MINUTE)


class Reach:
    """For an order in one direction that is given at `mark` and holds from `start`. Ask before it is committed."""

    def __init__(
        self, selection: Selection, direction: Direction, start: datetime, mark: datetime, rules: RulesInForce
    ) -> None:
        self._selection = selection
        self.direction = direction
        self._start = start
        self._rules = rules
        self._told_at = self._told(start, mark)

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.least_kw, (lambda ladder: self.ramp_kw(ladder.unit)) if self._rules.strict_ramps else None)

    def least_kw(self, ladder: Ladder) -> int:
        """What would bring the unit within its limits for the whole of the order."""
        return ladder.gap_kw and max(0, ladder.gap_kw - self.lowest_ordered_kw(ladder.code))

    def lowest_ordered_kw(self, unit: str) -> int:
        return lowest_kw(self._earlier.get(unit, ()), self._start)

    def highest_ordered_kw(self, unit: str) -> int:
        return sum(c.kw_at(max(self._start, c.cause.start)) for c in self._earlier.get(unit, ()))

    def ramp_kw(self, unit: Unit) -> int:
        """Its ramp over the notice given, less what it still has to move for earlier orders."""
        ahead_kw, since = 0, self._told_at
        told = sorted((self._told(c.cause.start, c.cause.accepted_at), c.kw) for c in self._earlier.get(unit.code, ()))
        for moment, kw in [*((min(moment, self._told_at), kw) for moment, kw in told), (self._told_at, 0)]:
            ahead_kw, since = max(0, ahead_kw - _moved_kw(unit, max(moment - since, timedelta()))) + kw, moment
        return max(0, _moved_kw(unit, self._start - self._told_at) - ahead_kw)

    def beyond_ramp(self, shares: Iterable[Share]) -> list[str]:
        taken_kw: Counter[Ladder] = Counter()
        for share in shares:
            taken_kw[share.pair.ladder] += share.kw
        return [ladder.code for ladder, kw in taken_kw.items() if kw > self.ramp_kw(ladder.unit)]

    def _told(self, start: datetime, mark: datetime) -> datetime:
        """An order that is recorded after its start is taken to have been given at full notice."""
        return mark if mark <= start else start - self._rules.mfrr_activation_minutes * MINUTE

    @cached_property
    def _earlier(self) -> dict[str, list[Commitment]]:
        by_unit = defaultdict(list)
        for commitment in self._selection.commitments:
            if commitment.direction == self.direction and not commitment.cancelled:
                by_unit[commitment.unit].append(commitment)
        return by_unit
