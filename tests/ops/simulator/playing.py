"""Plays a simulation through the market."""

import json
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from functools import cache

from infra.scenario import read_scenario, scenario_line
from ops.simulator import simulate
from schemas.calendar import INTERVAL, parse_stamp
from schemas.codec import encode
from schemas.codes import SIGN
from schemas.metering import MeterReading
from schemas.register import MeteringPoint, Unit
from schemas.schedules import Schedule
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


def series(messages, values):
    """The last word on each interval."""
    return {message.start + n * INTERVAL: value for message in messages for n, value in enumerate(values(message))}


def brp_imbalances(played):
    """Metered energy, less trades and committed energy, by interval and BRP."""
    brp_of = {each.code: each.brp for each in played.messages(MeteringPoint | Unit)}
    mwh = defaultdict(Counter)
    for (point, interval), value in readings(played).items():
        mwh[interval][brp_of[point]] += value
    for brp in {schedule.brp for schedule in played.messages(Schedule)}:
        own = [schedule for schedule in played.messages(Schedule) if schedule.brp == brp]
        for interval, trades in series(
            own, lambda s: zip(*s.trades.values(), *s.cross_border.values(), strict=True)
        ).items():
            mwh[interval][brp] -= sum(trades) / 4
    for t in played.outputs.all("transactions", status="committed"):
        if t["purpose"] != "virtual":
            mwh[parse_stamp(t["interval"])][brp_of[t["unit"]]] -= SIGN[t["direction"]] * Decimal(t["mwh"])
    return mwh


def readings(played):
    return {(reading.point, reading.start): reading.mwh[0] for reading in played.messages(MeterReading)}


def assert_imbalances_add_up(played):
    published = {parse_stamp(e["interval"]): Decimal(e["system_imbalance_mwh"]) for e in played.estimates()}
    assert {interval: sum(each.values()) for interval, each in brp_imbalances(played).items()} == published
