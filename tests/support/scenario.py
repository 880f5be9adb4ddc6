"""Writes a scenario in a few lines, and looks up what came of it."""

import json
from collections import defaultdict
from datetime import datetime, timedelta

from infra.scenario import read_scenario
from schemas.codec import encode
from schemas.topics import INPUTS
from streams.replay import replay

INTERVAL = "2026-05-04T10:00:00Z"


class Outputs:
    """Outputs as the JSON that users see."""

    def __init__(self, lines):
        self.lines = list(lines)  # (topic, key, value), in the order published
        self.latest = defaultdict(dict)
        for topic, key, value in self.lines:
            self.latest[topic][key] = value

    def all(self, topic, **where):
        """The latest value of each key that has these fields."""
        return [v for v in self.latest[topic].values() if all(v.get(name) == want for name, want in where.items())]

    def one(self, topic, **where):
        found = self.all(topic, **where)
        assert len(found) == 1, f"{len(found)} values on {topic} with {where}: {found or self.all(topic)[:10]}"
        return found[0]

    def revisions(self, topic, key):
        return [value for t, k, value in self.lines if (t, k) == (topic, key)]


def replayed(lines):
    return Outputs((o.topic, o.key, json.loads(encode(o))) for o in replay(read_scenario(lines, "scenario")))


class Scenario:
    """Each message is marked a millisecond after the last, unless `at` moves the time."""

    def __init__(self, start="2026-05-04T08:00:00Z"):
        self.now = datetime.fromisoformat(start)
        self.lines = []

    def at(self, time):
        """A full time, or a UTC time of the current day such as 09:55."""
        self.now = datetime.fromisoformat(time if "T" in time else f"{self.now.date()}T{time}+00:00")
        return self

    def send(self, message_type, /, topic=None, **fields):
        value = {"type": message_type} | {name.rstrip("_"): value for name, value in fields.items()}
        line = {"at": self.now.isoformat(), "topic": topic or INPUTS[message_type].topic, "value": value}
        self.lines.append(json.dumps(line, default=str).encode() + b"\n")
        self.now += timedelta(milliseconds=1)
        return self

    def tick(self, time):
        return self.at(time).send("tick")

    def participant(self, code, roles=("bsp", "brp"), **fields):
        return self.send("participant", **{"code": code, "name": f"Participant {code}", "roles": roles} | fields)

    def unit(self, code, participant="X", **fields):
        usual = {"kind": "generator", "min_mw": 0, "max_mw": 200, "products": ["mfrr", "rr"], "ramp_mw_per_min": 20}
        return self.send("unit", **{"code": code, "participant": participant, "brp": participant} | usual | fields)

    def notify(self, unit, *mw, start=INTERVAL):
        return self.send("notification", unit=unit, start=start, mw=mw)

    def offer(self, unit, direction, *pairs, **fields):
        usual = {"id": f"offer-{len(self.lines)}", "participant": "X", "start": INTERVAL}
        priced = [{"price": price, "mw": mw} for price, mw in pairs]
        return self.send("offer", unit=unit, direction=direction, pairs=priced, **usual | fields)

    def activate(self, id, direction, mw, product="mfrr", interval=INTERVAL, **fields):
        return self.send("activation", id=id, interval=interval, product=product, direction=direction, mw=mw, **fields)

    def run(self):
        return replayed(self.lines)
