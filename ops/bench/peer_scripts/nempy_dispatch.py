"""Dispatches one book with nempy. It runs in nempy's environment, for ops/bench/selection.py."""

import json
import sys
from time import perf_counter

import pandas as pd
from nempy.markets import SpotMarket

question = json.load(sys.stdin)
units = list(question["offers"])


def bands(place: int) -> pd.DataFrame:
    rows = [{str(n): pair[place] for n, pair in enumerate(pairs, 1)} for pairs in question["offers"].values()]
    return pd.DataFrame(rows).assign(unit=units)


times = []
for _ in range(question["repeats"]):
    prices, volumes = bands(0), bands(1)
    unit_info = pd.DataFrame({"unit": units, "region": "RO"})
    demand = pd.DataFrame({"region": ["RO"], "demand": [question["need_mw"]]})
    started = perf_counter()
    market = SpotMarket(market_regions=["RO"], unit_info=unit_info)
    market.set_unit_volume_bids(volumes)
    market.set_unit_price_bids(prices)
    market.set_demand_constraints(demand)
    market.dispatch()
    times.append(perf_counter() - started)

dispatch = market.get_unit_dispatch()
taken = dict(zip(dispatch["unit"], dispatch["dispatch"], strict=True))
print(json.dumps({"seconds": min(times), "price": market.get_energy_prices()["price"].iloc[0], "taken_mw": taken}))
