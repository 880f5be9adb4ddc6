import json
from datetime import datetime

import pytest
from msgspec.structs import replace

from handlers.register.history import RegisterHistory
from infra.postgres.reads.results import Stored
from schemas.balancing_results import MeritOrder
from schemas.codec import encode
from schemas.register import Unit
from streams.gateway.access.caller import Caller
from streams.gateway.access.visibility import Horizon, Showing
from tests.streams.gateway.market import BETA_UNIT
from tests.streams.gateway.specimens import specimen


@pytest.mark.parametrize(
    ("sold", "readers"),
    [("2026-04-01T00:00:00Z", ["ALFA"]), ("2026-05-03T00:00:00Z", []), ("2026-05-05T00:00:00Z", ["BETA"])],
)
def test_a_step_of_a_unit_that_changed_hands_is_shown_only_to_who_surely_offered_it(sold, readers):
    history, unit, order = RegisterHistory(), replace(specimen(Unit), code=BETA_UNIT), specimen(MeritOrder)
    history.add(unit, datetime.fromisoformat("2026-01-01T00:00:00Z"))
    history.add(replace(unit, participant="ALFA"), datetime.fromisoformat(sold))
    showing = Showing(
        Stored(order.topic, order.key, order.at, None, encode(order)), Horizon.at(order.at), history.latest
    )
    assert [code for code in ("ALFA", "BETA") if json.loads(showing.to(Caller(participant=code)))["steps"]] == readers
