"""The drill's own messages: one participant's offers and readings, and on the live clock a gate in every minute."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count
from typing import Any

from ops.fictional import plain_unit
from schemas.balancing import Exchange, Offer, Pair
from schemas.bids import Bid, EnergyBids
from schemas.calendar import DAY, HOUR, INTERVAL, MINUTE, ceiling, day_of, floor
from schemas.codes import BalancingTerms
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.register import MeteringPoint, Participant, Rules

_PARTY = "DRILL"
_POINTS = 100
_BURST = 400
_GATE_RULE = {"2020": "balancing_gate_minutes", "2024": "frr_gate_minutes"}
# Offers go on for that long after their gate.
_OVERRUN = timedelta(seconds=2)


class Script:
    def __init__(self, start: datetime, terms: BalancingTerms = "2020") -> None:
        self._start = start
        self._terms = terms
        self._numbers = count()
        self._readings = count()
        self._interval = ceiling(start + HOUR + INTERVAL)
        self.gates: dict[datetime, datetime] = {}  # by interval

    def registrations(self) -> list[Input]:
        unit = plain_unit(_PARTY, _PARTY, ["mfrr"], id="drill-unit")
        points = (MeteringPoint(id=f"drill-point-{n}", code=f"{_PARTY}-{n}", brp=_PARTY) for n in range(_POINTS))
        rules = [] if self._terms == "2020" else [self._rules(balancing_terms=self._terms)]
        return [*rules, Participant(id="drill", code=_PARTY, name="The drill", roles=["bsp", "brp"]), unit, *points]

    def _rules(self, **changes: Any) -> Rules:
        return Rules(id=f"drill-{next(self._numbers)}", from_=day_of(self._start) - DAY, **changes)

    def offer(self, interval: datetime | None = None) -> Offer | EnergyBids:
        """By default, for the interval whose gate is the next to fall."""
        number = next(self._numbers)
        name, price, mw, start = f"drill-{number}", Decimal(300 + number % 500), Decimal(5), interval or self._interval
        if self._terms == "2020":
            return Offer(id=name, participant=_PARTY, unit=_PARTY, direction="up", start=start, pairs=[Pair(price, mw)])
        bids = [Bid(code="drill", direction="up", price=price, mw=mw)]
        return EnergyBids(id=name, participant=_PARTY, unit=_PARTY, product="mfrr", start=start, bids=bids)

    def reading(self) -> MeterReading:
        """Each is of another point or interval, so none hides the loss of an earlier one."""
        earlier, point = divmod(number := next(self._readings), _POINTS)
        start = floor(self._start) - (1 + earlier) * INTERVAL
        return MeterReading(point=f"{_PARTY}-{point}", start=start, mwh=[Decimal(number + 1) / 1000])

    def burst(self, intervals: list[datetime]) -> list[Input]:
        """Work for the lanes of these intervals."""
        return [
            Exchange(id=f"drill-{next(self._numbers)}", interval=intervals[n % len(intervals)], netting_mwh=Decimal(n))
            for n in range(_BURST)
        ]

    def next_gate(self, now: datetime) -> list[Input]:
        """Once a gate has fallen, the rule that puts the following interval's on the coming minute."""
        if self.gates and now < self.gates[self._interval] + _OVERRUN:
            return []
        interval, gate = self._interval + INTERVAL, ceiling(now + _OVERRUN, MINUTE)
        # The lead grows by 14 minutes each time, and the rules allow a day.
        if interval - gate > DAY:
            return []
        self._interval, self.gates[interval] = interval, gate
        return [self._rules(**{_GATE_RULE[self._terms]: (interval - gate) // MINUTE})]
