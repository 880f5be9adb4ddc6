"""Clears day-ahead books with ASSUME's complex clearing. Runs in the peers' environment: JSON in, JSON out."""

import json
import sys
from datetime import datetime, timedelta
from time import perf_counter, process_time
from typing import Any

import pandas as pd
from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.complex_clearing import ComplexClearingRole
from dateutil.rrule import DAILY, rrule  # type: ignore[import-untyped]

HOUR = timedelta(hours=1)


def moment(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=None)


def bids(book: dict[str, Any]) -> list[dict[str, Any]]:
    """ASSUME counts a sale positive and a purchase negative."""
    found = []
    for order in [*book["orders"], *book["blocks"]]:
        sign = 1 if order["side"] == "sell" else -1
        bid = {"bid_id": order["id"], "node": order.get("zone", "RO"), "only_hours": None, "agent_addr": "bench"}
        if "pairs" in order:
            [pair], starts = order["pairs"], [moment(order["start"])]
            volume = sign * float(pair["mw"])
            bid |= {"bid_type": "SB", "price": float(pair["price"]), "volume": volume, "min_acceptance_ratio": None}
        else:
            profile = {moment(start): sign * float(mw) for start, mw in order["mw"].items()}
            starts = sorted(profile)
            bid |= {"bid_type": "LB" if "parent" in order else "BB", "price": float(order["price"]), "volume": profile}
            bid |= {"min_acceptance_ratio": float(order.get("min_ratio", 1)), "parent_bid_id": order.get("parent")}
        found.append(bid | {"start_time": starts[0], "end_time": starts[-1] + HOUR})
    return found


def clear(book: dict[str, Any]) -> dict[str, float]:
    borders = {tuple(sorted((line["from_zone"], line["to_zone"]))): float(line["mw"]) for line in book["lines"]}
    lines = pd.DataFrame([{"bus0": a, "bus1": b, "s_nom": mw} for (a, b), mw in borders.items()])
    grid = {"buses": pd.DataFrame(index=book["zones"]), "lines": lines}
    fields = ["bid_type", "min_acceptance_ratio", "parent_bid_id", "node"]
    orderbook = bids(book)
    products = [(start, start + HOUR, None) for start in sorted({bid["start_time"] for bid in orderbook})]
    config = MarketConfig(
        opening_hours=rrule(DAILY, dtstart=products[0][0] - 24 * HOUR, until=products[-1][1]),
        market_products=[MarketProduct(HOUR, len(products), 24 * HOUR)],
        additional_fields=fields,
        param_dict={"grid_data": grid},
    )
    role = ComplexClearingRole(config)
    started, cpu_started = perf_counter(), process_time()
    accepted = role.clear(orderbook, products)[0]
    seconds, cpu_seconds = perf_counter() - started, process_time() - cpu_started
    welfare = 0.0
    for bid in accepted:
        volume = bid["accepted_volume"]
        welfare -= bid["price"] * (sum(volume.values()) if isinstance(volume, dict) else volume)
    return {"seconds": seconds, "cpu_seconds": cpu_seconds, "welfare_eur": welfare}


if __name__ == "__main__":
    print(json.dumps([clear(book) for book in json.load(sys.stdin)]))
