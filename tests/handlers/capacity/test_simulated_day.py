from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

from infra.scenario import scenario_line
from ops.simulator.actors.capacity import plan_borders, with_capacity_traders
from ops.simulator.chance import Chance
from ops.simulator.fleet import Fleet
from schemas.journal import Tick
from tests.support.scenario import replayed


@pytest.mark.parametrize(
    ("day", "hours", "brps"), [(date(2026, 5, 4), 24, 24), (date(2026, 3, 29), 23, 1), (date(2026, 10, 25), 25, 3)]
)
def test_the_simulated_day_is_accepted_and_ends_with_the_exchanges_that_it_promises(day, hours, brps):
    fleet = Fleet(Chance(1), 20, brps)
    planned = plan_borders(Chance(1), fleet, day)
    first, last = planned.messages[0][0], planned.messages[-1][0]
    registered = [(first, registration) for registration in with_capacity_traders(fleet, fleet.registrations())]
    said = [*registered, *planned.messages, (last + timedelta(hours=3), Tick())]
    out = replayed([scenario_line(mark, message) for mark, message in said])

    assert not out.all("acks", status="rejected")
    results = out.all("capacity-results")
    assert len(results) == 4 * hours
    assert {result["price"] == "0.00" for result in results} == {True, False}
    assert out.all("capacity-compensations")
    exported = Counter()
    for schedule in out.all("capacity-nominations") + out.all("capacity-long-term"):
        border, sign = (schedule["to_zone"], 1) if schedule["from_zone"] == "RO" else (schedule["from_zone"], -1)
        exported[schedule["start"], schedule["participant"], border] += sign * 1000 * Decimal(schedule["mw"])
    assert len(planned.export_kw) == 4 * hours
    for (start, brp, border), kw in exported.items():
        assert planned.export_kw[datetime.fromisoformat(start) + timedelta(minutes=45)][brp][border] == kw
    assert plan_borders(Chance(1), fleet, day) == planned
