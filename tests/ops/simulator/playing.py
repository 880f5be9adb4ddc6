"""Plays a simulation through the market."""

import json
from datetime import date
from functools import cache

from infra.scenario import read_scenario, scenario_line
from ops.simulator import simulate
from schemas.codec import encode
from streams.replay import replay
from tests.support.scenario import Outputs

MAY_DAY = date(2026, 5, 4)


class Played:
    def __init__(self, day, seed, **options):
        self.sent = list(simulate(day, seed, **options))
        outputs = replay(read_scenario((scenario_line(*each) for each in self.sent), "simulation"))
        # Most outputs are merit orders and plain acceptances, which no test reads.
        self.outputs = Outputs(
            (output.topic, output.key, json.loads(encode(output)))
            for output in outputs
            if output.topic != "merit-orders" and (output.topic != "acks" or output.detail)
        )

    def messages(self, kind):
        return [message for _, message in self.sent if isinstance(message, kind)]

    def estimates(self):
        """Of the intervals delivered."""
        return self.outputs.all("imbalance-prices", missing=[])


@cache
def whole_day():
    return Played(MAY_DAY, 2, units=40, brps=8, signal_seconds=20)
