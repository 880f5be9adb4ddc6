"""Plays a scenario and keeps its journal, as the gateway would read it from the database."""

import json
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from handlers.balancing.explain.explanation import explain, offers_in_force
from handlers.balancing.explain.what_if import what_if
from infra.scenario import read_scenario
from schemas.codec import decode_entry, encode
from streams.markets import all_markets
from streams.replay import Replay
from tests.support.scenario import INTERVAL, Outputs


class Journal:
    def __init__(self, scenario, interval=INTERVAL):
        run = Replay()
        for _, records in groupby(read_scenario(scenario.lines, "scenario"), lambda record: record.mark_ms):
            run.feed(list(records))
        run.settle()
        self.outputs = Outputs((o.topic, o.key, json.loads(encode(o))) for o in run.take())
        self.book = f"interval/{interval}"
        self.entries = [decode_entry(row) for row in run._journal[self.book]]
        self.history = run.history
        self._arguments = datetime.fromisoformat(interval), self.entries, self.history, all_markets()

    def explain(self):
        return explain(*self._arguments)

    def offers(self):
        return offers_in_force(*self._arguments)

    def what_if(self, now, product, direction, mw, **how):
        return what_if(*self._arguments, now, product, direction, Decimal(mw), **how)
