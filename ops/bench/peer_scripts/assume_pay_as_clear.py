"""Clears one book with ASSUME's pay-as-clear. It runs in ASSUME's environment, for ops/bench/selection.py."""

import json
import sys
from collections import Counter
from datetime import datetime, timedelta
from time import perf_counter

from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil.rrule import MINUTELY, rrule  # type: ignore[import-untyped, unused-ignore]

question = json.load(sys.stdin)
start = datetime.fromisoformat("2026-05-04T10:00:00")
product = {"start_time": start, "end_time": start + timedelta(minutes=15), "only_hours": None}
bids = [(unit, price, mw) for unit, pairs in question["offers"].items() for price, mw in pairs]
bids.append(("TSO", 1e6, -question["need_mw"]))
openings = rrule(MINUTELY, interval=15, dtstart=start, until=start + timedelta(days=1))
config = MarketConfig(opening_hours=openings, market_products=[MarketProduct(timedelta(minutes=15), 1)])
market = PayAsClearRole(config)

times = []
for _ in range(question["repeats"]):
    book = [
        product | {"price": price, "volume": mw, "unit_id": unit, "bid_id": f"{unit}-{n}", "agent_addr": unit}
        for n, (unit, price, mw) in enumerate(bids)
    ]
    started = perf_counter()
    accepted, _, [totals], _ = market.clear(book, [tuple(product.values())])
    times.append(perf_counter() - started)

taken: Counter[str] = Counter()
for order in accepted:
    if order["volume"] > 0:
        taken[order["unit_id"]] += order["accepted_volume"]
print(json.dumps({"seconds": min(times), "price": totals["max_price"], "taken_mw": taken}))
