"""Tells when prices flow. A probe is a numbered exchange in every live lane, whose prices then carry the number."""

from datetime import datetime
from decimal import Decimal
from itertools import count
from time import monotonic

import msgspec

from handlers.balancing.timetable import interval_book
from schemas.balancing import Exchange
from schemas.balancing_results import ImbalanceTerms
from schemas.calendar import DAY, INTERVAL, floor
from streams.lanes import lane_of


class _Price(msgspec.Struct):
    interval: datetime
    terms: ImbalanceTerms


class Probes:
    def __init__(self, start: datetime, partitions: int) -> None:
        """It uses intervals from before `start`, which take exchanges at any time and get no others."""
        by_lane: dict[int, datetime] = {}
        candidates = (floor(start) - DAY - n * INTERVAL for n in count())
        while len(by_lane) < partitions:
            interval = next(candidates)
            by_lane.setdefault(lane_of(interval_book(interval), partitions), interval)
        self.intervals = list(by_lane.values())
        self._latest = dict.fromkeys(self.intervals, -1)
        # By number, on the monotonic clock. They only grow, so another thread may read them.
        self.made_at: list[float] = []
        self.priced_at: list[float] = []

    def make(self) -> list[Exchange]:
        number = len(self.made_at)
        self.made_at.append(monotonic())
        mwh = Decimal(number) / 1000
        return [Exchange(id=f"probe-{number}-{n}", interval=at, tso_mwh=mwh) for n, at in enumerate(self.intervals)]

    def see(self, value: bytes) -> None:
        price = msgspec.json.decode(value, type=_Price)
        if price.interval in self._latest and price.terms.tso_mwh is not None:
            self._latest[price.interval] = int(price.terms.tso_mwh * 1000)
            self.priced_at += [monotonic()] * (min(self._latest.values()) + 1 - len(self.priced_at))

    def longest_wait_seconds(self, first: int) -> float:
        waits = (priced - made for made, priced in zip(self.made_at[first:], self.priced_at[first:], strict=False))
        return max(waits, default=0)
